/* What a translator works from, and what follows from that for pointers. */
#pragma once

#include "lib/uibc/hid.h"
#include "lib/uibc/input-event.h"
#include "lib/uibc/packet.h"

/* What has been negotiated with the source, and what else it needs. */
typedef struct {
    UibcCapability selected;
    unsigned width, height; /* of the negotiated video */
    HidStyle style;
    bool moves_before_press;   /* in generic messages */
    bool has_five_contacts;    /* in generic messages, and not ten */
    bool ignores_hid_pointers; /* though it may have selected them */
    bool ignores_scroll_messages;
} TranslatorTerms;

typedef struct Translator Translator;

/* Whether the mouse goes as a HID mouse, for which the source draws a pointer. */
bool translator_terms_have_hid_mouse(const TranslatorTerms *terms);
/* How many can be down at once. */
unsigned translator_terms_count_fingers(const TranslatorTerms *terms);
/* Whether only a finger can scroll. See lib/uibc/wheel-drag.h. */
bool translator_terms_scroll_by_drag(const TranslatorTerms *terms);
