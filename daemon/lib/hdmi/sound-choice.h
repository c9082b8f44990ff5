/* Chooses among the sound cards' outputs the one that belongs to the screen in use. */
#pragma once

#include <glib.h>

#include "lib/hdmi/edid.h"
#include "lib/hdmi/eld.h"

/* From the least to the most wanted where the screen has no sound. */
typedef enum {
    SOUND_KIND_HDMI, /* or DisplayPort */
    SOUND_KIND_OTHER,
    SOUND_KIND_ANALOG,
    SOUND_KIND_USB,
} SoundKind;

typedef struct {
    char name[32]; /* for audio.output */
    char description[160];
    char device[64]; /* ALSA's name for it */
    int card;
    SoundKind kind;
    char connector[32]; /* that it feeds, where the card's name tells */
    bool has_eld;       /* the card says which screen it feeds, or that it feeds none */
    EldFacts eld;
} SoundOutput;

/* All zero while there is none. */
typedef struct {
    char connector[32];
    EdidFacts edid;
} SoundScreen;

/* The output of that name, or else the best; NULL if the array of SoundOutput is empty. */
const SoundOutput *sound_choice_make(const GArray *outputs, const char *name,
                                     const SoundScreen *screen);
/* 2, 6 or 8. */
unsigned sound_choice_channels(const SoundOutput *output, const SoundScreen *screen);
