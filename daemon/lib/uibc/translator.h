/* Turns input events into the generic messages or HID reports that the source has selected, and
 * remembers which keys, buttons and fingers the source believes to be down. `devices` is always a
 * mask of UIBC_BITs. */
#pragma once

#include "lib/uibc/translator-terms.h"

/* The writer must outlive it. */
Translator *translator_new(UibcWriter *writer);
void translator_free(Translator *translator);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Translator, translator_free)

bool translator_terms_same_devices(const TranslatorTerms *a, const TranslatorTerms *b);
/* Releases what is held first, unless the terms have the same devices as before. */
void translator_set_terms(Translator *translator, const TranslatorTerms *terms);
/* Sends the descriptors of those devices that are selected, ahead of their first use, since a
 * source takes some time to set each one up. Returns whether any was new. */
bool translator_describe(Translator *translator, unsigned devices);
/* For a new connection, after translator_release. Its other end knows no descriptor, and may have
 * missed the last releases, so those are sent again. */
void translator_start_over(Translator *translator);

/* Takes any event. Values out of range are clamped or ignored. */
void translator_add(Translator *translator, const InputEvent *event);
/* Releases every key, button and finger that is down. */
void translator_release(Translator *translator);

/* Whether a finger is down, or a button that stands in for one. */
bool translator_is_touching(const Translator *translator);
/* The keys pressed so far whose character no selected device could carry. */
unsigned translator_count_characters_left_out(const Translator *translator);
/* Whether the selection can carry this event. If it goes as a HID device, this sets the bit
 * of that device. */
bool translator_find_way(const Translator *translator, const InputEvent *event,
                         unsigned *hid_devices);
