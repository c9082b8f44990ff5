/* The commands that show and change the daemon's configuration. */
#pragma once

#include "invocation.h"

/* Takes KEY VALUE or KEY=VALUE; KEY - reads the value from standard input. With no value it shows
 * the key, or all keys. */
bool run_set(const Invocation *invocation, GError **error);
/* Unset and Reload. */
bool run_config_method(const Invocation *invocation, GError **error);
