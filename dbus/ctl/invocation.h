/* One run of a command, and the ways of printing a result that several commands share. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "base/cleanup.h"

/* Everything in it is borrowed from main. */
typedef struct {
    sd_bus *bus;
    bool json;
    char **arguments;   /* ends with NULL */
    const char *method; /* from the command's row */
    bool waits;         /* for a cast to record */
} Invocation;

/* Sets a usage error and returns false. */
#define bad_argument(error, ...) \
    (g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, __VA_ARGS__), false)

bool command_print_status(const Invocation *invocation, bool with_statistics, GError **error);
/* Ends a command that has no result of its own: with --json, it prints the status. */
bool command_finish(const Invocation *invocation, GError **error);
