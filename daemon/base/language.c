#include "base/language.h"

#include <libintl.h>
#include <locale.h>
#include <stdlib.h>

#include "base/text.h"

#define DOMAIN "mirasink"

static locale_t users_locale;

void language_init(void) {
    users_locale = newlocale(LC_MESSAGES_MASK, "", (locale_t)0);
    bindtextdomain(DOMAIN, LOCALEDIR);
    bind_textdomain_codeset(DOMAIN, "UTF-8");
}

/* `many` is NULL for a text that has no number. */
static const char *look_up(const char *one, const char *many, unsigned long number) {
    /* The empty text would give the catalogue's header. */
    if (!users_locale || !*one)
        return many && number != 1 ? many : one;
    locale_t before = uselocale(users_locale);
    const char *found = many ? dngettext(DOMAIN, one, many, number) : dgettext(DOMAIN, one);
    uselocale(before);
    return found;
}

const char *translate(const char *text) {
    return look_up(text, NULL, 0);
}

const char *language_code(void) {
    /* TRANSLATORS: The code of your language. It decides which forms of the letters are drawn. */
    return translate("en");
}

char *translate_phrase(GVariant *phrase) {
    const char *one = NULL;
    const char *many = NULL;
    const char *detail = NULL;
    g_variant_get(phrase, "(&s&s&s)", &one, &many, &detail);
    return text_fill_in(look_up(one, *many ? many : NULL, strtoul(detail, NULL, 10)), &detail, 1);
}
