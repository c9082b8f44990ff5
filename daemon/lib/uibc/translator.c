/* In order: what is sent, the keys (keyboards, remote controls and gamepads), the pointers (mice,
 * fingers and gestures), and the public functions. A touch becomes a HID report in send_contacts.
 *
 * Where the source has selected only one of mouse and touch screen, the other is sent as that. */
#include "lib/uibc/translator.h"

#include <math.h>
#include <string.h>

#include "lib/uibc/key-codes.h"

#define REMEMBERED_UPS 16
#define FEW_CONTACTS 5
#define FIRST_MODIFIER 0xe0
#define LAST_ASCII 0x7f
/* What libinput counts for one click of a wheel. */
#define PIXELS_PER_NOTCH 15.0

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

    uint8_t buttons;
    bool mouse_placed;
    double mouse_x, mouse_y;
    Pointer pointers[UIBC_MAX_POINTERS];
    UibcMessage last_ups[REMEMBERED_UPS];
    unsigned up_count;
    /* What was too little to send so far. */
    double scroll_rest[2], zoom_rest, turn_rest;
};

static bool terms_allow(const TranslatorTerms *terms, UibcCategory category, UibcDevice device) {
    const unsigned pointers = UIBC_BIT(UIBC_MOUSE) | UIBC_TOUCH_SCREEN;
    const UibcCapability *selected = &terms->selected;
    bool is_hidc = category == UIBC_HIDC;
    bool is_ignored = is_hidc && UIBC_BIT(device) & pointers && terms->ignores_hid_pointers &&
                      selected->devices[UIBC_GENERIC] & pointers;
    bool is_replaced = is_hidc && device == UIBC_MULTI_TOUCH && terms->style.screen_per_finger &&
                       uibc_capability_has(selected, UIBC_HIDC, UIBC_SINGLE_TOUCH);
    return uibc_capability_has(selected, category, device) && !is_ignored && !is_replaced;
}

static bool is_selected(const Translator *translator, UibcCategory category, UibcDevice device) {
    return terms_allow(&translator->terms, category, device);
}

static bool has_screen_per_finger(const Translator *translator, UibcDevice device) {
    return device == UIBC_SINGLE_TOUCH && translator->terms.style.screen_per_finger;
}

static void send_hid(Translator *translator, UibcDevice device, bool is_descriptor,
                     GByteArray *value) {
    uibc_writer_add(translator->writer,
                    &(UibcMessage){UIBC_HIDC, device,
                                   .hid = {translator->terms.selected.paths[device], is_descriptor,
                                           (uint16_t)value->len, value->data}});
    g_byte_array_set_size(value, 0);
}

bool translator_describe(Translator *translator, unsigned devices) {
    unsigned before = translator->described;
    UibcCapability possible = uibc_capability_for(devices & ~translator->described);
    for (UibcDevice device = 0; device < UIBC_DEVICES; device++) {
        if (!uibc_capability_has(&possible, UIBC_HIDC, device) ||
            !is_selected(translator, UIBC_HIDC, device))
            continue;
        g_autoptr(GByteArray) value = g_byte_array_new();
        hid_write_descriptor(value, device, translator->terms.style);
        send_hid(translator, device, true, value);
        /* A source cannot ask for a feature over UIBC, so Windows expects it unasked. */
        if (UIBC_BIT(device) & UIBC_TOUCH_SCREEN && !has_screen_per_finger(translator, device)) {
            hid_write_touch_feature(value, device);
            send_hid(translator, device, false, value);
        }
        translator->described |= UIBC_BIT(device);
    }
    return translator->described != before;
}

/* For a key or a pointer. Releases are remembered, to be repeated on a new connection. */
static void send_generic(Translator *translator, const UibcMessage *message) {
    if (message->type == UIBC_UP || message->type == UIBC_KEY_UP)
        translator->last_ups[translator->up_count++ % REMEMBERED_UPS] = *message;
    uibc_writer_add(translator->writer, message);
}

/* Sends translator->report, after the device's descriptor if need be, and empties it. */
static void send_report(Translator *translator, UibcDevice device) {
    translator_describe(translator, UIBC_BIT(device));
    send_hid(translator, device, false, translator->report);
    translator->used |= UIBC_BIT(device);
}

/* Keys. */

static const Route gamepad_route = {UIBC_HIDC, UIBC_JOYSTICK};
static const Route remote_route = {UIBC_HIDC, UIBC_REMOTE_CONTROL};
static const Route keyboard_route = {UIBC_HIDC, UIBC_KEYBOARD};
static const Route character_route = {UIBC_GENERIC, UIBC_KEYBOARD};

