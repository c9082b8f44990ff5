#include "player/ui/wording.h"

#include "base/language.h"
#include "base/player-protocol.h"

/* Takes ownership of the text. */
static const char *keep(GStringChunk *strings, char *text) {
    g_autofree char *owned = text;
    return g_string_chunk_insert(strings, owned);
}

static char *join_footnotes(GVariant *failures) {
    GString *line = g_string_new(NULL);
    for (size_t i = 0; i < g_variant_n_children(failures); i++) {
        g_autoptr(GVariant) packed = g_variant_get_child_value(failures, i);
        Failure failure = failure_from_variant(packed);
        g_autofree char *sentences = failure_format_sentences(&failure);
        g_string_append_printf(line, "%s%s", i ? " " : "", g_strdelimit(sentences, "\n", ' '));
    }
    return g_string_free(line, FALSE);
}

Notice wording_translate_notice(GVariant *fields, GStringChunk *strings) {
    Notice notice = {0};
    g_autoptr(GVariant) heading = NULL;
    g_autoptr(GVariant) text = NULL;
    g_autoptr(GVariant) footnotes = NULL;
    Failure failure = {0};
    READ_FIELDS(fields, NAMED("kind", "s", &notice.kind), NAMED("heading", "@*", &heading),
                NAMED("text", "@*", &text), NAMED("failure", "F", &failure),
                NAMED("pin", "s", &notice.pin), NAMED("footnotes", "@*", &footnotes),
                NAMED("serial", "u", &notice.serial), NAMED("news", "b", &notice.is_news));
    notice.heading = keep(strings, translate_phrase(heading));
    notice.text =
        keep(strings, failure.code ? failure_format_sentences(&failure) : translate_phrase(text));
    notice.footnote = keep(strings, join_footnotes(footnotes));
    return notice;
}
