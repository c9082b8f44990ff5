/* The TCP connection that carries input to the source. */
#pragma once

#include "base/address.h"
#include "base/failure.h"
#include "base/loop.h"
#include "lib/uibc/extension.h"
#include "lib/uibc/input-queue.h"

typedef struct {
    Address address;
    bool stamps, batches, relative_mouse;
} UibcConnectionSetup;

typedef struct UibcConnection UibcConnection;

/* Dials, and dials again for as long as it lives. The callback comes from the loop when the
 * connection is made or lost. */
UibcConnection *uibc_connection_new(const UibcConnectionSetup *setup, LoopCallback changed,
                                    void *data);
/* Releases what is held, and closes. */
void uibc_connection_free(UibcConnection *connection);

/* Only an open channel sends. Closing it drops what waits, and releases what is held. */
void uibc_connection_update(UibcConnection *connection, bool open, const TranslatorTerms *terms,
                            unsigned offered);
/* Of so many third devices, events go as forwarded ones, and those of the rest nowhere. With 0, all
 * go as our own. */
void uibc_connection_forward(UibcConnection *connection, unsigned known);
/* Never blocks. */
void uibc_connection_send(UibcConnection *connection, const InputEvent *event);
/* Takes an RTP packet, and drops it if the source is behind. */
void uibc_connection_send_voice(UibcConnection *connection, const uint8_t *packet, size_t size);
/* Whether such an event has a way to the source. If so, its device is ready by the time below. */
bool uibc_connection_prepare(UibcConnection *connection, const InputEvent *event);
Usec uibc_connection_ready_time(const UibcConnection *connection);

uint16_t uibc_connection_port(const UibcConnection *connection);
bool uibc_connection_is_connected(const UibcConnection *connection);
/* Why it is not connected, or "". */
const Failure *uibc_connection_problem(const UibcConnection *connection);
const InputQueue *uibc_connection_queue(const UibcConnection *connection);
