/* The commands that send input to the source over UIBC. */
#pragma once

#include "invocation.h"

bool run_input(const Invocation *invocation, GError **error);
bool run_touch(const Invocation *invocation, GError **error);
bool run_click(const Invocation *invocation, GError **error);
bool run_scroll(const Invocation *invocation, GError **error);
bool run_zoom(const Invocation *invocation, GError **error);
bool run_rotate(const Invocation *invocation, GError **error);
/* Tap, Swipe and Move. */
bool run_gesture(const Invocation *invocation, GError **error);
/* Key and Text. */
bool run_typing(const Invocation *invocation, GError **error);
bool run_talk(const Invocation *invocation, GError **error);
