/* Vendor Action frames to and from one peer in a group, through nl80211. */

#pragma once

#include "base/mac.h"
#include <glib.h>

/* Gets a frame's body, from its category on. */
typedef void (*ActionCallback)(void *data, const uint8_t *body, size_t size);

typedef struct ActionFrames ActionFrames;

/* With an empty address the peer is the only one. NULL if the interface is no radio with such a
 * peer. */
ActionFrames *action_frames_new(int interface, Mac peer, uint32_t oui, ActionCallback callback,
                                void *data);
void action_frames_free(ActionFrames *frames);
/* An owner receives none: its wpa_supplicant has taken the whole category. */
bool action_frames_is_go(const ActionFrames *frames);
void action_frames_send(ActionFrames *frames, const uint8_t *body, size_t size);
