/* A session's Playout (lib/playout/playout.h) behind a lock, since the threads that receive, decode
 * and play all share it. */
#pragma once

#include "lib/playout/playout.h"

typedef struct {
    GMutex lock;
    Playout playout;
} Schedule;

void schedule_init(Schedule *schedule, LatencyMode mode, bool is_in_multiroom);
void schedule_deinit(Schedule *schedule);

void schedule_set_mode(Schedule *schedule, LatencyMode mode, bool adapts);
/* Returns whether that moves the sound. */
bool schedule_set_shift(Schedule *schedule, Usec shift);
/* Returns whether that is a change. */
bool schedule_set_in_multiroom(Schedule *schedule, bool is_in_multiroom);
bool schedule_is_in_multiroom(Schedule *schedule);
/* As their namesakes in lib/playout/playout.h. */
Usec schedule_need(Schedule *schedule, bool with_sound);
Usec schedule_show_time(Schedule *schedule, Usec pts);
/* Notes a frame's arrival and returns when it is due at the decoder. */
Usec schedule_add_frame(Schedule *schedule, Usec pts, Usec arrival);
void schedule_note_decode_time(Schedule *schedule, Usec duration);
void schedule_add_sound(Schedule *schedule, Usec pts, Usec arrival);
/* The timestamp of the sound that ought to be heard at that moment. */
Usec schedule_sound_for(Schedule *schedule, Usec heard_at, Usec now);
/* From the arrival of sound that nothing held up until it is heard; 0 while there is none. */
Usec schedule_sound_delay(Schedule *schedule, Usec now);
