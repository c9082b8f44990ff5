#include "player/pipeline/schedule.h"

#include "base/cleanup.h"

void schedule_init(Schedule *schedule, LatencyMode mode, bool is_in_multiroom) {
    g_mutex_init(&schedule->lock);
    schedule->playout = (Playout){.mode = mode, .is_in_multiroom = is_in_multiroom};
}

void schedule_deinit(Schedule *schedule) {
    g_mutex_clear(&schedule->lock);
}

void schedule_set_mode(Schedule *schedule, LatencyMode mode, bool adapts) {
    LOCK_BLOCK(&schedule->lock);
    schedule->playout.adapts = adapts;
    schedule->playout.mode = mode;
}

bool schedule_set_shift(Schedule *schedule, Usec shift) {
    LOCK_BLOCK(&schedule->lock);
    bool moves_sound = MIN(shift, 0) != MIN(schedule->playout.shift, 0);
    schedule->playout.shift = shift;
    return moves_sound;
}

bool schedule_set_in_multiroom(Schedule *schedule, bool is_in_multiroom) {
    LOCK_BLOCK(&schedule->lock);
    bool has_changed = schedule->playout.is_in_multiroom != is_in_multiroom;
    schedule->playout.is_in_multiroom = is_in_multiroom;
    return has_changed;
}

bool schedule_is_in_multiroom(Schedule *schedule) {
    LOCK_BLOCK(&schedule->lock);
    return schedule->playout.is_in_multiroom;
}

Usec schedule_need(Schedule *schedule, bool with_sound) {
    LOCK_BLOCK(&schedule->lock);
    return playout_need(&schedule->playout, with_sound);
}

Usec schedule_show_time(Schedule *schedule, Usec pts) {
    LOCK_BLOCK(&schedule->lock);
    return playout_show_time(&schedule->playout, pts);
}

Usec schedule_add_frame(Schedule *schedule, Usec pts, Usec arrival) {
    LOCK_BLOCK(&schedule->lock);
    transit_observe(&schedule->playout.video, pts, arrival);
    return playout_video_due(&schedule->playout, pts, arrival);
}

void schedule_note_decode_time(Schedule *schedule, Usec duration) {
    LOCK_BLOCK(&schedule->lock);
    playout_note_decode_time(&schedule->playout, duration);
}

void schedule_add_sound(Schedule *schedule, Usec pts, Usec arrival) {
    LOCK_BLOCK(&schedule->lock);
    transit_observe(&schedule->playout.audio, pts, arrival);
}

Usec schedule_sound_for(Schedule *schedule, Usec heard_at, Usec now) {
    LOCK_BLOCK(&schedule->lock);
    playout_note_output_lead(&schedule->playout, heard_at - now);
    return heard_at - playout_audio_offset(&schedule->playout, now);
}

Usec schedule_sound_delay(Schedule *schedule, Usec now) {
    LOCK_BLOCK(&schedule->lock);
    const Playout *playout = &schedule->playout;
    if (!transit_is_known(&playout->audio, now))
        return 0;
    return playout_audio_offset(playout, now) - transit_fastest(&playout->audio);
}
