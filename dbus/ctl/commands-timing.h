#pragma once

#include "commands.h"

bool run_lip_sync(const Invocation *invocation, GError **error);
bool run_group(const Invocation *invocation, GError **error);