static bool is_hat(uint32_t key) {
    return key >= BTN_DPAD_UP && key <= BTN_DPAD_RIGHT;
}

/* Returns NULL if the source has selected nothing that can carry the key. */
static const Route *keys_route(const Translator *translator, const InputEvent *event) {
    uint32_t key = event->code;
    const struct {
        const Route *route;
        bool fits;
    } choices[] = {
        {&gamepad_route, is_hat(key) || (key >= BTN_JOYSTICK && key < BTN_DIGI)},
        {&remote_route, key_consumer_usage(key) != 0},
        {&keyboard_route, key_keyboard_usage(key) != 0},
        {&character_route, event->character > 0 && event->character <= LAST_ASCII},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(choices); i++) {
        const Route *route = choices[i].route;
        if (choices[i].fits && is_selected(translator, route->category, route->device))
            return route;
    }
    return NULL;
}

static unsigned with_bit(unsigned bits, unsigned bit, bool set) {
    return set ? bits | 1U << bit : bits & ~(1U << bit);
}

/* A key for which there is no room is ignored. */
static void set_usage(uint16_t *usages, size_t size, uint16_t usage, bool down) {
    uint16_t *room = NULL;
    for (size_t i = size; i-- > 0;) {
        if (usages[i] == usage) {
            usages[i] = down ? usage : 0;
            return;
        }
        room = usages[i] ? room : &usages[i];
    }
    if (down && room)
        *room = usage;
}

static void update_keyboard(Translator *translator, const HidKeyboard *keyboard) {
    if (keyboard->modifiers == translator->keyboard.modifiers &&
        memcmp(keyboard->keys, translator->keyboard.keys, sizeof keyboard->keys) == 0)
        return;
    translator->keyboard = *keyboard;
    hid_write_keyboard(translator->report, keyboard);
    send_report(translator, UIBC_KEYBOARD);
}

static void update_remote(Translator *translator, const HidRemote *remote) {
    if (memcmp(remote->keys, translator->remote.keys, sizeof remote->keys) == 0)
        return;
    translator->remote = *remote;
    hid_write_remote(translator->report, remote);
    send_report(translator, UIBC_REMOTE_CONTROL);
}

static void update_gamepad(Translator *translator, const HidGamepad *gamepad) {
    if (gamepad->buttons == translator->gamepad.buttons &&
        gamepad->hat == translator->gamepad.hat &&
        memcmp(gamepad->axes, translator->gamepad.axes, sizeof gamepad->axes) == 0)
        return;
    translator->gamepad = *gamepad;
    hid_write_gamepad(translator->report, gamepad);
    send_report(translator, UIBC_JOYSTICK);
}

static void add_to_keyboard(Translator *translator, const InputEvent *event) {
    HidKeyboard keyboard = translator->keyboard;
    uint8_t usage = key_keyboard_usage(event->code);
    if (usage >= FIRST_MODIFIER)
        keyboard.modifiers =
            (uint8_t)with_bit(keyboard.modifiers, usage - FIRST_MODIFIER, event->down);
    else
        set_usage(keyboard.keys, G_N_ELEMENTS(keyboard.keys), usage, event->down);
    update_keyboard(translator, &keyboard);
}

static void add_to_remote(Translator *translator, const InputEvent *event) {
    HidRemote remote = translator->remote;
    set_usage(remote.keys, G_N_ELEMENTS(remote.keys), key_consumer_usage(event->code), event->down);
    update_remote(translator, &remote);
}

static void add_to_gamepad(Translator *translator, const InputEvent *event) {
    HidGamepad gamepad = translator->gamepad;
    uint32_t code = event->code;
    if (event->type == INPUT_AXIS) {
        double least = code == ABS_Z || code == ABS_RZ ? 0 : -1;
        gamepad.axes[code] = (int16_t)lround(CLAMP(event->value, least, 1) * HID_RANGE);
    } else if (is_hat(code)) {
        gamepad.hat = (uint8_t)with_bit(gamepad.hat, code - BTN_DPAD_UP, event->down);
    } else {
        /* A joystick's buttons and a gamepad's are two rows of sixteen codes. */
        gamepad.buttons =
            (uint16_t)with_bit(gamepad.buttons, code % HID_GAMEPAD_BUTTONS, event->down);
    }
    update_gamepad(translator, &gamepad);
}

