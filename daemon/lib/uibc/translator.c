/* What the keys and the pointers share: the terms, and each HID device's descriptor. */
#include <math.h>

#include "lib/uibc/translator-private.h"

Translator *translator_new(UibcWriter *writer, bool relative_mouse) {
    Translator *translator = g_new(Translator, 1);
    *translator = (Translator){writer, relative_mouse, .report = g_byte_array_new()};
    return translator;
}

void translator_free(Translator *translator) {
    g_byte_array_unref(translator->report);
    g_free(translator);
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
            !translator_has(translator, UIBC_HIDC, device))
            continue;
        g_autoptr(GByteArray) value = g_byte_array_new();
        hid_write_descriptor(value, device, translator->relative_mouse);
        send_hid(translator, device, true, value);
        /* A source cannot ask for a feature over UIBC, so Windows expects it unasked. */
        if (UIBC_BIT(device) & UIBC_TOUCH_SCREEN) {
            hid_write_touch_feature(value, device);
            send_hid(translator, device, false, value);
        }
        translator->described |= UIBC_BIT(device);
    }
    return translator->described != before;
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

void translator_send_generic(Translator *translator, const UibcMessage *message) {
    if (message->type == UIBC_UP || message->type == UIBC_KEY_UP)
        translator->last_ups[translator->up_count++ % REMEMBERED_UPS] = *message;
    uibc_writer_add(translator->writer, message);
}

void translator_send_report(Translator *translator, UibcDevice device) {
    translator_describe(translator, UIBC_BIT(device));
    send_hid(translator, device, false, translator->report);
    translator->used |= UIBC_BIT(device);
}

void translator_release(Translator *translator) {
    keys_release(translator);
    pointers_release(translator);
}

void translator_set_terms(Translator *translator, const TranslatorTerms *terms) {
    const UibcCapability *old = &translator->terms.selected;
    const UibcCapability *new = &terms->selected;
    if (!uibc_capability_same_devices(old, new))
        translator_release(translator);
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
