/* Vendor Action frames to and from one peer in a P2P group, through nl80211. */

#pragma once

#include "base/mac.h"
#include <glib.h>

/* Gets a frame's body, from its category on. */
typedef void (*ActionCallback)(void *data, const uint8_t *body, size_t size);

typedef struct ActionFrames ActionFrames;

/* An empty address means the interface's only station. Returns NULL if the interface is not Wi-Fi,
 * or has no such peer. */
ActionFrames *action_frames_new(int interface, Mac peer, uint32_t oui, ActionCallback callback,
                                void *data);
void action_frames_free(ActionFrames *frames);
/* A GO receives no frames of the vendor category, because its wpa_supplicant has registered for all
 * of them. */
bool action_frames_is_go(const ActionFrames *frames);
void action_frames_send(ActionFrames *frames, const uint8_t *body, size_t size);
