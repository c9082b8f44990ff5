#pragma once

#include "commands.h"

/* With fewer than two arguments it only shows. */
bool run_set(const Invocation *invocation, GError **error);
/* Unset and Reload. */
bool run_config_method(const Invocation *invocation, GError **error);
