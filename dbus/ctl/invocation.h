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
} Invocation;

/* Sets a usage error and returns false. */
#define bad_argument(error, ...) \
    (g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, __VA_ARGS__), false)

bool command_print_status(const Invocation *invocation, bool with_statistics, GError **error);
/* Ends a command that has no result of its own: with --json, it prints the status. */
bool command_finish(const Invocation *invocation, GError **error);

/* "-" is standard output. Pass the result to command_close_output, even if it is NULL. */
FILE *command_open_output(const char *path);
bool command_close_output(FILE *file, bool was_written, const char *path, GError **error);
/* With --json, prints the name and size of the file that was written. */
void command_print_file(const Invocation *invocation, const char *path, uint64_t size);
