/* The table of configuration keys: their names, their defaults, and how each value is read. */
#pragma once

#include "sink/config/values.h"

typedef struct ConfigKey ConfigKey;
struct ConfigKey {
    const char *name, *default_value;
    /* Stores the value's meaning, and may tidy its spelling in place. */
    bool (*read)(Config *config, const ConfigKey *key, char *value);
    size_t field;
    const char *expected;
    bool is_free_text; /* so a # in it starts no comment */
    bool is_secret;
};

extern const ConfigKey config_keys[];
extern const size_t config_key_count;
