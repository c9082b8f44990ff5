/* Shows the prompt, the PIN and failures as desktop notifications, so that a peer's request never
 * covers the user's work. Some servers draw no buttons, though they claim to. So a prompt or a PIN
 * whose notification is clicked or dismissed is left to a window. */
#pragma once

#include "base/cleanup.h"
#include "base/loop.h"
#include "player/ui/idle-screen.h"

typedef struct Notifier Notifier;

/* The second callback runs when notifier_takes or notifier_is_overdue may have changed. */
Notifier *notifier_new(sd_bus *session_bus, AnswerCallback on_answer, LoopCallback on_change,
                       void *data);
void notifier_free(Notifier *notifier);

/* Whether the desktop has notifications with actions, and the notice is not left to a window. */
bool notifier_takes(const Notifier *notifier, const Notice *notice);
/* Whether a prompt or a PIN has been up for so long that the server may not be drawing it. */
bool notifier_is_overdue(const Notifier *notifier);
/* If the notice is overdue or left to a window, this ends that and returns true. */
bool notifier_take_back(Notifier *notifier, const Notice *notice);
/* Replaces the one notification, or with NULL takes it down. */
void notifier_show(Notifier *notifier, const Notice *notice);
