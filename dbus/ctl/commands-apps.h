/* The commands for application start: another session on a P2P group that is still up. */
#pragma once

#include "invocation.h"

bool run_peers(const Invocation *invocation, GError **error);
bool run_start(const Invocation *invocation, GError **error);
