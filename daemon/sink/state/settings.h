/* What users change while the sink runs, remembered across restarts: the volume, whether input is
 * on, and the lip-sync trims. */
#pragma once

#include "sink/state/store.h"

/* Must not move in memory. */
typedef struct {
    double volume;
    bool mute;
    bool input_off;

    Store *store;
    GKeyFile *file;
    bool is_left_alone; /* the file could not be read, so it is never written */
    Timer save;
    bool unsaved;
} Settings;

/* Reads them from the state directory. Trouble is logged, and gives the defaults. */
void settings_init(Settings *settings, Store *store);
void settings_deinit(Settings *settings);

/* Call it after changing a field. */
void settings_changed(Settings *settings);

/* The lip-sync trim of an output, if one is stored. Setting NULL removes it. */
bool settings_get_trim(const Settings *settings, const char *output, int *ms);
void settings_set_trim(Settings *settings, const char *output, const int *ms);
