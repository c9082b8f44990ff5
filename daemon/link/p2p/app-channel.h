/* Carries the messages of lib/discovery/app-start.h to one peer and back, as Action frames and over
 * UDP inside the P2P group. Both the sink and mirasink-source use it. */

#pragma once

#include "base/address.h"
#include "base/mac.h"
#include "lib/discovery/app-start.h"

typedef struct {
    Address local, peer; /* the ports do not matter */
    Mac station;         /* the peer's address in the P2P group; empty if it is the only one */
    AppIe self;
    uint32_t oui;
    /* Whether a cast could begin now. */
    bool (*is_free)(void *data);
    /* Comes from the loop, and must not free the channel. `way` says, for the log, how it was
     * agreed. */
    void (*done)(void *data, AppOutcome outcome, const AppIe *peer, const char *way);
    void *data;
} AppChannelSetup;

typedef struct AppChannel AppChannel;

AppChannel *app_channel_new(const AppChannelSetup *setup, GError **error);
void app_channel_free(AppChannel *channel);
void app_channel_ask(AppChannel *channel);
