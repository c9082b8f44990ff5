#include "lib/uibc/capability.h"

#include <string.h>

#include "base/text.h"

const char *const uibc_device_names[UIBC_DEVICES] = {
    "Keyboard", "Mouse",  "SingleTouch", "MultiTouch",
    "Joystick", "Camera", "Gesture",     "RemoteControl",
};
static const char *const category_names[UIBC_CATEGORIES] = {"GENERIC", "HIDC"};
static const char *const list_names[UIBC_CATEGORIES] = {"generic_cap_list", "hidc_cap_list"};
/* No-SP is missing because its number on the wire is not known. */
static const char *const path_names[] = {"Infrared", "USB", "BT", "Zigbee", "Wi-Fi"};

UibcCapability uibc_capability_for(unsigned devices) {
    const unsigned common = UIBC_BIT(UIBC_KEYBOARD) | UIBC_BIT(UIBC_MOUSE) | UIBC_TOUCH_SCREEN;
    UibcCapability capability = {.devices = {
                                     [UIBC_GENERIC] = devices & (common | UIBC_BIT(UIBC_GESTURE)),
                                     [UIBC_HIDC] = devices & (common | UIBC_BIT(UIBC_JOYSTICK) |
                                                              UIBC_BIT(UIBC_REMOTE_CONTROL)),
                                 }};
    /* A mouse can stand in for a finger, but MediaTek's source lets it only if touch is offered. */
    if (devices & UIBC_BIT(UIBC_MOUSE))
        capability.devices[UIBC_GENERIC] |= UIBC_BIT(UIBC_SINGLE_TOUCH);
    memset(capability.paths, UIBC_PATH_USB, sizeof capability.paths);
    return capability;
}

static void add_device(UibcCapability *capability, UibcCategory category, const char *item) {
    g_auto(GStrv) words = text_split(item, "/ \t");
    int device = text_find(words[0], uibc_device_names, UIBC_DEVICES);
    if (device < 0)
        return;
    int path = words[1] ? text_find(words[1], path_names, G_N_ELEMENTS(path_names)) : UIBC_PATH_USB;
    if (category == UIBC_HIDC && path < 0)
        return;
    /* We offered USB, so that is the one to use among several. */
    if (category == UIBC_HIDC &&
        (path == UIBC_PATH_USB || !uibc_capability_has(capability, category, (UibcDevice)device)))
        capability->paths[device] = (uint8_t)path;
    capability->devices[category] |= UIBC_BIT(device);
}

UibcCapability uibc_capability_parse(const char *value) {
    UibcCapability capability = {0};
    bool listed[UIBC_CATEGORIES] = {true, true};
    g_auto(GStrv) fields = text_split(value, ";");
    for (char **field = fields; *field; field++) {
        g_auto(GStrv) words = text_split(*field, "=,");
        for (char **word = words; *word; word++)
            g_strstrip(*word);
        int list = text_find(words[0], list_names, UIBC_CATEGORIES);
        unsigned port = 0;
        if (list >= 0) {
            for (char **item = words + 1; *item; item++)
                add_device(&capability, (UibcCategory)list, *item);
        } else if (text_is(words[0], "input_category_list")) {
            for (UibcCategory category = 0; category < UIBC_CATEGORIES; category++)
                listed[category] = text_find(category_names[category], (const char *const *)words,
                                             g_strv_length(words)) >= 0;
        } else if (text_is(words[0], "port") && text_to_unsigned(words[1], 10, UINT16_MAX, &port)) {
            capability.port = (uint16_t)port;
        }
    }
    for (UibcCategory category = 0; category < UIBC_CATEGORIES; category++)
        if (!listed[category])
            capability.devices[category] = 0;
    return capability;
}

static const char *separator(const GString *text) {
    return text->str[text->len - 1] == '=' ? "" : ", ";
}

char *uibc_capability_format(const UibcCapability *capability) {
    if (!uibc_capability_devices(capability) && !capability->port)
        return g_strdup("none");
    GString *text = g_string_new("input_category_list=");
    if (!uibc_capability_devices(capability))
        g_string_append(text, "none");
    for (UibcCategory category = 0; category < UIBC_CATEGORIES; category++)
        if (capability->devices[category])
            g_string_append_printf(text, "%s%s", separator(text), category_names[category]);

    for (UibcCategory category = 0; category < UIBC_CATEGORIES; category++) {
        g_string_append_printf(text, ";%s=%s", list_names[category],
                               capability->devices[category] ? "" : "none");
        for (UibcDevice device = 0; device < UIBC_DEVICES; device++) {
            if (!uibc_capability_has(capability, category, device))
                continue;
            g_string_append_printf(text, "%s%s", separator(text), uibc_device_names[device]);
            if (category == UIBC_HIDC)
                g_string_append_printf(text, "/%s", path_names[capability->paths[device]]);
        }
    }
    if (capability->port)
        g_string_append_printf(text, ";port=%u", capability->port);
    else
        g_string_append(text, ";port=none");
    return g_string_free(text, FALSE);
}

bool uibc_capability_same_devices(const UibcCapability *a, const UibcCapability *b) {
    return memcmp(a->devices, b->devices, sizeof a->devices) == 0 &&
           memcmp(a->paths, b->paths, sizeof a->paths) == 0;
}
