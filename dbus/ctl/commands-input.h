/* The commands that send input to the source over UIBC. */
#pragma once

#include "invocation.h"

bool run_input(const Invocation *invocation, GError **error);
/* Tap and Swipe. */
bool run_gesture(const Invocation *invocation, GError **error);
/* Key and Text. */
bool run_typing(const Invocation *invocation, GError **error);
bool run_talk(const Invocation *invocation, GError **error);
