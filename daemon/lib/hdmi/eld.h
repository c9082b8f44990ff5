/* The ELD, which is what a graphics driver tells a sound card of the screen that it feeds. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* All zero where no screen is known. */
typedef struct {
    char product[8];   /* as in EdidFacts */
    char name[17];     /* as the screen gives it, and so not yet clean */
    unsigned channels; /* the most that it takes as LPCM at 48 kHz, and has speakers for */
} EldFacts;

EldFacts eld_read(const uint8_t *data, size_t size);
