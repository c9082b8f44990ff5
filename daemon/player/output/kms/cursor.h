/* The card's cursor plane, which moves without any picture being drawn. It shows the arrow of the
 * console's own mouse, or else an image such as the source's pointer. Any thread may use it. */
#pragma once

#include <cairo.h>
#include <stdint.h>

#include "lib/playout/placement.h"

typedef struct KmsCursor KmsCursor;

/* Borrows the card. */
KmsCursor *kms_cursor_new(int card);
void kms_cursor_free(KmsCursor *cursor);

/* The tip is in the screen's pixels. Does nothing on a card that has no cursor plane. Returns true
 * if the arrow has just turned out to be in conflict. */
bool kms_cursor_show_arrow(KmsCursor *cursor, uint32_t connector, Point tip, unsigned rotation);
/* Returns whether it was in conflict. */
bool kms_cursor_hide_arrow(KmsCursor *cursor);
/* Whether the card has refused the arrow over what its other planes showed. amdgpu does so over one
 * that scales. It holds until the arrow is hidden. */
bool kms_cursor_is_in_conflict(KmsCursor *cursor);
/* NULL hides it. Returns false if the arrow has the plane, or if the card refuses the image. */
bool kms_cursor_show_image(KmsCursor *cursor, uint32_t connector, cairo_surface_t *image, int x,
                           int y);
