/* How a YUV picture's numbers become colours: a matrix and a range. */
#pragma once

#include <stdbool.h>

typedef enum {
    COLOUR_BT601,
    COLOUR_BT709,
    COLOUR_BT2020,
    COLOUR_BT601_FULL,
    COLOUR_BT709_FULL,
    COLOUR_BT2020_FULL,
    COLOURS,
} Colour;

/* A COLOUR_BIT for each. */
typedef unsigned ColourSet;

#define COLOUR_BIT(colour) (1U << (colour))
#define ALL_COLOURS (COLOUR_BIT(COLOURS) - 1)

static inline bool colour_is_full_range(Colour colour) {
    return colour >= COLOUR_BT601_FULL;
}

/* The same matrix in the limited range. */
static inline Colour colour_matrix(Colour colour) {
    return colour % COLOUR_BT601_FULL;
}

static inline Colour colour_in_range(Colour matrix, bool is_full_range) {
    return colour_matrix(matrix) + (is_full_range ? COLOUR_BT601_FULL : 0);
}
