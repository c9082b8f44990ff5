/* The translator's mice, fingers and gestures. Where the source has selected only one of mouse and
 * touch screen, the other is sent as that. */
#pragma once

#include "lib/uibc/translator-route.h"

const Route *pointers_find_way(const TranslatorTerms *terms, const InputEvent *event);
void pointers_add(Translator *translator, const InputEvent *event);
void pointers_release(Translator *translator);
void pointers_repeat(Translator *translator, unsigned devices);
bool pointers_are_down(const Translator *translator);
