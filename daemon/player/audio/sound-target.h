/* Decides where the sound goes: to the user's own audio.sink, to this user's sound server, to a
 * desktop's ALSA default, or to the card that feeds the screen. What opens or asks an output may
 * wait for ever, and so belongs on the sound worker's thread. */
#pragma once

#include "lib/hdmi/sound-choice.h"
#include "player/output/backend.h"

typedef struct {
    const char *sink, *output; /* audio.sink and audio.output; they last for ever */
    bool is_on_desktop;
    SoundScreen screen;
    unsigned mode_sets; /* a Raspberry Pi's HDMI sound takes its clock from the mode as it opens */
} SoundWish;

typedef struct {
    char *sink;        /* a GStreamer description */
    char *description; /* for people */
    unsigned channels; /* 0 unless it is a card */
    int card;
} SoundTarget;

/* The back end may be NULL. */
void sound_wish_follow_screen(SoundWish *wish, const Backend *backend);

/* Fails only if the machine has no output at all. A card is not opened, and may be busy. */
bool sound_target_find(SoundTarget *target, const SoundWish *wish, GError **error);
void sound_target_clear(SoundTarget *target);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(SoundTarget, sound_target_clear)
/* Comes just before playing. */
void sound_target_prepare(const SoundTarget *target);
/* Whether it is a card, and another output or number of channels would be chosen now. */
bool sound_target_is_outdated(const SoundTarget *target, const SoundWish *wish);

/* How many channels to offer, which is 0 only if nothing could ever play. The error may be set in
 * either case, and says why the output does not open now. */
unsigned sound_target_count_channels(const SoundTarget *target, GError **error);
/* Adds the fields of each output that audio.output may name. */
void sound_target_list(const SoundWish *wish, GVariantBuilder *outputs);
