#include "sink/input/script.h"

#include <string.h>

#include "base/error.h"

#define KEY_PAUSE_TIME MSEC(4)
#define MOVE_INTERVAL MSEC(8)
/* A touch id that no real touch screen uses. */
#define FINGER UINT32_MAX

bool script_set_text(Script *script, const char *text, GError **error) {
    *script = (Script){SCRIPT_TEXT};
    if (g_strlcpy(script->text, text, sizeof script->text) > SCRIPT_MAX_TEXT)
        return error_set(error, "the text is over %d bytes; send it in parts", SCRIPT_MAX_TEXT);
    g_strdelimit(script->text, "\n", '\r');
    bool shifted = false;
    for (const char *c = script->text; *c; c++)
        if (!key_for_character(*c, &shifted))
            return error_set(error,
                             "byte %d of the text is not printable ASCII, which is all that "
                             "UIBC can type",
                             (int)(c - script->text) + 1);
    return true;
}

unsigned script_device(const Script *script) {
    if (script->kind == SCRIPT_SWIPE)
        return UIBC_BIT(UIBC_SINGLE_TOUCH);
    bool is_media = script->kind == SCRIPT_CHORD &&
                    key_consumer_usage(script->chord.keys[script->chord.count - 1]);
    return UIBC_BIT(UIBC_KEYBOARD) | (is_media ? UIBC_BIT(UIBC_REMOTE_CONTROL) : 0);
}

static void add_step(GArray *steps, Usec pause, InputEvent event, bool essential) {
    event.stamp = UIBC_NO_STAMP;
    g_array_append_vals(steps, &(ScriptStep){steps->len ? pause : 0, event, essential}, 1);
}

static void add_swipe(GArray *steps, const Script *script, const TranslatorTerms *terms) {
    bool moves = memcmp(script->from, script->to, sizeof script->to) != 0;
    Usec count = moves ? MAX(script->duration / MOVE_INTERVAL, 1) : 0;
    InputEvent event = {INPUT_TOUCH, FINGER, true};
    for (Usec i = 0; i <= count; i++) {
        double done = count ? (double)i / (double)count : 0;
        event.type = i ? INPUT_TOUCH_MOTION : INPUT_TOUCH;
        event.x = (script->from[0] * (1 - done) + script->to[0] * done + 0.5) / terms->width;
        event.y = (script->from[1] * (1 - done) + script->to[1] * done + 0.5) / terms->height;
        add_step(steps, script->duration / MAX(count, 1), event, i == 0);
    }
    add_step(steps, moves ? 0 : script->duration, (InputEvent){INPUT_TOUCH, FINGER, false}, false);
}

static void add_chord(GArray *steps, const Chord *chord) {
    uint32_t last = chord->keys[chord->count - 1];
    bool shifted = false;
    for (unsigned i = 0; i < chord->count; i++) {
        uint32_t key = chord->keys[i];
        /* A Generic message has no need of Shift or Ctrl where the character itself shows them. */
        bool is_carried =
            (key_unsided(key) == KEY_LEFTSHIFT &&
             key_character(last, true) != key_character(last, false)) ||
            (key_unsided(key) == KEY_LEFTCTRL && g_ascii_isalpha(key_character(last, false)));
        shifted |= key_unsided(key) == KEY_LEFTSHIFT;
        add_step(steps, KEY_PAUSE_TIME,
                 (InputEvent){INPUT_KEY, key, true, (uint8_t)key_character(key, shifted)},
                 !is_carried);
    }
    for (unsigned i = chord->count; i-- > 0;)
        add_step(steps, KEY_PAUSE_TIME, (InputEvent){INPUT_KEY, chord->keys[i]}, false);
}

/* Characters are preferred to key codes here, since they do not depend on the source's key map. */
static void add_character(GArray *steps, char character, const TranslatorTerms *terms) {
    if (uibc_capability_has(&terms->selected, UIBC_GENERIC, UIBC_KEYBOARD)) {
        add_step(steps, KEY_PAUSE_TIME,
                 (InputEvent){INPUT_KEY, KEY_RESERVED, true, (uint8_t)character}, true);
        add_step(steps, KEY_PAUSE_TIME, (InputEvent){INPUT_KEY, KEY_RESERVED}, false);
        return;
    }
    bool shifted = false;
    uint16_t key = key_for_character(character, &shifted);
    add_chord(steps, shifted ? &(Chord){2, {KEY_LEFTSHIFT, key}} : &(Chord){1, {key}});
}

GArray *script_steps(const Script *script, const TranslatorTerms *terms) {
    GArray *steps = g_array_new(FALSE, FALSE, sizeof(ScriptStep));
    if (script->kind == SCRIPT_SWIPE)
        add_swipe(steps, script, terms);
    else if (script->kind == SCRIPT_CHORD)
        add_chord(steps, &script->chord);
    for (const char *c = script->text; *c; c++)
        add_character(steps, *c, terms);
    return steps;
}
