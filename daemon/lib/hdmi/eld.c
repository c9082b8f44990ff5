/* The layout is that of Intel's High Definition Audio specification 1.0a, 7.3.3.34.1. */
#include "lib/hdmi/eld.h"

#include <glib.h>
#include <string.h>

#include "lib/hdmi/edid.h"

#define VERSION 2
#define NAME_SIZE_OFFSET 4
#define DESCRIPTOR_COUNT_OFFSET 5
#define SPEAKERS_OFFSET 7
#define PRODUCT_OFFSET 16
#define NAME_OFFSET 20
/* CTA-861's short audio descriptors. */
#define DESCRIPTOR_SIZE 3
#define FORMAT_LPCM 1
#define RATE_48_KHZ 0x04
/* Its speaker allocation. */
#define SPEAKERS_OF_5_1 0x0f
#define FOURTH_PAIR 0x60

/* Linux's hdmi-codec refuses channels that have no speakers, or signals them as unused. */
static unsigned count_speakers(uint8_t allocation) {
    return (allocation & SPEAKERS_OF_5_1) != SPEAKERS_OF_5_1 ? 2 : allocation & FOURTH_PAIR ? 8 : 6;
}

EldFacts eld_read(const uint8_t *data, size_t size) {
    EldFacts facts = {0};
    if (size < NAME_OFFSET || data[0] >> 3 != VERSION)
        return facts;
    size_t name_size = data[NAME_SIZE_OFFSET] & 0x1f;
    size_t end =
        NAME_OFFSET + name_size + (size_t)DESCRIPTOR_SIZE * (data[DESCRIPTOR_COUNT_OFFSET] >> 4);
    if (name_size >= sizeof facts.name || end > size)
        return facts;
    edid_format_product(data + PRODUCT_OFFSET, facts.product);
    memcpy(facts.name, data + NAME_OFFSET, name_size);
    facts.channels = 2;
    for (size_t at = NAME_OFFSET + name_size; at < end; at += DESCRIPTOR_SIZE)
        if ((data[at] >> 3 & 0xf) == FORMAT_LPCM && data[at + 1] & RATE_48_KHZ)
            facts.channels = MAX(facts.channels, 1U + (data[at] & 7));
    facts.channels = MIN(facts.channels, count_speakers(data[SPEAKERS_OFFSET]));
    return facts;
}
