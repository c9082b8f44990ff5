/* Shows the prompt, the PIN and failures as desktop notifications, so that a peer's request never
 * covers the user's work. */
#pragma once

#include "base/cleanup.h"
#include "base/loop.h"
#include "player/ui/idle-screen.h"

typedef struct Notifier Notifier;

/* The second callback runs when notifier_is_usable may have changed. */
Notifier *notifier_new(sd_bus *session_bus, AnswerCallback on_answer, LoopCallback on_change,
                       void *data);
void notifier_free(Notifier *notifier);

/* Whether the desktop has notifications with buttons. */
bool notifier_is_usable(const Notifier *notifier);
/* Replaces the one notification, or with NULL takes it down. */
void notifier_show(Notifier *notifier, const Notice *notice);
