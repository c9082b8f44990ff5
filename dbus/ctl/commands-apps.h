/* The commands about casting again on a group that is still up. */
#pragma once

#include "invocation.h"

bool run_peers(const Invocation *invocation, GError **error);
bool run_start(const Invocation *invocation, GError **error);
