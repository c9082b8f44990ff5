/* Finds and reads the configuration file, in whichever encoding an editor has saved it. GKeyFile
 * could parse it, but gives no line numbers and does not take byte-order marks. */
#pragma once

#include "sink/config/config.h"

/* Applies a file's configuration keys. An error names the file, the line and the key. */
bool config_file_load(Config *config, const char *path, GError **error);

/* The user's file if there is one, else the system's if there is one, else NULL. */
char *config_file_find(void);
