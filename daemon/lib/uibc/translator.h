/* Turns input events into the UIBC messages that the source has selected, and remembers what the
 * source believes to be held. */
#pragma once

#include "lib/uibc/input-event.h"
#include "lib/uibc/packet.h"

typedef struct {
    UibcCapability selected;
    unsigned width, height; /* of the negotiated video */
} TranslatorTerms;

typedef struct Translator Translator;

/* The writer must outlive it. */
Translator *translator_new(UibcWriter *writer, bool relative_mouse);
void translator_free(Translator *translator);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Translator, translator_free)

/* Releases what is held first, if the selection differs. */
void translator_set_terms(Translator *translator, const TranslatorTerms *terms);
/* Sends the descriptors of those devices that are selected, ahead of their first use, since a
 * source takes a moment to set each one up. Returns whether any was new. */
bool translator_describe(Translator *translator, unsigned devices);
/* For a new connection, after translator_release. Its other end knows no descriptor, and may have
 * missed the last releases, so those are sent again. */
void translator_start_over(Translator *translator);

/* Takes any event, also a senseless one. */
void translator_add(Translator *translator, const InputEvent *event);
void translator_release(Translator *translator);

/* Whether a key or a finger has any way to the source. If it is a HID device, sets that bit. */
bool translator_find_way(const Translator *translator, const InputEvent *event,
                         unsigned *hid_devices);
