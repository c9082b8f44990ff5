/* Errors are sentences for the user: what failed and, where there is one, the remedy. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* Sets *error and returns false, so that a check can end with `return error_set(...)`. */
#define error_set(error, ...) (g_set_error(error, error_domain(), 0, __VA_ARGS__), false)

GQuark error_domain(void);
