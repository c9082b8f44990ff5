#pragma once

#include "base/latency-mode.h"
#include "lib/playout/transit.h"

/* Zero is the initial state, in low mode. */
typedef struct {
    LatencyMode mode;
    bool is_in_multiroom; /* the stamps are then the moments at which to play, whatever the mode */
    Usec shift;           /* for lip-sync: positive delays the picture, negative the sound */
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
/* What to add to the sound's time stamp to get the moment at which it should be heard. */
Usec playout_audio_offset(const Playout *playout, Usec now);
/* In a group, when a decoded picture should go to the screen; otherwise 0, for at once. */
Usec playout_show_time(const Playout *playout, Usec pts);
/* How long before its moment a unit must be here. */
Usec playout_need(const Playout *playout, bool with_sound);
