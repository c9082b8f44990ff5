/* The touches and keys that the test card shows. */
#pragma once

#include <cairo.h>

#include "source/received-input.h"

typedef struct Marks Marks;

Marks *marks_new(void);
void marks_free(Marks *marks);

/* Both are safe on any thread. */
void marks_add(Marks *marks, const ReceivedInput *input);
void marks_draw(Marks *marks, cairo_t *cairo, double width, double height);
