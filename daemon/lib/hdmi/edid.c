/* A display's EDID (VESA E-EDID 1.4, CTA-861 and HDMI 1.4). */
#include "lib/hdmi/edid.h"

#include <stdio.h>
#include <string.h>

#include "base/bytes.h"

#define BLOCK_SIZE 128
#define EXTENSION_COUNT_OFFSET 126
#define CTA_EXTENSION 2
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

size_t edid_valid_size(const uint8_t *data, size_t size) {
    static const uint8_t header[] = {0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00};
    if (size < BLOCK_SIZE || memcmp(data, header, sizeof header) != 0)
        return 0;
    size_t announced = BLOCK_SIZE * (1 + (size_t)data[EXTENSION_COUNT_OFFSET]);
    if (announced > size)
        return 0;

    uint8_t sum = 0;
    for (size_t i = 0; i < announced; i++) {
        sum = (uint8_t)(sum + data[i]);
        if (i % BLOCK_SIZE == BLOCK_SIZE - 1 && sum != 0)
            return 0;
    }
    return announced;
}

/* Returns its offset and sets its size; or returns 0. */
static size_t find_hdmi_block(const uint8_t *data, size_t size, size_t *block_size) {
    size = edid_valid_size(data, size);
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
    EdidFacts facts = {"", 0xffff, LIP_UNKNOWN, LIP_UNKNOWN};
    if (edid_valid_size(data, size) == 0)
        return facts;
    edid_format_product(data + PRODUCT_OFFSET, facts.product);
    read_name(data, &facts);
    /* CTA-861 demands basic audio of every screen that takes any. */
    for (size_t start = BLOCK_SIZE; start < edid_valid_size(data, size); start += BLOCK_SIZE)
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
        uint8_t *latency = data + at + FLAGS_OFFSET + i;
        if (*latency != 0xff) {
            data[at / BLOCK_SIZE * BLOCK_SIZE + BLOCK_SIZE - 1] += *latency;
            *latency = 0;
        }
    }
}
