/* The table of mirasinkctl's commands. */
#pragma once

#include "invocation.h"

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
