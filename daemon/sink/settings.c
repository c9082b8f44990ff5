/* What users change while the sink runs, remembered across restarts. */
#include "sink/settings.h"

#include "base/log.h"
#include "sink/store.h"

#define FORMAT_VERSION 1
/* A volume slider sends many changes, and each write waits for the disk. */
#define SAVE_DELAY SECONDS(1)
#define RETRY_DELAY SECONDS(60)

static void save(void *data) {
    Settings *settings = data;
    g_autoptr(GError) error = NULL;
    g_key_file_set_double(settings->file, "audio", "volume", settings->volume);
    g_key_file_set_boolean(settings->file, "audio", "mute", settings->mute);
    g_key_file_set_boolean(settings->file, "input", "off", settings->input_off);
    bool had_failed = settings->has_failed;
    settings->has_failed = !store_save(settings->path, FORMAT_VERSION, settings->file, &error);
    settings->unsaved = false;
    if (error && !had_failed)
        log_warning("settings: not saved: %s; trying again each minute", error->message);
    timer_set(&settings->save, error ? usec_now() + RETRY_DELAY : USEC_NEVER);
}

void settings_init(Settings *settings, const char *state_dir) {
    g_autoptr(GError) error = NULL;
    *settings = (Settings){.volume = 1, .path = g_build_filename(state_dir, "settings", NULL)};
    timer_init(&settings->save, save, settings);
    settings->file = store_load(settings->path, FORMAT_VERSION, &error);
    if (!settings->file) {
        log_warning("settings: %s", error->message);
        return;
    }
    double volume = g_key_file_get_double(settings->file, "audio", "volume", &error);
    if (!error && volume >= 0 && volume <= 1)
        settings->volume = volume;
    settings->mute = g_key_file_get_boolean(settings->file, "audio", "mute", NULL);
    settings->input_off = g_key_file_get_boolean(settings->file, "input", "off", NULL);
}

void settings_deinit(Settings *settings) {
    if (settings->unsaved || settings->has_failed)
        save(settings);
    timer_deinit(&settings->save);
    g_clear_pointer(&settings->file, g_key_file_unref);
    g_free(settings->path);
}

void settings_changed(Settings *settings) {
    if (!settings->file || settings->unsaved)
        return;
    settings->unsaved = true;
    timer_set(&settings->save, usec_now() + SAVE_DELAY);
}
