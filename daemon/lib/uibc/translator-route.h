/* A translator's state, and how its parts send by a route. Only they include this. */
#pragma once

#include "lib/uibc/translator-terms.h"

#define REMEMBERED_UPS 16

/* The UIBC category and device as which an event is sent. */
typedef struct {
    UibcCategory category;
    UibcDevice device;
} Route;

/* A finger, or the left button where there is no HID mouse. Its index is its id on the wire. */
typedef struct {
    const Route *route; /* NULL while it is up */
    bool is_mouse;
    uint32_t code;
    double x, y;
} Pointer;

struct Translator {
    UibcWriter *writer;
    TranslatorTerms terms;
    unsigned described,
        used; /* UIBC_BITs of HID devices; `described` is for this connection only */
    GByteArray *report;

    HidKeyboard keyboard;
    HidRemote remote;
    HidGamepad gamepad;
    uint8_t characters[KEY_CNT]; /* what each key was sent as, while it is down */
    unsigned controls;           /* a bit for each Ctrl key that is down */
    unsigned characters_left_out;

    uint8_t buttons;
    bool mouse_placed;
    double mouse_x, mouse_y;
    Pointer pointers[UIBC_MAX_POINTERS];
    UibcMessage last_ups[REMEMBERED_UPS];
    unsigned up_count;
    /* What was too little to send so far. */
    double scroll_rest[2], zoom_rest, turn_rest;
};

bool route_is_allowed(const TranslatorTerms *terms, UibcCategory category, UibcDevice device);
bool route_is_selected(const Translator *translator, UibcCategory category, UibcDevice device);
bool route_has_screen_per_finger(const Translator *translator, UibcDevice device);
/* For a key or a pointer. Releases are remembered, to be repeated on a new connection. */
void route_send_generic(Translator *translator, const UibcMessage *message);
/* Sends translator->report, after the device's descriptor if need be, and empties it. */
void route_send_report(Translator *translator, UibcDevice device);
/* As translator_describe. */
bool route_describe(Translator *translator, unsigned devices);
