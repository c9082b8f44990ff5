/* A script is input that a program asks for over the bus: touches, a use of the mouse, a gesture, a
 * chord or a text. This spells one out as timed events. */
#pragma once

#include "base/usec.h"
#include "lib/uibc/input-event.h"
#include "lib/uibc/key-codes.h"
#include "lib/uibc/translator.h"

#define SCRIPT_MAX_TEXT 1000
#define SCRIPT_MAX_DURATION SECONDS(10)

/* Pixels of the negotiated video. A tap does not move. */
typedef struct {
    unsigned from[2], to[2];
} Stroke;

/* A plain value, which may be copied. */
typedef struct {
    enum {
        SCRIPT_TOUCH,
        SCRIPT_POINT, /* the events, at the start of the one stroke */
        SCRIPT_CHORD,
        SCRIPT_TEXT,
    } kind;
    unsigned stroke_count;
    Stroke strokes[UIBC_MAX_POINTERS];
    Usec duration;
    unsigned event_count;
    InputEvent events[2];
    Chord chord;
    gunichar text[SCRIPT_MAX_TEXT + 1];
} Script;

typedef struct {
    Usec pause; /* before it */
    InputEvent event;
    bool essential; /* the script means something else without it */
} ScriptStep;

/* Takes UTF-8, and fails if that is too long. The error does not quote it. */
bool script_set_text(Script *script, const char *text, GError **error);
/* The device to offer a source that has no way to take the script. */
unsigned script_device(const Script *script);
/* A new array of ScriptStep, for the devices and the video size in `terms`. It counts the
 * characters that those cannot carry, and leaves them out. */
GArray *script_steps(const Script *script, const TranslatorTerms *terms, unsigned *left_out);
