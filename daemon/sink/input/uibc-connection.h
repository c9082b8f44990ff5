/* The TCP connection that carries input to the source. */
#pragma once

#include "base/address.h"
#include "base/loop.h"
#include "lib/uibc/extension.h"
#include "lib/uibc/input-queue.h"

typedef struct {
    Address address;
    bool stamps, batches, relative_mouse;
} BackChannelSetup;

typedef struct BackChannel BackChannel;

/* Dials, and dials again for as long as it lives. The callback comes from the loop when the
 * connection is made or lost. */
BackChannel *back_channel_new(const BackChannelSetup *setup, LoopCallback changed, void *data);
/* Releases what is held, and closes. */
void back_channel_free(BackChannel *channel);

/* Only an open channel sends. Closing it drops what waits, and releases what is held. */
void back_channel_update(BackChannel *channel, bool open, const TranslatorTerms *terms,
                         unsigned offered);
/* Of so many third devices, events go as forwarded ones, and those of the rest nowhere. With 0, all
 * go as our own. */
void back_channel_forward(BackChannel *channel, unsigned known);
/* Never blocks. */
void back_channel_send(BackChannel *channel, const InputEvent *event);
/* Takes an RTP packet, and drops it if the source is behind. */
void back_channel_send_voice(BackChannel *channel, const uint8_t *packet, size_t size);
/* Whether such an event has a way to the source. If so, its device is ready by the time below. */
bool back_channel_prepare(BackChannel *channel, const InputEvent *event);
Usec back_channel_ready_time(const BackChannel *channel);

uint16_t back_channel_port(const BackChannel *channel);
bool back_channel_is_connected(const BackChannel *channel);
/* Why it is not connected, or "". */
const char *back_channel_problem(const BackChannel *channel);
const InputQueue *back_channel_queue(const BackChannel *channel);
