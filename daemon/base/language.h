/* Translates what is shown on the screen, with gettext. The process's own locale stays "C", so that
 * the log and the bus are English even where they quote a library. */
#pragma once

#include <glib.h>

/* Marks a text for xgettext, where it is translated later. */
#define N_(text) (text)

/* A text that is yet to be translated: its English pattern, the pattern for many or "", and the
 * detail that takes the place of {0}. With a pattern for many, the detail is the number. */
#define PHRASE_TYPE "(sss)"
/* Each is floating. */
#define PHRASE(pattern, detail) g_variant_new(PHRASE_TYPE, pattern, "", detail)
#define COUNTED_PHRASE(one, many, number) g_variant_new(PHRASE_TYPE, one, many, number)

/* Takes the language from the environment. Until then, nothing is translated. */
void language_init(void);
/* Such as "ja"; or "en" if there is no translation. */
const char *language_code(void);

const char *translate(const char *text);
/* Takes a PHRASE_TYPE, and returns a new string. */
char *translate_phrase(GVariant *phrase);
