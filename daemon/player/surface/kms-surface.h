/* The console's Surface. It gives each picture to a plane in the cheapest way that the driver
 * accepts. The functions here are for the main thread. */
#pragma once

#include <xf86drmMode.h>

#include "player/surface/kms-cursor.h"
#include "player/surface/surface.h"

/* Borrows the card, which must be in atomic mode, and the cursor. NULL if the connector has no
 * CRTC. */
Surface *kms_surface_new(int card, KmsCursor *cursor, uint32_t connector,
                         const drmModeModeInfo *mode, unsigned rotation);
void kms_surface_free(Surface *surface);

/* Returns whether it now shows nothing until the next picture. `sets_mode` has the mode set again
 * even if it is the same. */
bool kms_surface_set_screen(Surface *surface, uint32_t connector, const drmModeModeInfo *mode,
                            bool sets_mode);
/* Gives the screen back as it was found. */
void kms_surface_hide(Surface *surface);
