#include "lib/uibc/translator.h"

#include <math.h>

#include "lib/uibc/translator-keys.h"
#include "lib/uibc/translator-pointers.h"

Translator *translator_new(UibcWriter *writer) {
    Translator *translator = g_new(Translator, 1);
    *translator = (Translator){.writer = writer, .report = g_byte_array_new()};
    return translator;
}

void translator_free(Translator *translator) {
    g_byte_array_unref(translator->report);
    g_free(translator);
}

bool translator_describe(Translator *translator, unsigned devices) {
    return route_describe(translator, devices);
}

bool translator_is_touching(const Translator *translator) {
    return pointers_are_down(translator);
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
                                                  : pointers_find_way(&translator->terms, event);
    if (route && route->category == UIBC_HIDC)
        *hid_devices |= UIBC_BIT(route->device);
    return route != NULL;
}

unsigned translator_count_characters_left_out(const Translator *translator) {
    return translator->characters_left_out;
}
