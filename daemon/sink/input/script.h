/* A script is input that a program asks for over the bus: a tap, a swipe, a chord or a text. This
 * spells one out as timed events. */
#pragma once

#include "base/usec.h"
#include "lib/uibc/input-event.h"
#include "lib/uibc/key-codes.h"
#include "lib/uibc/translator.h"

#define SCRIPT_MAX_TEXT 1000
#define SCRIPT_MAX_DURATION SECONDS(10)

/* A plain value, which may be copied. */
typedef struct {
    enum {
        SCRIPT_SWIPE, /* a tap is a swipe that does not move */
        SCRIPT_CHORD,
        SCRIPT_TEXT,
    } kind;
    unsigned from[2], to[2]; /* pixels of the negotiated video */
    Usec duration;
    Chord chord;
    char text[SCRIPT_MAX_TEXT + 1];
} Script;

typedef struct {
    Usec pause; /* before it */
    InputEvent event;
    bool essential; /* the script means something else without it */
} ScriptStep;

/* Fails if the text is too long, or is not all on a US keyboard. The error does not quote it. */
bool script_set_text(Script *script, const char *text, GError **error);
/* The device to offer a source that has no way to take the script. */
unsigned script_device(const Script *script);
/* A new array of ScriptStep, for the devices and the video size in `terms`. */
GArray *script_steps(const Script *script, const TranslatorTerms *terms);
