/* Copies a picture on demand, for a snapshot or the small panel. Any thread may do it. */
#pragma once

#include "player/surface/picture.h"

/* Whether that decoder's tiled pictures can be copied. */
bool picture_copy_can_untile(const char *decoder);
/* The picture's part in plain memory, turned so that its rotation is this one. NULL if it cannot be
 * read. */
GstSample *picture_copy(const Picture *picture, unsigned rotation);
