/* Converts between evdev key codes, which all of mirasink uses, and key names, HID usages and
 * ASCII. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define KEYS_MAX_CHORD 6

/* Keys that are held together, in the order to press them. */
typedef struct {
    unsigned count;
    uint16_t keys[KEYS_MAX_CHORD];
} Chord;

/* Reads "ctrl+alt+t": names from linux/input-event-codes.h without KEY_, and the usual short
 * ones. */
bool chord_parse(const char *text, Chord *chord);

/* The usage on HID's keyboard or consumer page, or 0. */
uint8_t key_keyboard_usage(uint32_t key);
uint16_t key_consumer_usage(uint32_t key);
/* The key with that keyboard usage, or 0. */
uint16_t key_of_keyboard_usage(unsigned usage);

/* The key that gives an ASCII character on a US keyboard, or 0. */
uint16_t key_for_character(char character, bool *shifted);
/* The inverse of key_for_character. */
char key_character(uint32_t key, bool shifted);

/* The left-hand equivalent of a right-hand modifier; any other key as it is. */
uint32_t key_unsided(uint32_t key);