/* A key goes up as the character that it went down as, whatever Shift has done since. */
static void set_character(Translator *translator, uint32_t key, uint8_t character) {
    uint8_t held = translator->characters[key];
    if (!held == !character)
        return;
    translator->characters[key] = character;
    send_generic(translator, &(UibcMessage){UIBC_GENERIC, held ? UIBC_KEY_UP : UIBC_KEY_DOWN,
                                            .key.first = held ? held : character});
}

static void keys_add(Translator *translator, const InputEvent *event) {
    if (event->type == INPUT_AXIS) {
        if (event->code < HID_GAMEPAD_AXES && is_selected(translator, UIBC_HIDC, UIBC_JOYSTICK))
            add_to_gamepad(translator, event);
        return;
    }
    if (event->code >= KEY_CNT)
        return;
    if (key_unsided(event->code) == KEY_LEFTCTRL)
        translator->controls =
            with_bit(translator->controls, event->code == KEY_LEFTCTRL, event->down);

    const Route *route = keys_route(translator, event);
    char character = (char)event->character;
    if (route == &gamepad_route)
        add_to_gamepad(translator, event);
    else if (route == &remote_route)
        add_to_remote(translator, event);
    else if (route == &keyboard_route)
        add_to_keyboard(translator, event);
    else if (!event->down)
        set_character(translator, event->code, 0);
    else if (route)
        set_character(translator, event->code,
                      translator->controls && g_ascii_isalpha(character) ? character & 0x1f
                                                                         : character);
}

static void keys_release(Translator *translator) {
    update_keyboard(translator, &(HidKeyboard){0});
    update_remote(translator, &(HidRemote){0});
    update_gamepad(translator, &(HidGamepad){0});
    for (uint32_t key = 0; key < KEY_CNT; key++)
        set_character(translator, key, 0);
    translator->controls = 0;
}

/* Sends the state of those HID devices once more. */
static void keys_repeat(Translator *translator, unsigned devices) {
    if (devices & UIBC_BIT(UIBC_KEYBOARD)) {
        hid_write_keyboard(translator->report, &translator->keyboard);
        send_report(translator, UIBC_KEYBOARD);
    }
    if (devices & UIBC_BIT(UIBC_REMOTE_CONTROL)) {
        hid_write_remote(translator->report, &translator->remote);
        send_report(translator, UIBC_REMOTE_CONTROL);
    }
    if (devices & UIBC_BIT(UIBC_JOYSTICK)) {
        hid_write_gamepad(translator->report, &translator->gamepad);
        send_report(translator, UIBC_JOYSTICK);
    }
}

/* Pointers. */

static const Route hid_mouse = {UIBC_HIDC, UIBC_MOUSE};
static const Route hid_multi = {UIBC_HIDC, UIBC_MULTI_TOUCH};
static const Route hid_single = {UIBC_HIDC, UIBC_SINGLE_TOUCH};
static const Route generic_mouse = {UIBC_GENERIC, UIBC_MOUSE};
static const Route generic_multi = {UIBC_GENERIC, UIBC_MULTI_TOUCH};
static const Route generic_single = {UIBC_GENERIC, UIBC_SINGLE_TOUCH};

/* Returns NULL if the source has selected no device that can point. */
static const Route *pointers_route(const Translator *translator, bool is_mouse) {
    static const Route *const preferences[2][6] = {
        {&generic_multi, &hid_multi, &generic_single, &hid_single, &hid_mouse, &generic_mouse},
        {&hid_mouse, &generic_multi, &generic_mouse, &generic_single, &hid_multi, &hid_single},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(preferences[0]); i++) {
        const Route *route = preferences[is_mouse][i];
        /* A relative mouse cannot be put where a finger is. */
        bool misses = !is_mouse && route == &hid_mouse && translator->terms.style.relative_mouse;
        if (!misses && is_selected(translator, route->category, route->device))
            return route;
    }
    return NULL;
}

/* Which of so many equal cells the fraction falls in. */
static uint16_t cell(double fraction, unsigned cells) {
    return (uint16_t)MIN(fraction * cells, MAX(cells, 1) - 1);
}

static void send_mouse(Translator *translator, double x, double y, int wheel, int pan) {
    HidMouse mouse = {translator->buttons, cell(x, HID_RANGE + 1), cell(y, HID_RANGE + 1), wheel,
                      pan};
    if (translator->terms.style.relative_mouse) {
        const TranslatorTerms *terms = &translator->terms;
        bool placed = translator->mouse_placed;
        mouse.x = placed ? cell(x, terms->width) - cell(translator->mouse_x, terms->width) : 0;
        mouse.y = placed ? cell(y, terms->height) - cell(translator->mouse_y, terms->height) : 0;
    }
    translator->mouse_placed = true;
    translator->mouse_x = x;
    translator->mouse_y = y;
    hid_write_mouse(translator->report, &mouse);
    send_report(translator, UIBC_MOUSE);
}

