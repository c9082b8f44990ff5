#include "base/failure.h"

#include <string.h>

#include "base/language.h"
#include "base/log.h"
#include "base/text.h"

static const struct {
    const char *name;
    Stage stage;
    const char *cause, *remedy;
} entries[FAILURE_CODES] = {
    {"NONE", 0, "", ""},
#define ENTRY(name, stage, cause, remedy) {#name, STAGE_##stage, cause, remedy},
#include "base/failure-list.h"
#undef ENTRY
};

static const Failure none;

const char *stage_name(Stage stage) {
    static const char *const names[STAGES] = {
        [STAGE_WIFI] = "wifi",       [STAGE_LAN] = "lan",         [STAGE_PAIRING] = "pairing",
        [STAGE_DEVICES] = "devices", [STAGE_ADDRESS] = "address", [STAGE_LINK] = "link",
        [STAGE_START] = "start",     [STAGE_CONNECT] = "connect", [STAGE_RTSP] = "RTSP",
        [STAGE_STREAM] = "stream",   [STAGE_DECODER] = "decoder", [STAGE_PICTURE] = "picture",
        [STAGE_DISPLAY] = "display", [STAGE_SOUND] = "sound",     [STAGE_INPUT] = "input",
        [STAGE_VOICE] = "voice",     [STAGE_MULTIROOM] = "group", [STAGE_SNAPSHOT] = "snapshot",
        [STAGE_RECORD] = "record",   [STAGE_PLAYER] = "player",   [STAGE_DAEMON] = "daemon"};
    return names[stage];
}

Failure failure_new(FailureCode code, const char *const details[FAILURE_DETAILS]) {
    Failure failure = {.code = code, .stage = entries[code].stage};
    for (size_t i = 0; i < FAILURE_DETAILS && details[i]; i++) {
        g_autofree char *clean = text_clean(details[i], FAILURE_DETAIL_SIZE - sizeof "…");
        g_strlcpy(failure.details[i], clean, FAILURE_DETAIL_SIZE);
    }
    return failure;
}

const char *failure_write_number(char text[24], long long number) {
    g_snprintf(text, 24, "%lld", number);
    return text;
}

const Failure *failure_if_any(const Failure *failure) {
    return failure->code != FAILURE_NONE ? failure : NULL;
}

bool failure_set(Failure *failure, const Failure *value) {

    value = value ? value : &none;
    bool differs = failure->code != value->code || failure->stage != value->stage ||
                   memcmp(failure->details, value->details, sizeof value->details) != 0;
    *failure = *value;
    return differs;
}

Failure failure_at(Stage stage, const Failure *failure) {
    Failure moved = *failure;
    moved.stage = stage;
    return moved;
}

typedef Failure FailureErrorPrivate;

static void failure_error_private_init(Failure *failure) {
}

static void failure_error_private_copy(const Failure *from, Failure *to) {
    *to = *from;
}

static void failure_error_private_clear(Failure *failure) {
}

GQuark failure_error_quark(void);
G_DEFINE_EXTENDED_ERROR(FailureError, failure_error)

bool failure_to_error(GError **error, const Failure *failure) {
    g_autofree char *message = failure_explain(failure);
    GError *made = g_error_new_literal(failure_error_quark(), (int)failure->code, message);
    *failure_error_get_private(made) = *failure;
    g_propagate_error(error, made);
    return false;
}

Failure failure_from_error(const GError *error, FailureCode fallback) {
    if (error->domain == failure_error_quark())
        return failure_at(entries[fallback].stage, failure_error_get_private(error));
    return *FAILURE(fallback, error->message);
}

GVariant *failure_to_variant(const Failure *failure) {
    failure = failure ? failure : &none;
    return g_variant_new(FAILURE_TYPE, failure->code, failure->stage, failure->details[0],
                         failure->details[1], failure->details[2]);
}

Failure failure_from_variant(GVariant *variant) {
    guint32 code = FAILURE_CODES;
    guint32 stage = 0;
    const char *details[FAILURE_DETAILS] = {0};
    if (variant && g_variant_is_of_type(variant, G_VARIANT_TYPE(FAILURE_TYPE)))
        g_variant_get(variant, "(uu&s&s&s)", &code, &stage, &details[0], &details[1], &details[2]);
    if (code >= FAILURE_CODES || stage >= STAGES)
        return *FAILURE(FAILURE_PLAYER_GARBLED);
    Failure failure = failure_new(code, details);
    return code == FAILURE_NONE ? none : failure_at(stage, &failure);
}

char *failure_code_name(const Failure *failure) {
    return g_strdelimit(g_ascii_strdown(entries[failure->code].name, -1), "_", '-');
}

static char *fill_in(const char *pattern, const Failure *failure) {
    const char *details[] = {failure->details[0], failure->details[1], failure->details[2]};
    return text_fill_in(pattern, details, G_N_ELEMENTS(details));
}

char *failure_cause(const Failure *failure) {
    return fill_in(entries[failure->code].cause, failure);
}

char *failure_remedy(const Failure *failure) {
    return fill_in(entries[failure->code].remedy, failure);
}

char *failure_explain(const Failure *failure) {
    g_autofree char *cause = failure_cause(failure);
    g_autofree char *remedy = failure_remedy(failure);
    return g_strconcat(cause, *remedy ? "; " : "", remedy, NULL);
}

char *failure_format(const Failure *failure) {
    if (!failure)
        return g_strdup("");
    g_autofree char *explanation = failure_explain(failure);
    return g_strconcat(stage_name(failure->stage), ": ", explanation, NULL);
}

char *failure_format_all(const GArray *failures) {
    GString *text = g_string_new(NULL);
    for (unsigned i = 0; i < failures->len; i++) {
        g_autofree char *each = failure_format(&g_array_index(failures, Failure, i));
        g_string_append_printf(text, "%s%s", i ? ". " : "", each);
    }
    return g_string_free(text, FALSE);
}

/* A detail, such as an interface's name, keeps its case. So does a program's name or a key. */
static char *as_sentence(const char *english, const Failure *failure) {
    const char *pattern = translate(english);
    Failure translated = *failure;
    /* There, the first detail may be one of our own phrases. */
    if (failure->stage == STAGE_RTSP)
        g_strlcpy(translated.details[0], translate(failure->details[0]), FAILURE_DETAIL_SIZE);
    g_autoptr(GString) text = g_string_new(NULL);
    if (*pattern && !g_regex_match_simple("^(\\{|mirasink|[a-z]+[._][a-z])", pattern, 0, 0)) {
        g_string_append_unichar(text, g_unichar_toupper(g_utf8_get_char(pattern)));
        pattern = g_utf8_next_char(pattern);
    }
    g_autofree char *rest = fill_in(pattern, &translated);
    /* TRANSLATORS: This makes a sentence of a failure's cause, or of its remedy. */
    return text_fill_in(translate("{0}."), (const char *[]){g_string_append(text, rest)->str}, 1);
}

char *failure_format_sentences(const Failure *failure) {
    const char *remedy_pattern = entries[failure->code].remedy;
    g_autofree char *cause = as_sentence(entries[failure->code].cause, failure);
    g_autofree char *remedy = *remedy_pattern ? as_sentence(remedy_pattern, failure) : NULL;
    return g_strjoin("\n", cause, remedy, NULL);
}

void failure_log(int priority, const Failure *failure) {
    g_autofree char *text = failure_format(failure);
    log_write(priority, "%s", text);
}
