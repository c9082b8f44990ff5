/* Decides when each frame is decoded and shown, and when sound is heard. It has no lock; callers on
 * several threads must hold their own. */
#pragma once

#include "base/latency-mode.h"
#include "lib/playout/transit.h"

/* Zero is the initial state, in low mode. */
typedef struct {
    LatencyMode mode;
    bool is_in_multiroom; /* each PTS is then the time at which to play, whatever the mode */
    bool adapts; /* the source has chosen the mode, which then holds only what jitter needs */
    Usec shift;  /* for lip-sync: positive delays the picture, negative the sound */
    Transit video, audio;
    Usec decode_time;
    Usec output_lead; /* from handing sound to the output until it is heard */
    Usec smoothed_lead;
} Playout;

/* Each takes one measurement. */
void playout_note_decode_time(Playout *playout, Usec duration);
void playout_note_output_lead(Playout *playout, Usec lead);

/* When a frame should go to the decoder; never before its arrival. */
Usec playout_video_due(const Playout *playout, Usec pts, Usec arrival);
/* What to add to the sound's PTS to get the time at which it should be heard. */
Usec playout_audio_offset(const Playout *playout, Usec now);
/* In multiroom, when a decoded picture should go to the screen; otherwise 0, for at once. */
Usec playout_show_time(const Playout *playout, Usec pts);
/* How long before its presentation time a frame must have arrived. */
Usec playout_need(const Playout *playout, bool with_sound);
