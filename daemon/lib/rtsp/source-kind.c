#include "lib/rtsp/source-kind.h"

#include <glib.h>
#include <string.h>

#define MAX_SIGNS 2
/* Windows always gives itself away, and many phones never do. So an unknown source is one. */
#define PHONE_HABITS \
    .needs_relative_mouse = true, .presses_only_after_move_without_touch = true, \
    .ignores_hidc_without_keyboard = true, .ignores_scroll_messages = true

static const struct {
    SourceHabits habits;
    const char *products[MAX_SIGNS];  /* parts of the Server or User-Agent header */
    const char *questions[MAX_SIGNS]; /* beginnings of names in M3 */
    DeviceCategory category;
} kinds[SOURCE_KINDS] = {
    [SOURCE_UNKNOWN] = {.habits = {.name = "unknown", PHONE_HABITS}},
    [SOURCE_WINDOWS] = {{.name = "windows"},
                        {"MSMiracastSource", "WiDiApp"},
                        {"microsoft_", "intel_"},
                        DEVICE_COMPUTER},
    [SOURCE_ANDROID] = {{.name = "android", PHONE_HABITS, .takes_tcp = true},
                        {"stagefright", "AllShareCast"},
                        {"wfd_sec_", "wd_initial_buffer"},
                        DEVICE_TELEPHONE},
    [SOURCE_GNOME] = {.habits = {.name = "gnome", .tears_down_presentation = true},
                      .products = {"GStreamer RTSP server"}},
    [SOURCE_MIRASINK] = {.habits = {.name = "mirasink", .takes_ten_generic_contacts = true},
                         .products = {"mirasink"}},
};

void source_signs_note_product(SourceSigns *signs, const char *product) {
    for (SourceKind kind = 0; kind < SOURCE_KINDS && !signs->by_product; kind++)
        for (int i = 0; i < MAX_SIGNS && kinds[kind].products[i]; i++)
            if (strstr(product, kinds[kind].products[i]))
                signs->by_product = kind;
}

/* A phone may ask for one of Intel's names too, but Windows never asks for a phone maker's. */
void source_signs_note_question(SourceSigns *signs, const char *name) {
    for (SourceKind kind = signs->by_m3; kind < SOURCE_KINDS; kind++)
        for (int i = 0; i < MAX_SIGNS && kinds[kind].questions[i]; i++)
            if (g_str_has_prefix(name, kinds[kind].questions[i]))
                signs->by_m3 = kind;
}

static SourceKind kind_of_category(DeviceCategory category) {
    for (SourceKind kind = 0; kind < SOURCE_KINDS; kind++)
        if (kinds[kind].category == category)
            return kind;
    return SOURCE_UNKNOWN;
}

static SourceKind source_signs_kind(const SourceSigns *signs) {
    return signs->by_setting   ? signs->by_setting
           : signs->by_product ? signs->by_product
           : signs->by_m3      ? signs->by_m3
                               : kind_of_category(signs->category);
}

const char *source_signs_basis(const SourceSigns *signs) {
    return signs->by_setting                   ? "setting"
           : signs->by_product                 ? "product"
           : signs->by_m3                      ? "m3"
           : kind_of_category(signs->category) ? "device-type"
                                               : "none";
}

const SourceHabits *source_signs_habits(const SourceSigns *signs) {
    return &kinds[source_signs_kind(signs)].habits;
}
