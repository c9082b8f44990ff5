/* A display's EDID (VESA E-EDID 1.4, CTA-861 and HDMI 2.1). */
#include "lib/hdmi/edid.h"

#include <glib.h>
#include <stdio.h>
#include <string.h>

#include "base/bytes.h"

#define BLOCK_SIZE 128
#define EXTENSION_COUNT_OFFSET 126
#define CTA_EXTENSION 2
#define BLOCK_MAP 0xf0
#define EXTENDED_BLOCK 7
#define HF_EEODB 0x78
#define OVERRIDE_OFFSET 6
#define PRODUCT_OFFSET 8
#define DESCRIPTORS_OFFSET 54
#define DESCRIPTOR_SIZE 18
#define BASIC_AUDIO 0x40
#define VENDOR_BLOCK 3
/* In HDMI's vendor block, counting its header. */
#define PHYSICAL_ADDRESS_OFFSET 4
#define FLAGS_OFFSET 8
#define HAS_LATENCIES 0x80
#define HAS_INTERLACED_LATENCIES 0x40

static uint8_t sum_of(const uint8_t *block) {
    uint8_t sum = 0;
    for (size_t i = 0; i < BLOCK_SIZE; i++)
        sum = (uint8_t)(sum + block[i]);
    return sum;
}

/* HDMI 2.1's HF-EEODB, which can only be the first data block of the first extension, overrides the
 * base block's count. Returns where the count that holds is. */
static size_t find_extension_count(const uint8_t *data, size_t size) {
    const uint8_t *cta = data + BLOCK_SIZE;
    bool is_overridden = size >= (size_t)2 * BLOCK_SIZE && data[EXTENSION_COUNT_OFFSET] > 0 &&
                         cta[0] == CTA_EXTENSION && cta[2] > OVERRIDE_OFFSET &&
                         cta[4] >> 5 == EXTENDED_BLOCK && (cta[4] & 0x1f) >= 2 &&
                         cta[5] == HF_EEODB;
    return is_overridden ? BLOCK_SIZE + OVERRIDE_OFFSET : EXTENSION_COUNT_OFFSET;
}

/* Of the blocks that it announces, those before the first that is missing or damaged. */
static size_t count_good_blocks(const uint8_t *data, size_t size) {
    static const uint8_t header[] = {0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00};
    if (size < BLOCK_SIZE || memcmp(data, header, sizeof header) != 0)
        return 0;
    size_t announced = 1 + (size_t)MAX(data[find_extension_count(data, size)],
                                       MIN(data[EXTENSION_COUNT_OFFSET], 1));
    size_t good = 0;
    while (good < MIN(announced, size / BLOCK_SIZE) && sum_of(data + good * BLOCK_SIZE) == 0)
        good++;
    return good;
}

static size_t good_size(const uint8_t *data, size_t size) {
    return count_good_blocks(data, size) * BLOCK_SIZE;
}

/* Keeps the block's checksum right. */
static void set_byte(uint8_t *data, size_t at, uint8_t value) {
    data[at / BLOCK_SIZE * BLOCK_SIZE + BLOCK_SIZE - 1] += (uint8_t)(data[at] - value);
    data[at] = value;
}

size_t edid_make_whole(uint8_t *data, size_t size) {
    size_t blocks = count_good_blocks(data, size);
    if (blocks == 0)
        return 0;
    uint8_t extensions = (uint8_t)(blocks - 1);
    set_byte(data, find_extension_count(data, blocks * BLOCK_SIZE), extensions);
    set_byte(data, EXTENSION_COUNT_OFFSET, MIN(data[EXTENSION_COUNT_OFFSET], extensions));
    /* A block map has the tag of each block that follows it. */
    for (size_t i = extensions; blocks > 1 && data[BLOCK_SIZE] == BLOCK_MAP && i < BLOCK_SIZE - 1;
         i++)
        set_byte(data, BLOCK_SIZE + i, 0);
    return blocks * BLOCK_SIZE;
}

