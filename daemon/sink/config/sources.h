/* Where the configuration comes from: the file, then what was set over the bus, then the flags. */
#pragma once

#include "sink/config/config.h"
#include "sink/state/store.h"

#define CONFIG_FLAG_ORIGIN "--set"

typedef struct {
    char *file; /* or NULL for the usual places */
    char *state_dir;
    char **assignments; /* or NULL */
} ConfigSources;

void config_sources_clear(ConfigSources *sources);
/* Where the sink remembers things unless it is told otherwise. */
char *config_sources_default_state_dir(void);

/* A configuration key that was set over the bus and cannot be used is logged and skipped, since
 * users do not edit that file. */
Config *config_sources_load(const ConfigSources *sources, GError **error);

/* The configuration as it would be with that value stored for the key or, if the value is NULL,
 * with none stored. */
Config *config_sources_try(const ConfigSources *sources, const char *key, const char *value,
                           GError **error);
/* Gives that change to the store, for one attempt. Fails if the file must be left alone. */
bool config_sources_store(Store *store, const char *key, const char *value, GError **error);
