/* How the console is drawn: the picture and its overlays each get a plane where the driver accepts
 * that. The functions that are not the table's are for the main thread, while the other is paused.
 */
#pragma once

#include <xf86drmMode.h>

#include "player/output/backend.h"
#include "player/output/kms/cursor.h"

/* Makes it the back end's way to draw. Borrows the card, which must be in atomic mode, and the
 * cursor. Fails if the connector has no CRTC. */
bool kms_planes_init(Backend *backend, int card, KmsCursor *cursor, uint32_t connector,
                     const drmModeModeInfo *mode);
void kms_planes_deinit(Backend *backend);

/* Returns whether it now shows nothing until the next scene. `sets_mode` has the mode set again
 * even if it is the same. */
bool kms_planes_set_screen(Backend *backend, uint32_t connector, const drmModeModeInfo *mode,
                           bool sets_mode);
/* Gives the screen back as it was found. */
void kms_planes_hide(Backend *backend);

/* For the driver's table. */
bool kms_planes_prepare(Backend *backend, Plan *plan);
const char *kms_planes_present(Backend *backend, Plan *plan);
bool kms_planes_move_pointer(Backend *backend, Sprite pointer, Size area);
void kms_planes_stop(Backend *backend);
