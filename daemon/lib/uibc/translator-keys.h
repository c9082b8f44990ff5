/* The translator's keyboards, remote controls and gamepads. */
#pragma once

#include "lib/uibc/translator-route.h"

/* Returns NULL if the source has selected nothing that can carry the key. */
const Route *keys_route(const Translator *translator, const InputEvent *event);
void keys_add(Translator *translator, const InputEvent *event);
void keys_release(Translator *translator);
/* Sends the state of those HID devices once more. */
void keys_repeat(Translator *translator, unsigned devices);
