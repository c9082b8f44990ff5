#include "sink/input/script.h"

#include <string.h>

#include "base/error.h"

#define KEY_PAUSE_TIME MSEC(4)
#define MOVE_INTERVAL MSEC(8)
#define CLICK_TIME MSEC(50)
/* It and those just below are touch ids that no real touch screen uses. */
#define FINGER UINT32_MAX

bool script_set_text(Script *script, const char *text, GError **error) {
    *script = (Script){.kind = SCRIPT_TEXT};
    /* An accent may come apart from its letter. */
    g_autofree char *composed = strlen(text) <= (size_t)8 * SCRIPT_MAX_TEXT
                                    ? g_utf8_normalize(text, -1, G_NORMALIZE_NFC)
                                    : NULL;
    if (!composed || g_utf8_strlen(composed, -1) > SCRIPT_MAX_TEXT)
        return error_set(error, "the text is over %d characters; send it in parts",
                         SCRIPT_MAX_TEXT);
    gunichar *next = script->text;
    for (const char *c = composed; *c; c = g_utf8_next_char(c))
        *next++ = *c == '\n' ? '\r' : g_utf8_get_char(c);
    return true;
}

unsigned script_device(const Script *script) {
    InputType type = script->events[0].type;
    if (script->kind == SCRIPT_TOUCH)
        return script->stroke_count > 1 ? UIBC_TOUCH_SCREEN : UIBC_BIT(UIBC_SINGLE_TOUCH);
    if (script->kind == SCRIPT_POINT)
        return UIBC_BIT(type == INPUT_ZOOM || type == INPUT_ROTATE ? UIBC_GESTURE : UIBC_MOUSE);
    bool is_media = script->kind == SCRIPT_CHORD &&
                    key_consumer_usage(script->chord.keys[script->chord.count - 1]);
    return UIBC_BIT(UIBC_KEYBOARD) | (is_media ? UIBC_BIT(UIBC_REMOTE_CONTROL) : 0);
}

static void add_step(GArray *steps, Usec pause, InputEvent event, bool essential) {
    event.stamp = UIBC_NO_STAMP;
    g_array_append_vals(steps, &(ScriptStep){steps->len ? pause : 0, event, essential}, 1);
}

static InputEvent place(InputEvent event, const Stroke *stroke, double done,
                        const TranslatorTerms *terms) {
    event.x = (stroke->from[0] * (1 - done) + stroke->to[0] * done + 0.5) / terms->width;
    event.y = (stroke->from[1] * (1 - done) + stroke->to[1] * done + 0.5) / terms->height;
    return event;
}

static bool moves(const Stroke *stroke) {
    return memcmp(stroke->from, stroke->to, sizeof stroke->to) != 0;
}

static void add_strokes(GArray *steps, const Script *script, const TranslatorTerms *terms) {
    Usec count = 0;
    for (unsigned f = 0; f < script->stroke_count; f++)
        count = moves(&script->strokes[f]) ? MAX(script->duration / MOVE_INTERVAL, 1) : count;
    for (Usec i = 0; i <= count; i++) {
        Usec pause = i ? script->duration / count : 0;
        for (unsigned f = 0; f < script->stroke_count; f++) {
            InputEvent event = {
                .type = i ? INPUT_TOUCH_MOTION : INPUT_TOUCH, .code = FINGER - f, .down = true};
            if (i && !moves(&script->strokes[f]))
                continue;
            add_step(steps, pause,
                     place(event, &script->strokes[f], i ? (double)i / (double)count : 0, terms),
                     i == 0);
            pause = 0;
        }
    }
    for (unsigned f = 0; f < script->stroke_count; f++)
        add_step(steps, count || f ? 0 : script->duration,
                 (InputEvent){.type = INPUT_TOUCH, .code = FINGER - f, .down = false}, false);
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
                 (InputEvent){.type = INPUT_KEY,
                              .code = key,
                              .down = true,
                              .character = (uint8_t)key_character(key, shifted)},
                 !is_carried);
    }
    for (unsigned i = chord->count; i-- > 0;)
        add_step(steps, KEY_PAUSE_TIME, (InputEvent){.type = INPUT_KEY, .code = chord->keys[i]},
                 false);
}

/* Characters are preferred to key codes here, since they do not depend on the source's key map. */
static bool add_character(GArray *steps, gunichar character, const TranslatorTerms *terms) {
    bool shifted = false;
    uint16_t key = character <= '~' ? key_for_character((char)character, &shifted) : 0;
    bool is_latin_1 = character <= UIBC_LAST_CHARACTER && (key || !g_unichar_iscntrl(character));
    if (is_latin_1 && uibc_capability_has(&terms->selected, UIBC_GENERIC, UIBC_KEYBOARD)) {
        add_step(steps, KEY_PAUSE_TIME,
                 (InputEvent){
                     .type = INPUT_KEY, .code = KEY_RESERVED, .down = true, .character = character},
                 true);
        add_step(steps, KEY_PAUSE_TIME, (InputEvent){.type = INPUT_KEY, .code = KEY_RESERVED},
                 false);
        return true;
    }
    if (key)
        add_chord(steps, shifted ? &(Chord){2, {KEY_LEFTSHIFT, key}} : &(Chord){1, {key}});
    return key != 0;
}

/* A relative mouse cannot be put anywhere, but a finger can. */
static InputEvent aimed(InputEvent event, const TranslatorTerms *terms) {
    bool misses = terms->style.relative_mouse && translator_terms_have_hid_mouse(terms);
    return misses && event.type == INPUT_BUTTON && event.code == BTN_LEFT &&
                   translator_terms_count_fingers(terms)
               ? (InputEvent){.type = INPUT_TOUCH, .code = FINGER, .down = event.down}
               : event;
}

GArray *script_steps(const Script *script, const TranslatorTerms *terms, unsigned *left_out) {
    GArray *steps = g_array_new(FALSE, FALSE, sizeof(ScriptStep));
    if (script->kind == SCRIPT_TOUCH)
        add_strokes(steps, script, terms);
    else if (script->kind == SCRIPT_CHORD)
        add_chord(steps, &script->chord);
    /* A scroll message has no position of its own. */
    InputType type = script->events[0].type;
    if ((type == INPUT_WHEEL || type == INPUT_SCROLL) && !translator_terms_have_hid_mouse(terms) &&
        !translator_terms_scroll_by_drag(terms))
        add_step(steps, 0, place((InputEvent){.type = INPUT_MOTION}, script->strokes, 0, terms),
                 false);
    for (unsigned i = 0; i < script->event_count; i++)
        add_step(steps, script->events[i].type == INPUT_BUTTON ? CLICK_TIME : 0,
                 place(aimed(script->events[i], terms), script->strokes, 0, terms), true);
    *left_out = 0;
    for (const gunichar *c = script->text; *c; c++)
        *left_out += !add_character(steps, *c, terms);
    return steps;
}
