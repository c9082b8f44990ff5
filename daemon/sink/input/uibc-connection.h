/* The UIBC connection: the TCP connection that carries input to the source. */
#pragma once

#include "base/address.h"
#include "base/failure.h"
#include "base/loop.h"
#include "lib/uibc/extension.h"
#include "lib/uibc/input-queue.h"

typedef struct UibcConnection UibcConnection;

/* Connects, and reconnects whenever the connection is lost. The callback comes from the loop when
 * the connection is made or lost. */
UibcConnection *uibc_connection_new(const Address *address, LoopCallback changed, void *data);
/* Releases the keys, buttons and touches that are held, and closes. */
void uibc_connection_free(UibcConnection *connection);

/* Whether packets carry timestamps, and whether messages may share one. */
void uibc_connection_set_packing(UibcConnection *connection, bool stamps, bool batches);
/* Events are sent only while `open` is true. Making it false drops the queued events, and releases
 * what is held. */
void uibc_connection_update(UibcConnection *connection, bool open, const TranslatorTerms *terms,
                            unsigned offered);
/* `known` is how many forwarded devices the source has heard of. Their events are sent as forwarded
 * ones, and those of later devices are dropped. With 0, all events are sent as our own. */
void uibc_connection_forward(UibcConnection *connection, unsigned known);
/* Queues the event, and sends as much as the socket takes. It never blocks. */
void uibc_connection_send(UibcConnection *connection, const InputEvent *event);
/* Takes an RTP packet, and drops it if the source is behind. */
void uibc_connection_send_voice(UibcConnection *connection, const uint8_t *packet, size_t size);
/* Whether the source has selected a device that can carry the event. If so, that device is ready by
 * uibc_connection_ready_time. */
bool uibc_connection_prepare(UibcConnection *connection, const InputEvent *event);
Usec uibc_connection_ready_time(const UibcConnection *connection);

uint16_t uibc_connection_port(const UibcConnection *connection);
bool uibc_connection_is_connected(const UibcConnection *connection);
/* Why it is not connected, or NULL. */
const Failure *uibc_connection_problem(const UibcConnection *connection);
const InputQueue *uibc_connection_queue(const UibcConnection *connection);
unsigned uibc_connection_count_characters_left_out(const UibcConnection *connection);
/* Whether a scroll is still being sent as a drag. */
bool uibc_connection_is_dragging(const UibcConnection *connection);
