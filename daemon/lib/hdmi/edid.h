/* Checks a display's EDID, and reads its names, its CEC physical address and what it says of sound.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/hdmi/lip-sync.h"

/* Keeps the blocks up to the first that is missing or damaged, and makes the EDID's own counts and
 * checksums say so. Returns their size, which is 0 if it is no EDID. */
size_t edid_make_whole(uint8_t *data, size_t size);

/* What the base block and HDMI's vendor block say. */
typedef struct {
    char product[8];           /* such as SAM0F99; empty without an EDID */
    uint16_t physical_address; /* on CEC, or 0xffff */
    int video_ms, audio_ms;    /* for progressive modes, or LIP_UNKNOWN */
    char name[14];             /* as the screen gives it, and so not yet clean; may be empty */
    bool has_sound;
} EdidFacts;

/* From the four bytes that hold the maker and the product's number. */
void edid_format_product(const uint8_t *bytes, char product[8]);
EdidFacts edid_read(const uint8_t *data, size_t size);
/* Sets the latencies to unknown, so that a source cannot make up for them as well. */
void edid_hide_latencies(uint8_t *data, size_t size);
