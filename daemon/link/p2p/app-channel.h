/* Carries lib/discovery/app-start.c's messages to one peer and back: as Action frames to a group's
 * client, and over UDP to its owner. Both ends of a cast use it. */

#pragma once

#include "base/address.h"
#include "base/mac.h"
#include "lib/discovery/app-start.h"

typedef struct {
    Address local, peer; /* the ports do not matter */
    Mac station;         /* the peer's address in the group; empty if it is the only one */
    AppIe self;
    uint32_t oui;
    /* Whether a cast could begin now. */
    bool (*is_free)(void *data);
    /* Comes from the loop, and must not free the channel. `way` is how the last message came. */
    void (*done)(void *data, AppOutcome outcome, const AppIe *peer, const char *way);
    void *data;
} AppChannelSetup;

typedef struct AppChannel AppChannel;

AppChannel *app_channel_new(const AppChannelSetup *setup, GError **error);
void app_channel_free(AppChannel *channel);
void app_channel_ask(AppChannel *channel);
