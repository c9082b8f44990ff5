/* The commands that save what the sink shows: snapshot and record. */
#pragma once

#include "invocation.h"

bool run_snapshot(const Invocation *invocation, GError **error);
bool run_record(const Invocation *invocation, GError **error);
