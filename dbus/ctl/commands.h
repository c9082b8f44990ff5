#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "base/cleanup.h"

typedef struct {
    sd_bus *bus;
    bool json;
    char **arguments;   /* ends with NULL */
    const char *method; /* from the command's row */
} Invocation;

typedef struct {
    const char *name;
    const char *arguments; /* as in the help: a word for each, in brackets if optional */
    const char *help;
    /* Prints its own result. A bad argument is an error in G_OPTION_ERROR. NULL for the doctor,
     * which is another program. */
    bool (*run)(const Invocation *invocation, GError **error);
    const char *method;
} Command;

/* Ends with a row that has no name. */
extern const Command commands[];

#define bad_argument(error, ...) \
    (g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, __VA_ARGS__), false)

/* Ends a command that has nothing of its own to print. */
bool command_finish(const Invocation *invocation, GError **error);

/* "-" is standard output. The file, which may be NULL, must be closed with the second. */
FILE *command_open_output(const char *path);
bool command_close_output(FILE *file, bool was_written, const char *path, GError **error);
void command_print_file(const Invocation *invocation, const char *path, size_t size);