static void set_button(Translator *translator, unsigned button, bool down, double x, double y) {
    if (!!(translator->buttons & 1U << button) == down)
        return;
    translator->buttons ^= 1U << button;
    send_mouse(translator, x, y, 0, 0);
}

/* Down and up name the one pointer that changed, and a move names all. */
static void send_generic_touch(Translator *translator, const Pointer *changed,
                               UibcGenericType type) {
    UibcMessage message = {UIBC_GENERIC, type};
    for (uint8_t id = 0; id < UIBC_MAX_POINTERS; id++) {
        const Pointer *pointer = &translator->pointers[id];
        if (type == UIBC_MOVE ? pointer->route == changed->route : pointer == changed)
            message.touch.pointers[message.touch.count++] =
                (UibcPointer){id, cell(pointer->x, translator->terms.width),
                              cell(pointer->y, translator->terms.height)};
    }
    send_generic(translator, &message);
}

static void send_contacts(Translator *translator, const Pointer *changed, UibcGenericType type) {
    HidContact contacts[UIBC_MAX_POINTERS];
    unsigned count = 0;
    for (uint8_t id = 0; id < UIBC_MAX_POINTERS; id++) {
        const Pointer *pointer = &translator->pointers[id];
        if (pointer->route == changed->route)
            contacts[count++] =
                (HidContact){pointer != changed || type != UIBC_UP, id,
                             cell(pointer->x, HID_RANGE + 1), cell(pointer->y, HID_RANGE + 1)};
    }
    if (!has_screen_per_finger(translator, changed->route->device))
        hid_write_touch(translator->report, changed->route->device, contacts, count);
    else
        for (unsigned i = 0; i < count; i++)
            if (&translator->pointers[contacts[i].id] == changed)
                hid_write_finger(translator->report, &contacts[i]);
    send_report(translator, changed->route->device);
}

static void send_pointer(Translator *translator, Pointer *pointer, UibcGenericType type) {
    if (pointer->route == &hid_mouse && type == UIBC_MOVE)
        send_mouse(translator, pointer->x, pointer->y, 0, 0);
    else if (pointer->route == &hid_mouse)
        set_button(translator, 0, type == UIBC_DOWN, pointer->x, pointer->y);
    else if (pointer->route->category == UIBC_GENERIC)
        send_generic_touch(translator, pointer, type);
    else
        send_contacts(translator, pointer, type);
    if (type == UIBC_UP)
        pointer->route = NULL;
}

static Pointer *find_pointer(Translator *translator, bool is_mouse, uint32_t code) {
    for (size_t i = 0; i < UIBC_MAX_POINTERS; i++) {
        Pointer *pointer = &translator->pointers[i];
        if (pointer->route && pointer->is_mouse == is_mouse && (is_mouse || pointer->code == code))
            return pointer;
    }
    return NULL;
}

/* The lowest id that is free, if the route takes one more pointer. */
static Pointer *find_room(Translator *translator, const Route *route) {
    bool is_generic = route->category == UIBC_GENERIC;
    bool takes_many = route->device == UIBC_MULTI_TOUCH ||
                      (!is_generic && has_screen_per_finger(translator, route->device));
    size_t ids =
        is_generic && translator->terms.has_five_contacts ? FEW_CONTACTS : UIBC_MAX_POINTERS;
    Pointer *room = NULL;
    for (size_t i = ids; i-- > 0;) {
        Pointer *pointer = &translator->pointers[i];
        if (!pointer->route)
            room = pointer;
        else if (pointer->route->category == route->category && !takes_many)
            return NULL;
    }
    return room;
}

static void add_pointer(Translator *translator, const Route *route, bool is_mouse,
                        const InputEvent *event) {
    Pointer *pointer = find_pointer(translator, is_mouse, event->code);
    bool moves = event->type == INPUT_MOTION || event->type == INPUT_TOUCH_MOTION;
    if (pointer && moves) {
        pointer->x = event->x;
        pointer->y = event->y;
        send_pointer(translator, pointer, UIBC_MOVE);
    } else if (pointer && !event->down) {
        send_pointer(translator, pointer, UIBC_UP);
    } else if (!pointer && !moves && event->down && (pointer = find_room(translator, route))) {
        *pointer = (Pointer){route, is_mouse, event->code, event->x, event->y};
        if (route->category == UIBC_GENERIC && translator->terms.moves_before_press)
            send_pointer(translator, pointer, UIBC_MOVE);
        send_pointer(translator, pointer, UIBC_DOWN);
    }
}

