#include "lib/uibc/translator-route.h"

bool route_is_allowed(const TranslatorTerms *terms, UibcCategory category, UibcDevice device) {
    const unsigned pointers = UIBC_BIT(UIBC_MOUSE) | UIBC_TOUCH_SCREEN;
    const UibcCapability *selected = &terms->selected;
    bool is_hidc = category == UIBC_HIDC;
    bool is_ignored = is_hidc && UIBC_BIT(device) & pointers && terms->ignores_hid_pointers &&
                      selected->devices[UIBC_GENERIC] & pointers;
    bool is_replaced = is_hidc && device == UIBC_MULTI_TOUCH && terms->style.screen_per_finger &&
                       uibc_capability_has(selected, UIBC_HIDC, UIBC_SINGLE_TOUCH);
    return uibc_capability_has(selected, category, device) && !is_ignored && !is_replaced;
}

bool route_is_selected(const Translator *translator, UibcCategory category, UibcDevice device) {
    return route_is_allowed(&translator->terms, category, device);
}

bool route_has_screen_per_finger(const Translator *translator, UibcDevice device) {
    return device == UIBC_SINGLE_TOUCH && translator->terms.style.screen_per_finger;
}

static void send_hid(Translator *translator, UibcDevice device, bool is_descriptor,
                     GByteArray *value) {
    uibc_writer_add(translator->writer,
                    &(UibcMessage){.category = UIBC_HIDC,
                                   .type = device,
                                   .hid = {translator->terms.selected.paths[device], is_descriptor,
                                           (uint16_t)value->len, value->data}});
    g_byte_array_set_size(value, 0);
}

bool route_describe(Translator *translator, unsigned devices) {
    unsigned before = translator->described;
    UibcCapability possible = uibc_capability_for(devices & ~translator->described);
    for (UibcDevice device = 0; device < UIBC_DEVICES; device++) {
        if (!uibc_capability_has(&possible, UIBC_HIDC, device) ||
            !route_is_selected(translator, UIBC_HIDC, device))
            continue;
        g_autoptr(GByteArray) value = g_byte_array_new();
        hid_write_descriptor(value, device, translator->terms.style);
        send_hid(translator, device, true, value);
        /* A source cannot ask for a feature over UIBC, so Windows expects it unasked. */
        if (UIBC_BIT(device) & UIBC_TOUCH_SCREEN &&
            !route_has_screen_per_finger(translator, device)) {
            hid_write_touch_feature(value, device);
            send_hid(translator, device, false, value);
        }
        translator->described |= UIBC_BIT(device);
    }
    return translator->described != before;
}

void route_send_generic(Translator *translator, const UibcMessage *message) {
    if (message->type == UIBC_UP || message->type == UIBC_KEY_UP)
        translator->last_ups[translator->up_count++ % REMEMBERED_UPS] = *message;
    uibc_writer_add(translator->writer, message);
}

void route_send_report(Translator *translator, UibcDevice device) {
    route_describe(translator, UIBC_BIT(device));
    send_hid(translator, device, false, translator->report);
    translator->used |= UIBC_BIT(device);
}
