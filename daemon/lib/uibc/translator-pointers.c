#include "lib/uibc/translator-pointers.h"

#include <math.h>

#define FEW_CONTACTS 5
/* What libinput counts for one click of a wheel. */
#define PIXELS_PER_NOTCH 15.0

static const Route hid_mouse = {UIBC_HIDC, UIBC_MOUSE};
static const Route hid_multi = {UIBC_HIDC, UIBC_MULTI_TOUCH};
static const Route hid_single = {UIBC_HIDC, UIBC_SINGLE_TOUCH};
static const Route generic_mouse = {UIBC_GENERIC, UIBC_MOUSE};
static const Route generic_gesture = {UIBC_GENERIC, UIBC_GESTURE};
static const Route generic_multi = {UIBC_GENERIC, UIBC_MULTI_TOUCH};
static const Route generic_single = {UIBC_GENERIC, UIBC_SINGLE_TOUCH};

/* Returns NULL if the source has selected no device that can point. */
static const Route *pointers_route(const TranslatorTerms *terms, bool is_mouse) {
    static const Route *const preferences[2][6] = {
        {&generic_multi, &hid_multi, &generic_single, &hid_single, &hid_mouse, &generic_mouse},
        {&hid_mouse, &generic_multi, &generic_mouse, &generic_single, &hid_multi, &hid_single},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(preferences[0]); i++) {
        const Route *route = preferences[is_mouse][i];
        /* A relative mouse cannot be put where a finger is. */
        bool misses = !is_mouse && route == &hid_mouse && terms->style.relative_mouse;
        if (!misses && route_is_allowed(terms, route->category, route->device))
            return route;
    }
    return NULL;
}

