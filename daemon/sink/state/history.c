/* One record in the state directory, replaced by each outcome. */
#include "sink/state/history.h"

#include <string.h>

#include "base/log.h"
#include "sink/state/store.h"

#define FORMAT_VERSION 1
#define FILE_NAME "last-session"
#define GROUP "outcome"
/* A write waits for the disk. It should not delay a first picture, and a stranger who fails to pair
 * again and again should not wear out a memory card. */
#define SAVE_DELAY SECONDS(5)

void outcome_clear(Outcome *outcome) {
    g_free(outcome->stage);
    g_free(outcome->text);
    g_free(outcome->source);
    *outcome = (Outcome){0};
}

static void save(void *data) {
    History *history = data;
    const Outcome *outcome = &history->unsaved;
    g_autofree char *path = g_build_filename(history->state_dir, FILE_NAME, NULL);
    g_autoptr(GError) error = NULL;
    g_autoptr(GKeyFile) file = g_key_file_new();
    g_key_file_set_int64(file, GROUP, "time", outcome->time);
    g_key_file_set_boolean(file, GROUP, "failed", outcome->failed);
    g_key_file_set_string(file, GROUP, "stage", outcome->stage);
    g_key_file_set_string(file, GROUP, "text", outcome->text);
    g_key_file_set_string(file, GROUP, "source", outcome->source);
    if (!store_save(path, FORMAT_VERSION, file, &error))
        log_warning("history: the session's outcome was not saved: %s", error->message);
    outcome_clear(&history->unsaved);
}

void history_init(History *history, const char *state_dir) {
    *history = (History){g_strdup(state_dir)};
    timer_init(&history->save, save, history);
}

void history_save(History *history) {
    timer_set(&history->save, USEC_NEVER);
    if (history->unsaved.time)
        save(history);
}

void history_deinit(History *history) {
    history_save(history);
    timer_deinit(&history->save);
    g_free(history->state_dir);
}

void history_note(History *history, bool failed, const char *text, const char *source) {
    if (!history->unsaved.time)
        timer_set(&history->save, usec_now() + SAVE_DELAY);
    outcome_clear(&history->unsaved);
    size_t stage = strcspn(text, ":");
    history->unsaved =
        (Outcome){MAX(g_get_real_time() / SECONDS(1), 1), failed, g_strndup(text, stage),
                  g_strdup(text + stage + strspn(text + stage, ": ")), g_strdup(source)};
}

static char *read_text(GKeyFile *file, const char *key) {
    char *text = g_key_file_get_string(file, GROUP, key, NULL);
    return text ? text : g_strdup("");
}

bool history_read(const char *state_dir, Outcome *outcome, GError **error) {
    g_autofree char *path = g_build_filename(state_dir, FILE_NAME, NULL);
    g_autoptr(GKeyFile) file = store_load(path, FORMAT_VERSION, error);
    if (file)
        *outcome =
            (Outcome){g_key_file_get_int64(file, GROUP, "time", NULL),
                      g_key_file_get_boolean(file, GROUP, "failed", NULL), read_text(file, "stage"),
                      read_text(file, "text"), read_text(file, "source")};
    return file != NULL;
}
