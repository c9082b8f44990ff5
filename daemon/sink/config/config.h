/* Makes, sets and prints a configuration. */
#pragma once

#include "base/failure.h"
#include "sink/config/values.h"

#define CONFIG_STORED_ORIGIN "mirasinkctl set"

/* With every configuration key at its default. */
Config *config_new(void);
void config_free(Config *config);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Config, config_free)

/* The key is SECTION.KEY in any letter case, and the value is UTF-8. `origin`, such as "FILE:LINE",
 * is stored and opens any error. */
bool config_set(Config *config, const char *key, const char *value, const char *origin,
                GError **error);
/* The same for a stored value. One that is not valid is noted as being ignored. */
bool config_set_stored(Config *config, const char *key, const char *value, GError **error);
/* Goes back to what the stored value overrides. Returns false if no stored value is in use. */
bool config_ignore_stored(Config *config, const char *key, const char *objection);
/* Undoes that. */
void config_heed_stored(Config *config, const char *key);
/* Ignores the stored values that `other` ignores, but for one key, which may be NULL. */
void config_ignore_as(Config *config, const Config *other, const char *except);
/* Adds, to an array of Failure, each stored value that is ignored. */
void config_list_problems(const Config *config, GArray *problems);

/* The key must be one. */
const char *config_value(const Config *config, const char *key);
/* Where a key was set, or NULL if it was not or is no key. */
const char *config_origin(const Config *config, const char *key);
/* The canonical spelling of a configuration key. The error names the key that was probably
 * meant. */
const char *config_find_key(const char *name, GError **error);
/* Whether what is written seems to end in a comment, where the key can have none. */
bool config_takes_comment_as_value(const char *name, const char *written);
/* The configuration keys in the order of Config.values, and then NULL. */
const char *config_key_name(size_t index);

/* What anyone may know of the value at that index: a secret is hidden. */
const char *config_public_value(const Config *config, size_t index);
/* The text of a file that would give the same configuration. */
char *config_format(const Config *config);
