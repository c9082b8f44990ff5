/* The command that follows a session while it runs. */
#pragma once

#include "invocation.h"

/* It goes on until it is interrupted, which is a success. */
bool run_monitor(const Invocation *invocation, GError **error);
