/* One record in the state directory, replaced by each outcome. */
#include "sink/state/history.h"

#define FORMAT_VERSION 2
#define SECTION "outcome"
#define EXCHANGE_SECTION "exchange"
/* A peer that fails to pair again and again should not wear out a memory card. */
#define SAVE_DELAY SECONDS(5)

void outcome_clear(Outcome *outcome) {
    g_free(outcome->stage);
    g_free(outcome->code);
    g_free(outcome->cause);
    g_free(outcome->remedy);
    g_free(outcome->source);
    g_strfreev(outcome->exchange);
    g_free(outcome->exchange_stage);
    g_free(outcome->exchange_code);
    *outcome = (Outcome){0};
}

static void save(void *data) {
    History *history = data;
    const Outcome *outcome = &history->last;
    g_autoptr(GKeyFile) file = g_key_file_new();
    g_key_file_set_int64(file, SECTION, "time", outcome->time);
    g_key_file_set_boolean(file, SECTION, "failed", outcome->failed);
    g_key_file_set_string(file, SECTION, "stage", outcome->stage);
    g_key_file_set_string(file, SECTION, "code", outcome->code);
    g_key_file_set_string(file, SECTION, "cause", outcome->cause);
    g_key_file_set_string(file, SECTION, "remedy", outcome->remedy);
    g_key_file_set_string(file, SECTION, "source", outcome->source);
    if (outcome->exchange) {
        g_key_file_set_string(file, SECTION, "exchange-stage", outcome->exchange_stage);
        g_key_file_set_string(file, SECTION, "exchange-code", outcome->exchange_code);
    }
    for (unsigned i = 0; outcome->exchange && outcome->exchange[i]; i++) {
        g_autofree char *key = g_strdup_printf("%u", i);
        g_autofree char *escaped = g_strescape(outcome->exchange[i], NULL);
        g_key_file_set_value(file, EXCHANGE_SECTION, key, escaped);
    }
    store_save(history->store, STORE_LAST_SESSION, FORMAT_VERSION, file);
    history->is_unsaved = false;
    history->saved_at = usec_now();
}

void history_init(History *history, Store *store) {
    *history = (History){.store = store};
    timer_init(&history->save, save, history);
}

void history_save(History *history) {
    timer_set(&history->save, USEC_NEVER);
    if (history->is_unsaved)
        save(history);
}

void history_save_sparingly(History *history) {
    if (!history->saved_at || usec_now() - history->saved_at > SAVE_DELAY)
        history_save(history);
}

void history_deinit(History *history) {
    history_save(history);
    timer_deinit(&history->save);
    outcome_clear(&history->last);
}

void history_note(History *history, const Failure *failure, const char *source, char **exchange) {
    if (!history->is_unsaved)
        timer_set(&history->save, usec_now() + SAVE_DELAY);
    history->is_unsaved = true;
    g_auto(Outcome) before = history->last;
    Outcome *last = &history->last;
    int64_t now = MAX(g_get_real_time() / SECONDS(1), 1);
    if (failure)
        *last = (Outcome){.time = now,
                          .failed = true,
                          .stage = g_strdup(stage_name(failure->stage)),
                          .code = failure_code_name(failure),
                          .cause = failure_cause(failure),
                          .remedy = failure_remedy(failure),
                          .source = g_strdup(source)};
    else
        *last = (Outcome){.time = now,
                          .failed = false,
                          .stage = g_strdup("teardown"),
                          .code = g_strdup(""),
                          .cause = g_strdup("it ended in good order"),
                          .remedy = g_strdup(""),
                          .source = g_strdup(source)};
    last->exchange = exchange ? g_strdupv(exchange) : g_steal_pointer(&before.exchange);
    last->exchange_stage = g_strdup(exchange ? last->stage : before.exchange_stage);
    last->exchange_code = g_strdup(exchange ? last->code : before.exchange_code);
}

static char *read_text(GKeyFile *file, const char *key) {
    char *text = g_key_file_get_string(file, SECTION, key, NULL);
    return text ? text : g_strdup("");
}

/* Version 1 has no code, and one text in the form "cause; remedy". */
static void read_version_1(GKeyFile *file, Outcome *outcome) {
    g_autofree char *text = read_text(file, "text");
    g_auto(GStrv) parts = g_strsplit(text, "; ", 2);
    outcome->cause = g_strdup(parts[0] ? parts[0] : "");
    outcome->remedy = g_strdup(parts[0] && parts[1] ? parts[1] : "");
}

static char **read_exchange(GKeyFile *file) {
    char **turns = g_key_file_get_keys(file, EXCHANGE_SECTION, NULL, NULL);
    for (char **turn = turns; turn && *turn; turn++) {
        g_autofree char *key = *turn;
        g_autofree char *escaped = g_key_file_get_value(file, EXCHANGE_SECTION, key, NULL);
        *turn = g_strcompress(escaped);
    }
    return turns;
}

bool history_read(const char *state_dir, Outcome *outcome, GError **error) {
    store_wait_for_writer(state_dir);
    g_autoptr(GKeyFile) file = store_load(state_dir, STORE_LAST_SESSION, FORMAT_VERSION, error);
    if (!file)
        return false;
    *outcome = (Outcome){.time = g_key_file_get_int64(file, SECTION, "time", NULL),
                         .failed = g_key_file_get_boolean(file, SECTION, "failed", NULL),
                         .stage = read_text(file, "stage"),
                         .code = read_text(file, "code"),
                         .source = read_text(file, "source"),
                         .exchange = read_exchange(file)};
    if (outcome->exchange) {
        outcome->exchange_stage = read_text(file, "exchange-stage");
        outcome->exchange_code = read_text(file, "exchange-code");
    }
    if (store_version(file) == 1) {
        read_version_1(file, outcome);
    } else {
        outcome->cause = read_text(file, "cause");
        outcome->remedy = read_text(file, "remedy");
    }
    return true;
}
