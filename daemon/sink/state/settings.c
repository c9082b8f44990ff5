#include "sink/state/settings.h"

#include "base/log.h"

#define FORMAT_VERSION 1
#define TRIMS "trim"
#define MAX_TRIMS 64
/* A volume slider sends many changes, which should not wear out a memory card. */
#define SAVE_DELAY SECONDS(1)

static void save(void *data) {
    Settings *settings = data;
    g_key_file_set_double(settings->file, "audio", "volume", settings->volume);
    g_key_file_set_boolean(settings->file, "audio", "mute", settings->mute);
    g_key_file_set_boolean(settings->file, "input", "off", settings->input_off);
    store_save(settings->store, STORE_SETTINGS, FORMAT_VERSION, settings->file);
    settings->unsaved = false;
}

void settings_init(Settings *settings, Store *store) {
    g_autoptr(GError) error = NULL;
    *settings = (Settings){.volume = 1, .store = store};
    timer_init(&settings->save, save, settings);
    settings->file = store_load(store_directory(store), STORE_SETTINGS, FORMAT_VERSION, &error);
    settings->is_left_alone = !settings->file;
    if (!settings->file) {
        log_warning("settings: %s", error->message);
        settings->file = g_key_file_new();
        return;
    }
    double volume = g_key_file_get_double(settings->file, "audio", "volume", &error);
    if (!error && volume >= 0 && volume <= 1)
        settings->volume = volume;
    settings->mute = g_key_file_get_boolean(settings->file, "audio", "mute", NULL);
    settings->input_off = g_key_file_get_boolean(settings->file, "input", "off", NULL);
}

void settings_deinit(Settings *settings) {
    if (settings->unsaved)
        save(settings);
    timer_deinit(&settings->save);
    g_clear_pointer(&settings->file, g_key_file_unref);
}

void settings_changed(Settings *settings) {
    if (settings->is_left_alone || settings->unsaved)
        return;
    settings->unsaved = true;
    timer_set(&settings->save, usec_now() + SAVE_DELAY);
}

bool settings_get_trim(const Settings *settings, const char *output, int *ms) {
    g_autoptr(GError) error = NULL;
    int stored = g_key_file_get_integer(settings->file, TRIMS, output, &error);
    if (!error)
        *ms = stored;
    return !error;
}

void settings_set_trim(Settings *settings, const char *output, const int *ms) {
    g_key_file_remove_key(settings->file, TRIMS, output, NULL);
    gsize count = 0;
    g_auto(GStrv) oldest_first = g_key_file_get_keys(settings->file, TRIMS, &count, NULL);
    if (ms && count >= MAX_TRIMS)
        g_key_file_remove_key(settings->file, TRIMS, oldest_first[0], NULL);
    if (ms)
        g_key_file_set_integer(settings->file, TRIMS, output, *ms);
    settings_changed(settings);
}
