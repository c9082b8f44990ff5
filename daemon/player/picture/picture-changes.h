/* Finds the rows in which a picture differs from the one before, so that a mostly still screen
 * costs little to show. */
#pragma once

#include "player/picture/picture.h"

typedef struct {
    int first, count;
} Rows;

/* The rows to write anew, once the picture's part is scaled to that height. They begin on an even
 * row. They are all the rows if `before` is all zero or of another format. */
Rows picture_find_changes(const Picture *before, const Picture *after, int height);