bool translator_terms_have_hid_mouse(const TranslatorTerms *terms) {
    return route_is_allowed(terms, UIBC_HIDC, UIBC_MOUSE);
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
    route_send_report(translator, UIBC_MOUSE);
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
    UibcMessage message = {.category = UIBC_GENERIC, .type = type};
    for (uint8_t id = 0; id < UIBC_MAX_POINTERS; id++) {
        const Pointer *pointer = &translator->pointers[id];
        if (type == UIBC_MOVE ? pointer->route == changed->route : pointer == changed)
            message.touch.pointers[message.touch.count++] =
                (UibcPointer){id, cell(pointer->x, translator->terms.width),
                              cell(pointer->y, translator->terms.height)};
    }
    route_send_generic(translator, &message);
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
    if (!route_has_screen_per_finger(translator, changed->route->device))
        hid_write_touch(translator->report, changed->route->device, contacts, count);
    else
        for (unsigned i = 0; i < count; i++)
            if (&translator->pointers[contacts[i].id] == changed)
                hid_write_finger(translator->report, &contacts[i]);
    route_send_report(translator, changed->route->device);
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

static unsigned count_ids(const TranslatorTerms *terms, const Route *route) {
    return route->category == UIBC_GENERIC && terms->has_five_contacts ? FEW_CONTACTS
                                                                       : UIBC_MAX_POINTERS;
}

static bool takes_many(const TranslatorTerms *terms, const Route *route) {
    return route->device == UIBC_MULTI_TOUCH ||
           (route == &hid_single && terms->style.screen_per_finger);
}

unsigned translator_terms_count_fingers(const TranslatorTerms *terms) {
    const Route *route = pointers_route(terms, false);
    return !route ? 0 : takes_many(terms, route) ? count_ids(terms, route) : 1;
}

/* The lowest id that is free, if the route takes one more pointer. */
static Pointer *find_room(Translator *translator, const Route *route) {
    size_t ids = count_ids(&translator->terms, route);
    Pointer *room = NULL;
    for (size_t i = ids; i-- > 0;) {
        Pointer *pointer = &translator->pointers[i];
        if (!pointer->route)
            room = pointer;
        else if (pointer->route->category == route->category &&
                 !takes_many(&translator->terms, route))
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

bool pointers_are_down(const Translator *translator) {
    for (size_t i = 0; i < UIBC_MAX_POINTERS; i++)
        if (translator->pointers[i].route)
            return true;
    return false;
}

static void hover(Translator *translator, const InputEvent *event) {
    UibcPointer at = {0, cell(event->x, translator->terms.width),
                      cell(event->y, translator->terms.height)};
    route_send_generic(
        translator,
        &(UibcMessage){.category = UIBC_GENERIC, .type = UIBC_MOVE, .touch = {1, {at}}});
}

static void add_mouse(Translator *translator, const Route *route, const InputEvent *event) {
    unsigned button = event->code - BTN_LEFT;
    if (route == &hid_mouse && event->type == INPUT_MOTION)
        send_mouse(translator, event->x, event->y, 0, 0);
    else if (route == &hid_mouse && button < HID_MOUSE_BUTTONS)
        set_button(translator, button, event->down, event->x, event->y);
    else if (event->type == INPUT_MOTION && !pointers_are_down(translator) &&
             route_is_selected(translator, UIBC_GENERIC, UIBC_MOUSE))
        hover(translator, event);
    else if (event->type == INPUT_MOTION || event->code == BTN_LEFT)
        add_pointer(translator, route, true, event);
}

/* The whole part of what has gathered, within a limit. The fraction waits for more. */
static int take_whole(double *rest, double added, int limit) {
    double whole = 0;
    *rest = modf(*rest + added, &whole);
    return (int)CLAMP(whole, -limit, limit);
}

static bool takes_scroll_messages(const TranslatorTerms *terms) {
    return route_is_allowed(terms, UIBC_GENERIC, UIBC_MOUSE) ||
           route_is_allowed(terms, UIBC_GENERIC, UIBC_GESTURE);
}

bool translator_terms_scroll_by_drag(const TranslatorTerms *terms) {
    const Route *route = pointers_route(terms, false);
    return route && UIBC_BIT(route->device) & UIBC_TOUCH_SCREEN &&
           !translator_terms_have_hid_mouse(terms) &&
           (terms->ignores_scroll_messages || !takes_scroll_messages(terms));
}

static void add_scroll(Translator *translator, const InputEvent *event) {
    bool horizontal = event->code == INPUT_HORIZONTAL;
    bool in_notches = event->type == INPUT_WHEEL;
    double *rest = &translator->scroll_rest[horizontal];
    if (route_is_selected(translator, UIBC_HIDC, UIBC_MOUSE)) {
        int notches =
            take_whole(rest, event->value / (in_notches ? 1 : PIXELS_PER_NOTCH), HID_MAX_WHEEL);
        if (notches)
            send_mouse(translator, event->x, event->y, horizontal ? 0 : -notches,
                       horizontal ? notches : 0);
    } else if (takes_scroll_messages(&translator->terms)) {
        unsigned span = horizontal ? translator->terms.width : translator->terms.height;
        double scale = !in_notches && event->span ? (double)span / event->span : 1;
        int amount = take_whole(rest, event->value * scale, UIBC_MAX_SCROLL);
        if (amount)
            uibc_writer_add(translator->writer,
                            &(UibcMessage){.category = UIBC_GENERIC,
                                           .type = UIBC_SCROLL_VERTICAL + horizontal,
                                           .scroll = {in_notches, amount}});
    }
}

/* The rest is a logarithm, so that the factors that are sent multiply up to the true one. */
static void add_zoom(Translator *translator, const InputEvent *event) {
    double factor =
        CLAMP(event->value, 1.0 / UIBC_MAX_ZOOM, UIBC_MAX_ZOOM) * exp(translator->zoom_rest);
    uint16_t sent = (uint16_t)lround(factor * UIBC_FRACTION);
    translator->zoom_rest = log(factor * UIBC_FRACTION / sent);
    if (sent != UIBC_FRACTION)
        uibc_writer_add(translator->writer,
                        &(UibcMessage){.category = UIBC_GENERIC,
                                       .type = UIBC_ZOOM,
                                       .zoom = {cell(event->x, translator->terms.width),
                                                cell(event->y, translator->terms.height), sent}});
}

static void add_turn(Translator *translator, const InputEvent *event) {
    int turn = take_whole(&translator->turn_rest, event->value * UIBC_FRACTION, INT16_MAX);
    if (turn)
        uibc_writer_add(translator->writer, &(UibcMessage){.category = UIBC_GENERIC,
                                                           .type = UIBC_ROTATE,
                                                           .rotation = (int16_t)turn});
}

void pointers_add(Translator *translator, const InputEvent *event) {
    InputType type = event->type;
    bool is_mouse = type == INPUT_BUTTON || type == INPUT_MOTION;
    bool gestures = route_is_selected(translator, UIBC_GENERIC, UIBC_GESTURE);
    const Route *route = pointers_route(&translator->terms, is_mouse);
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

const Route *pointers_find_way(const TranslatorTerms *terms, const InputEvent *event) {
    bool has_hid_mouse = translator_terms_have_hid_mouse(terms);
    switch (event->type) {
    case INPUT_BUTTON:
        return event->code == BTN_LEFT || has_hid_mouse ? pointers_route(terms, true) : NULL;
    case INPUT_MOTION:
        return has_hid_mouse                                       ? &hid_mouse
               : route_is_allowed(terms, UIBC_GENERIC, UIBC_MOUSE) ? &generic_mouse
                                                                   : NULL;
    case INPUT_WHEEL:
    case INPUT_SCROLL:
        return has_hid_mouse                            ? &hid_mouse
               : translator_terms_scroll_by_drag(terms) ? pointers_route(terms, false)
               : takes_scroll_messages(terms)           ? &generic_mouse
                                                        : NULL;
    case INPUT_ZOOM:
    case INPUT_ROTATE:
        return route_is_allowed(terms, UIBC_GENERIC, UIBC_GESTURE) ? &generic_gesture : NULL;
    default:
        return pointers_route(terms, false);
    }
}

void pointers_release(Translator *translator) {
    for (size_t i = 0; i < UIBC_MAX_POINTERS; i++)
        if (translator->pointers[i].route)
            send_pointer(translator, &translator->pointers[i], UIBC_UP);
    if (translator->buttons) {
        translator->buttons = 0;
        send_mouse(translator, translator->mouse_x, translator->mouse_y, 0, 0);
    }
}

void pointers_repeat(Translator *translator, unsigned devices) {
    HidContact lifted[HID_MAX_CONTACTS];
    for (uint8_t id = 0; id < HID_MAX_CONTACTS; id++)
        lifted[id] = (HidContact){.down = false, .id = id};
    if (devices & UIBC_BIT(UIBC_MOUSE))
        send_mouse(translator, translator->mouse_x, translator->mouse_y, 0, 0);
    for (UibcDevice screen = UIBC_SINGLE_TOUCH; screen <= UIBC_MULTI_TOUCH; screen++) {
        bool per_finger = route_has_screen_per_finger(translator, screen);
        for (int i = 0; devices & UIBC_BIT(screen) && i < (per_finger ? HID_MAX_CONTACTS : 1);
             i++) {
            if (per_finger)
                hid_write_finger(translator->report, &lifted[i]);
            else
                hid_write_touch(translator->report, screen, lifted, hid_contact_limit(screen));
            route_send_report(translator, screen);
        }
    }
}
