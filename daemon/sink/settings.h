#pragma once

#include "base/loop.h"

/* Must not move in memory. */
typedef struct {
    double volume;
    bool mute;
    bool input_off;

    char *path;
    GKeyFile *file; /* NULL if it could not be read, and so is left alone */
    Timer save;
    bool unsaved, has_failed;
} Settings;

/* Reads them from the state directory. Trouble is logged, and gives the defaults. */
void settings_init(Settings *settings, const char *state_dir);
void settings_deinit(Settings *settings);

/* Call it after changing a field. */
void settings_changed(Settings *settings);
