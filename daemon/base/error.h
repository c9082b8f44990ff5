/* The one GError domain. An error's message is a sentence for the user: what failed and, where
 * there is one, the remedy. Errors are told apart by where they came from, never by a code.
 * failure.h has the failures that need a code. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* Sets *error and returns false, so that a check can end with `return error_set(...)`. */
#define error_set(error, ...) (g_set_error(error, error_domain(), 0, __VA_ARGS__), false)

GQuark error_domain(void);