/* Returns its offset and sets its size; or returns 0. */
static size_t find_hdmi_block(const uint8_t *data, size_t size, size_t *block_size) {
    size = good_size(data, size);
    for (size_t start = BLOCK_SIZE; start < size; start += BLOCK_SIZE) {
        size_t end = data[start] == CTA_EXTENSION && data[start + 2] < BLOCK_SIZE
                         ? start + data[start + 2]
                         : start;
        for (size_t at = start + 4; at < end; at += *block_size) {
            *block_size = 1U + (data[at] & 0x1f);
            if (data[at] >> 5 == VENDOR_BLOCK && *block_size >= PHYSICAL_ADDRESS_OFFSET + 2 &&
                at + *block_size <= end && memcmp(data + at + 1, "\x03\x0c\x00", 3) == 0)
                return at;
        }
    }
    return 0;
}

/* How many bytes of latencies follow the flags. */
static size_t count_latencies(const uint8_t *block, size_t size) {
    if (size < FLAGS_OFFSET + 3 || !(block[FLAGS_OFFSET] & HAS_LATENCIES))
        return 0;
    return size >= FLAGS_OFFSET + 5 && block[FLAGS_OFFSET] & HAS_INTERLACED_LATENCIES ? 4 : 2;
}

void edid_format_product(const uint8_t *bytes, char product[8]) {
    unsigned maker = bytes_read16(bytes);
    for (unsigned i = 0; i < 3; i++)
        product[i] = (char)('A' + ((maker >> (10 - 5 * i) & 0x1f) + 25) % 26);
    snprintf(product + 3, 5, "%02X%02X", bytes[3], bytes[2]);
}

static void read_name(const uint8_t *data, EdidFacts *facts) {
    static const uint8_t tag[] = {0, 0, 0, 0xfc, 0};
    for (size_t at = DESCRIPTORS_OFFSET; at < EXTENSION_COUNT_OFFSET; at += DESCRIPTOR_SIZE)
        if (memcmp(data + at, tag, sizeof tag) == 0)
            memcpy(facts->name, data + at + sizeof tag, sizeof facts->name - 1);
    facts->name[strcspn(facts->name, "\n")] = 0;
}

EdidFacts edid_read(const uint8_t *data, size_t size) {
    EdidFacts facts = {.product = "",
                       .physical_address = 0xffff,
                       .video_ms = LIP_UNKNOWN,
                       .audio_ms = LIP_UNKNOWN};
    if (good_size(data, size) == 0)
        return facts;
    edid_format_product(data + PRODUCT_OFFSET, facts.product);
    read_name(data, &facts);
    /* CTA-861 demands basic audio of every screen that takes any. */
    for (size_t start = BLOCK_SIZE; start < good_size(data, size); start += BLOCK_SIZE)
        facts.has_sound |= data[start] == CTA_EXTENSION && data[start + 3] & BASIC_AUDIO;

    size_t block_size = 0;
    size_t at = find_hdmi_block(data, size, &block_size);
    if (at)
        facts.physical_address = bytes_read16(data + at + PHYSICAL_ADDRESS_OFFSET);
    if (at && count_latencies(data + at, block_size)) {
        facts.video_ms = lip_latency_from_byte(data[at + FLAGS_OFFSET + 1]);
        facts.audio_ms = lip_latency_from_byte(data[at + FLAGS_OFFSET + 2]);
    }
    return facts;
}

void edid_hide_latencies(uint8_t *data, size_t size) {
    size_t block_size = 0;
    size_t at = find_hdmi_block(data, size, &block_size);
    for (size_t i = at ? count_latencies(data + at, block_size) : 0; i > 0; i--) {
        /* 255 says that there is no such output at all, which is still true. */
        if (data[at + FLAGS_OFFSET + i] != 0xff)
            set_byte(data, at + FLAGS_OFFSET + i, 0);
    }
}
