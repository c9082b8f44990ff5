/* Shared by translator.c, translator-keys.c and translator-pointers.c. */
#pragma once

#include "lib/uibc/hid.h"
#include "lib/uibc/translator.h"

#define REMEMBERED_UPS 16

/* The way by which something goes to the source. */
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
    bool relative_mouse;
    TranslatorTerms terms;
    unsigned described, used; /* HID devices; the first on this connection */
    GByteArray *report;

    HidKeyboard keyboard;
    HidRemote remote;
    HidGamepad gamepad;
    uint8_t characters[KEY_CNT]; /* what each key was sent as, while it is down */
    unsigned controls;           /* a bit for each Ctrl key that is down */

    uint8_t buttons;
    bool mouse_placed;
    double mouse_x, mouse_y;
    Pointer pointers[UIBC_MAX_POINTERS];
    UibcMessage last_ups[REMEMBERED_UPS];
    unsigned up_count;
    /* What was too little to send so far. */
    double scroll_rest[2], zoom_rest, turn_rest;
};

static inline bool translator_has(const Translator *translator, UibcCategory category,
                                  UibcDevice device) {
    return uibc_capability_has(&translator->terms.selected, category, device);
}

/* Sends translator->report, after the device's descriptor if need be, and empties it. */
void translator_send_report(Translator *translator, UibcDevice device);

/* For a key or a pointer. */
void translator_send_generic(Translator *translator, const UibcMessage *message);

/* Each returns NULL if nothing is selected that would do. */
const Route *keys_route(const Translator *translator, const InputEvent *event);
const Route *pointers_route(const Translator *translator, bool is_mouse);

void keys_add(Translator *translator, const InputEvent *event);
void keys_release(Translator *translator);
/* Sends the state of those HID devices once more. */
void keys_repeat(Translator *translator, unsigned devices);
void pointers_add(Translator *translator, const InputEvent *event);
void pointers_release(Translator *translator);
void pointers_repeat(Translator *translator, unsigned devices);