static void add_mouse(Translator *translator, const Route *route, const InputEvent *event) {
    unsigned button = event->code - BTN_LEFT;
    if (route == &hid_mouse && event->type == INPUT_MOTION)
        send_mouse(translator, event->x, event->y, 0, 0);
    else if (route == &hid_mouse && button < HID_MOUSE_BUTTONS)
        set_button(translator, button, event->down, event->x, event->y);
    else if (event->type == INPUT_MOTION || event->code == BTN_LEFT)
        add_pointer(translator, route, true, event);
}

/* The whole part of what has gathered, within a limit. The fraction waits for more. */
static int take_whole(double *rest, double added, int limit) {
    double whole = 0;
    *rest = modf(*rest + added, &whole);
    return (int)CLAMP(whole, -limit, limit);
}

static void add_scroll(Translator *translator, const InputEvent *event) {
    bool horizontal = event->code == INPUT_HORIZONTAL;
    bool in_notches = event->type == INPUT_WHEEL;
    double *rest = &translator->scroll_rest[horizontal];
    if (is_selected(translator, UIBC_HIDC, UIBC_MOUSE)) {
        int notches =
            take_whole(rest, event->value / (in_notches ? 1 : PIXELS_PER_NOTCH), HID_MAX_WHEEL);
        if (notches)
            send_mouse(translator, event->x, event->y, horizontal ? 0 : -notches,
                       horizontal ? notches : 0);
    } else if (is_selected(translator, UIBC_GENERIC, UIBC_MOUSE) ||
               is_selected(translator, UIBC_GENERIC, UIBC_GESTURE)) {
        int amount = take_whole(rest, event->value, UIBC_MAX_SCROLL);
        if (amount)
            uibc_writer_add(translator->writer,
                            &(UibcMessage){UIBC_GENERIC, UIBC_SCROLL_VERTICAL + horizontal,
                                           .scroll = {in_notches, amount}});
    }
}

/* The rest is a logarithm, so that the factors that are sent multiply up to the true one. */
static void add_zoom(Translator *translator, const InputEvent *event) {
    double factor = CLAMP(event->value, 1.0 / 64, 64) * exp(translator->zoom_rest);
    uint16_t sent = (uint16_t)lround(factor * UIBC_FRACTION);
    translator->zoom_rest = log(factor * UIBC_FRACTION / sent);
    if (sent != UIBC_FRACTION)
        uibc_writer_add(translator->writer,
                        &(UibcMessage){UIBC_GENERIC, UIBC_ZOOM,
                                       .zoom = {cell(event->x, translator->terms.width),
                                                cell(event->y, translator->terms.height), sent}});
}

static void add_turn(Translator *translator, const InputEvent *event) {
    int turn = take_whole(&translator->turn_rest, event->value * UIBC_FRACTION, INT16_MAX);
    if (turn)
        uibc_writer_add(translator->writer,
                        &(UibcMessage){UIBC_GENERIC, UIBC_ROTATE, .rotation = (int16_t)turn});
}

static void pointers_add(Translator *translator, const InputEvent *event) {
    InputType type = event->type;
    bool is_mouse = type == INPUT_BUTTON || type == INPUT_MOTION;
    bool gestures = is_selected(translator, UIBC_GENERIC, UIBC_GESTURE);
    const Route *route = pointers_route(translator, is_mouse);
    if (is_mouse && route)
        add_mouse(translator, route, event);
    else if ((type == INPUT_TOUCH || type == INPUT_TOUCH_MOTION) && route)
        add_pointer(translator, route, false, event);
    else if (type == INPUT_WHEEL || type == INPUT_SCROLL)
        add_scroll(translator, event);
    else if (type == INPUT_ZOOM && gestures)
        add_zoom(translator, event);
    else if (type == INPUT_ROTATE && gestures)
        add_turn(translator, event);
}

static void pointers_release(Translator *translator) {
    for (size_t i = 0; i < UIBC_MAX_POINTERS; i++)
        if (translator->pointers[i].route)
            send_pointer(translator, &translator->pointers[i], UIBC_UP);
    if (translator->buttons) {
        translator->buttons = 0;
        send_mouse(translator, translator->mouse_x, translator->mouse_y, 0, 0);
    }
}

