#pragma once

#include <stdbool.h>

#include "base/cleanup.h"

typedef struct {
    sd_bus *bus;
    bool json;
    const char *argument; /* or NULL */
    const char *method;   /* from the command's row */
} Invocation;

typedef struct {
    const char *name;
    const char *argument; /* as in the help: "" for none, in brackets if optional */
    const char *help;
    /* Prints its own result. A bad argument is an error in G_OPTION_ERROR. */
    bool (*run)(const Invocation *invocation, GError **error);
    const char *method;
} Command;

/* Ends with a row that has no name. */
extern const Command commands[];
