#pragma once

#include <glib.h>

typedef struct {
    /* A line of its standard error. */
    void (*line)(void *data, const char *line);
    /* It has died too often to try again. */
    void (*failed)(void *data, const char *cause);
} HelperCallbacks;

typedef struct Helper Helper;

/* Keeps a network program running, without root. The package is named if the program is missing.
 * The callbacks may free the helper. */
Helper *helper_new(const char *const *argv, const char *package, const HelperCallbacks *callbacks,
                   void *data, GError **error);
void helper_free(Helper *helper);

/* Starts it afresh, which does not count as a death. */
void helper_restart(Helper *helper);
