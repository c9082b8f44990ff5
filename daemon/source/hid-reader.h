/* Decodes a sink's HID reports by their report descriptor. */
#pragma once

#include <glib.h>

#include "lib/uibc/hid.h"

#define HID_MAX_PRESSED 32

/* A usage is its page times this, plus its id. */
#define HID_PAGE 0x10000U
enum {
    HID_KEY_PAGE = 0x07,
    HID_BUTTON_PAGE = 0x09,
    HID_CONSUMER_PAGE = 0x0c
};

/* What one input report says. Absolute positions are fractions of their range. */
typedef struct {
    unsigned pressed_count;
    uint32_t pressed[HID_MAX_PRESSED]; /* keys and buttons */
    bool has_position, is_relative;
    double x, y;
    int wheel, pan;
    unsigned contact_count;
    struct {
        bool down;
        unsigned id;
        double x, y;
    } contacts[HID_MAX_CONTACTS];
} HidReading;

typedef struct HidReader HidReader;

/* Returns NULL for a descriptor that is malformed or absurdly large. */
HidReader *hid_reader_new(const uint8_t *descriptor, size_t size);
void hid_reader_free(HidReader *reader);

/* Returns false if the descriptor has no such input report. */
bool hid_reader_read(const HidReader *reader, const uint8_t *report, size_t size,
                     HidReading *reading);
bool hid_reading_has(const HidReading *reading, uint32_t usage);
/* Whether a key, button or finger has been released. */
bool hid_reading_releases(const HidReading *before, const HidReading *now);
