/* The kinds of source, their habits (docs/input.md) and their signs (docs/wire-formats.md). */
#pragma once

#include <stdbool.h>

#include "lib/discovery/device-category.h"

/* In the order of the words of source.kind. */
typedef enum {
    SOURCE_UNKNOWN,
    SOURCE_WINDOWS,
    SOURCE_ANDROID,
    SOURCE_GNOME,
    SOURCE_MIRASINK,
    SOURCE_KINDS,
} SourceKind;

typedef struct {
    const char *name;
    bool needs_relative_mouse;
    /* MediaTek's rules. Each holds unless the sink's answer to M3 has that generic device. */
    bool presses_only_after_move_without_touch, ignores_hidc_without_keyboard;
    bool ignores_scroll_messages;    /* as MediaTek does, but a finger scrolls any phone */
    bool takes_ten_generic_contacts; /* and not just five */
    bool takes_tcp;                  /* for RTP */
    bool tears_down_presentation;    /* and refuses a TEARDOWN for the stream's URL */
} SourceHabits;

/* What is known of a source, with the strongest sign first. Zero is the initial state. */
typedef struct {
    SourceKind by_setting, by_product, by_m3;
    DeviceCategory category;
} SourceSigns;

/* Takes a Server or User-Agent header. */
void source_signs_note_product(SourceSigns *signs, const char *product);
/* Takes a name that the source asks for in M3. */
void source_signs_note_question(SourceSigns *signs, const char *name);
/* Which sign has decided: setting, product, m3, device-type or none. */
const char *source_signs_basis(const SourceSigns *signs);
const SourceHabits *source_signs_habits(const SourceSigns *signs);
