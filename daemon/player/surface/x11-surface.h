/* A window's Surface on an X server that has no XVideo. The processor writes each picture straight
 * into memory that the server shares, and only the rows that have changed. The functions here are
 * for the main thread. */
#pragma once

#include "lib/playout/placement.h"

/* player/surface/surface.h is not included, since Xlib has taken the name Picture. */
typedef struct Surface Surface;

/* It opens a connection of its own. NULL if the server cannot share memory with us, or does not
 * have 8 bits for each colour. */
Surface *x11_surface_new(const char *display, unsigned long window, Size size, unsigned rotation);
void x11_surface_free(Surface *surface);

/* Takes effect with the next picture. */
void x11_surface_resize(Surface *surface, Size size);
/* Draws again what it showed last. */
void x11_surface_repaint(Surface *surface);