static void pointers_repeat(Translator *translator, unsigned devices) {
    HidContact lifted[HID_MAX_CONTACTS];
    for (uint8_t id = 0; id < HID_MAX_CONTACTS; id++)
        lifted[id] = (HidContact){false, id};
    if (devices & UIBC_BIT(UIBC_MOUSE))
        send_mouse(translator, translator->mouse_x, translator->mouse_y, 0, 0);
    for (UibcDevice screen = UIBC_SINGLE_TOUCH; screen <= UIBC_MULTI_TOUCH; screen++) {
        bool per_finger = has_screen_per_finger(translator, screen);
        for (int i = 0; devices & UIBC_BIT(screen) && i < (per_finger ? HID_MAX_CONTACTS : 1);
             i++) {
            if (per_finger)
                hid_write_finger(translator->report, &lifted[i]);
            else
                hid_write_touch(translator->report, screen, lifted, hid_contact_limit(screen));
            send_report(translator, screen);
        }
    }
}

/* The public functions. */

Translator *translator_new(UibcWriter *writer) {
    Translator *translator = g_new(Translator, 1);
    *translator = (Translator){writer, .report = g_byte_array_new()};
    return translator;
}

void translator_free(Translator *translator) {
    g_byte_array_unref(translator->report);
    g_free(translator);
}

void translator_start_over(Translator *translator) {
    translator->described = 0;
    unsigned used = translator->used & translator->terms.selected.devices[UIBC_HIDC];

    keys_repeat(translator, used);
    pointers_repeat(translator, used);
    for (unsigned i = 0; i < MIN(translator->up_count, REMEMBERED_UPS); i++)
        if (translator->terms.selected.devices[UIBC_GENERIC])
            uibc_writer_add(translator->writer, &translator->last_ups[i]);
}

void translator_release(Translator *translator) {
    keys_release(translator);
    pointers_release(translator);
}

static bool has_same_style(const TranslatorTerms *a, const TranslatorTerms *b) {
    return a->style.relative_mouse == b->style.relative_mouse &&
           a->style.screen_per_finger == b->style.screen_per_finger;
}

bool translator_terms_same_devices(const TranslatorTerms *a, const TranslatorTerms *b) {
    return uibc_capability_same_devices(&a->selected, &b->selected) && has_same_style(a, b) &&
           a->has_five_contacts == b->has_five_contacts &&
           a->ignores_hid_pointers == b->ignores_hid_pointers;
}

bool translator_terms_have_hid_mouse(const TranslatorTerms *terms) {
    return terms_allow(terms, UIBC_HIDC, UIBC_MOUSE);
}

void translator_set_terms(Translator *translator, const TranslatorTerms *terms) {
    const UibcCapability *old = &translator->terms.selected;
    const UibcCapability *new = &terms->selected;
    if (!translator_terms_same_devices(&translator->terms, terms))
        translator_release(translator);
    if (!has_same_style(&translator->terms, terms))
        translator->described &= ~(UIBC_BIT(UIBC_MOUSE) | UIBC_TOUCH_SCREEN);
    for (UibcDevice device = 0; device < UIBC_DEVICES; device++)
        if (old->paths[device] != new->paths[device] ||
            !uibc_capability_has(new, UIBC_HIDC, device))
            translator->described &= ~UIBC_BIT(device);
    translator->terms = *terms;
}

static double bounded(double value, double least, double most) {
    return isnan(value) ? 0 : CLAMP(value, least, most);
}

void translator_add(Translator *translator, const InputEvent *event) {
    InputEvent sane = *event;
    sane.x = bounded(event->x, 0, 1);
    sane.y = bounded(event->y, 0, 1);
    sane.value = bounded(event->value, -UIBC_MAX_SCROLL, UIBC_MAX_SCROLL);
    if (event->type == INPUT_RELEASE)
        translator_release(translator);
    else if (event->type == INPUT_KEY || event->type == INPUT_AXIS)
        keys_add(translator, &sane);
    else
        pointers_add(translator, &sane);
}

bool translator_find_way(const Translator *translator, const InputEvent *event,
                         unsigned *hid_devices) {
    const Route *route = event->type == INPUT_KEY ? keys_route(translator, event)
                                                  : pointers_route(translator, false);
    if (route && route->category == UIBC_HIDC)
        *hid_devices |= UIBC_BIT(route->device);
    return route != NULL;
}
