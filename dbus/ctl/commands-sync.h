/* The commands for lip-sync and multiroom. */
#pragma once

#include "invocation.h"

bool run_lip_sync(const Invocation *invocation, GError **error);
bool run_multiroom(const Invocation *invocation, GError **error);
