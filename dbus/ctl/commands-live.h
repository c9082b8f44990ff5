/* The commands that follow a session while it runs. */
#pragma once

#include "invocation.h"

/* Both go on until they are interrupted, which is a success. */
bool run_monitor(const Invocation *invocation, GError **error);
bool run_record(const Invocation *invocation, GError **error);
