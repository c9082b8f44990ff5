/* How a window is drawn on an X server that has no XVideo. The processor writes each picture
 * straight into memory that the server shares. */
#pragma once

#include "player/output/backend.h"

/* Makes it the back end's way to draw, on a connection of its own. Fails if the server cannot share
 * memory with us, or does not have 8 bits for each colour. */
bool x11_image_init(Backend *backend, const char *display, unsigned long window);
void x11_image_deinit(Backend *backend);

/* For the driver's table. */
bool x11_image_prepare(Backend *backend, Plan *plan);
const char *x11_image_present(Backend *backend, Plan *plan);
void x11_image_stop(Backend *backend);
