/* The machine's sound cards, through alsa-lib. Only their controls are opened, so a card that is
 * busy or not yet ready is listed too. */
#pragma once

#include "lib/hdmi/sound-choice.h"

/* A new array of SoundOutput. */
GArray *sound_cards_list(void);
/* Switches the card's outputs on, and raises each level that is at its very lowest. */
void sound_cards_unmute(int card);
