/* When to show and when to play. In low mode pictures do not wait, and sound waits only as long as
 * its own jitter demands. In the other modes both follow one schedule. */
#include "lib/playout/playout.h"

/* One block of output, its timing noise, and the error that the sound buffer tolerates. */
#define SOUND_MARGIN MSEC(18)
#define MIN_JITTER MSEC(10)
#define MAX_JITTER MSEC(400)
/* What each mode holds if the user has set it, and at most if the source has. Windows allows them
 * 100 and 500 ms. */
#define NORMAL_DELAY MSEC(70)
#define HIGH_DELAY MSEC(300)
#define MAX_NORMAL_DELAY MSEC(95)
#define MAX_HIGH_DELAY MSEC(490)
/* For a picture that takes longer to decode than most. */
#define PICTURE_MARGIN MSEC(15)
#define MAX_HOLD MSEC(480)
#define MAX_DECODE_TIME MSEC(50)
/* Following every small change would keep the sound buffer resampling. */
#define LEAD_STEP MSEC(5)
/* In multiroom a picture is decoded this much early, and then waits, so that all show it at
 * once. */
#define DECODE_MARGIN MSEC(4)
#define MAX_MULTIROOM_HOLD MSEC(1500)
/* Until the output has run. */
#define USUAL_LEAD MSEC(50)

void playout_note_decode_time(Playout *playout, Usec duration) {
    playout->decode_time += (MIN(duration, MAX_DECODE_TIME) - playout->decode_time) / 16;
}

void playout_note_output_lead(Playout *playout, Usec lead) {
    playout->smoothed_lead += (lead - playout->smoothed_lead) / 8;
    if (ABS(playout->smoothed_lead - playout->output_lead) > LEAD_STEP)
        playout->output_lead = playout->smoothed_lead;
}

static Usec earliest_sound(const Playout *playout) {
    Usec jitter = transit_jitter(&playout->audio);
    return transit_fastest(&playout->audio) + CLAMP(jitter, MIN_JITTER, MAX_JITTER) + SOUND_MARGIN +
           playout->output_lead;
}

static Usec picture_delay(const Playout *playout) {
    bool is_high = playout->mode == LATENCY_HIGH;
    if (!playout->adapts)
        return is_high ? HIGH_DELAY : NORMAL_DELAY;
    return MIN(transit_jitter(&playout->video) + playout->decode_time + PICTURE_MARGIN,
               is_high ? MAX_HIGH_DELAY : MAX_NORMAL_DELAY);
}

static Usec common_offset(const Playout *playout, Usec now) {
    Usec delay = picture_delay(playout);
    Usec for_video = transit_fastest(&playout->video) + delay;
    if (!transit_is_known(&playout->audio, now))
        return for_video;

    Usec for_audio = MAX(earliest_sound(playout), transit_fastest(&playout->audio) + delay);
    if (!transit_is_known(&playout->video, now))
        return for_audio;
    /* Stamps that put the streams far apart are wrong, and must not stall the sound. */
    return CLAMP(for_video, for_audio, for_audio + MAX_HOLD);
}

static Usec unshifted_video_due(const Playout *playout, Usec pts, Usec arrival) {
    if (playout->is_in_multiroom)
        return CLAMP(pts - playout->decode_time - DECODE_MARGIN, arrival,
                     arrival + MAX_MULTIROOM_HOLD);
    if (playout->mode == LATENCY_LOW)
        return arrival;
    Usec due = pts + common_offset(playout, arrival) - playout->decode_time;
    return CLAMP(due, arrival, arrival + MAX_HOLD);
}

Usec playout_video_due(const Playout *playout, Usec pts, Usec arrival) {
    return unshifted_video_due(playout, pts, arrival) + MAX(playout->shift, 0);
}

Usec playout_audio_offset(const Playout *playout, Usec now) {
    Usec shift = MAX(-playout->shift, 0);
    if (playout->is_in_multiroom)
        return shift;
    /* The end of the sound is still in the buffer when its stream goes quiet. */
    if (playout->mode == LATENCY_LOW || !transit_is_known(&playout->audio, now))
        return earliest_sound(playout) + shift;
    return common_offset(playout, now) + shift;
}

Usec playout_show_time(const Playout *playout, Usec pts) {
    return playout->is_in_multiroom ? pts + MAX(playout->shift, 0) : 0;
}

Usec playout_need(const Playout *playout, bool with_sound) {
    Usec for_sound = MAX(playout->output_lead, USUAL_LEAD) + SOUND_MARGIN;
    return MAX(playout->decode_time + DECODE_MARGIN, with_sound ? for_sound : 0);
}
