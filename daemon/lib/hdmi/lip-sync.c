/* The rule of WO 2020/084095, in which we are the source. Its defaults are for MPEG-H that is
 * passed on undecoded, and would put an ordinary TV 180 ms out, so they count only on
 * request. */

#include "lib/hdmi/lip-sync.h"

#define DEFAULT_DECODER 250
#define DEFAULT_DISPLAY 70
#define LAST_LATENCY_BYTE 251

static bool is_known(int ms) {
    return ms != LIP_UNKNOWN;
}

LipDevice lip_device_silent(void) {
    return (LipDevice){.audio_base = LIP_UNKNOWN,
                       .video_base = LIP_UNKNOWN,
                       .audio_pass = LIP_UNKNOWN,
                       .video_now = LIP_UNKNOWN};
}

LipFacts lip_facts_none(void) {
    return (LipFacts){.edid_video = LIP_UNKNOWN,
                      .edid_audio = LIP_UNKNOWN,
                      .chain = {lip_device_silent()},
                      .length = 1,
                      .configured_video = LIP_UNKNOWN,
                      .configured_audio = LIP_UNKNOWN};
}

/* Adds up what the first devices report, and says whether all of them do. */
static bool add_reports(const LipFacts *facts, unsigned count, bool of_video, LipFigure *sum) {
    bool all = true;
    for (unsigned i = 0; i < count; i++) {
        int ms = of_video ? facts->chain[i].video_now : facts->chain[i].audio_pass;
        all = all && is_known(ms);
        if (is_known(ms))
            *sum = (LipFigure){.ms = sum->ms + ms, .origin = facts->chain[i].origin};
    }
    return all;
}

static LipFigure video_total(const LipFacts *facts) {
    const LipDevice *display = &facts->chain[facts->length - 1];
    LipFigure sum = {0};
    if (is_known(facts->configured_video))
        return (LipFigure){.ms = facts->configured_video, .origin = LIP_CONFIGURED};
    if (add_reports(facts, facts->length, true, &sum))
        return (LipFigure){sum.ms, sum.origin, 3};
    if (is_known(facts->edid_video) && is_known(display->video_base) &&
        is_known(display->video_now))
        return (LipFigure){facts->edid_video - display->video_base + display->video_now,
                           display->origin, 4};
    if (is_known(facts->edid_video))
        return (LipFigure){facts->edid_video, LIP_EDID, 5};
    if (!is_known(display->video_now) && facts->assumes_mpeg_h)
        return (LipFigure){sum.ms + DEFAULT_DISPLAY, LIP_DEFAULT, 6};
    return (LipFigure){sum.ms, sum.origin, sum.origin == LIP_NONE ? 0 : 6};
}

static LipFigure audio_path(const LipFacts *facts) {
    LipFigure sum = {0};
    if (add_reports(facts, facts->audio_sink, false, &sum))
        return (LipFigure){sum.ms, sum.origin, 7};
    int sink_base =
        facts->audio_sink < facts->length ? facts->chain[facts->audio_sink].audio_base : 0;
    if (!is_known(facts->edid_audio) || !is_known(sink_base))
        return (LipFigure){sum.ms, sum.origin, 9};

    /* The audio sink is not corrected for: it has been taken out already. */
    LipFigure path = {facts->edid_audio - sink_base, LIP_EDID, 8};
    for (unsigned i = 0; i < facts->audio_sink; i++) {
        const LipDevice *device = &facts->chain[i];
        if (is_known(device->audio_base) && is_known(device->audio_pass))
            path =
                (LipFigure){path.ms - device->audio_base + device->audio_pass, device->origin, 10};
    }
    return path;
}

/* Returns false if nothing is known of when the sound is heard. */
static bool find_sound(const LipFacts *facts, LipVerdict *verdict) {
    unsigned display = facts->length - 1;
    bool has_edid = is_known(facts->edid_audio) && is_known(facts->edid_video);
    if (is_known(facts->configured_audio)) {
        verdict->decoder = (LipFigure){.ms = facts->configured_audio, .origin = LIP_CONFIGURED};
    } else if (facts->sound_is_elsewhere) {
        verdict->decoder = (LipFigure){.ms = 0, .origin = LIP_SERVER};
    } else if (facts->decoder.origin != LIP_NONE || facts->assumes_mpeg_h) {
        verdict->decoder = facts->decoder.origin != LIP_NONE
                               ? facts->decoder
                               : (LipFigure){.ms = DEFAULT_DECODER, .origin = LIP_DEFAULT};
        verdict->decoder.equation = 2;
        verdict->path = audio_path(facts);
    } else if (facts->audio_sink == display) {
        /* Whatever its picture mode, a screen's sound keeps the distance that its EDID gives. */
        verdict->decoder =
            has_edid ? (LipFigure){.ms = verdict->video.ms + facts->edid_audio - facts->edid_video,
                                   .origin = LIP_EDID}
                     : (LipFigure){.ms = verdict->video.ms,
                                   .origin = verdict->video.origin ? LIP_SCREEN : LIP_NONE};
    } else if (facts->audio_sink < display && has_edid) {
        verdict->decoder = (LipFigure){.ms = facts->edid_audio, .origin = LIP_EDID};
    } else if (facts->audio_sink > display && is_known(facts->chain[display].audio_pass)) {
        verdict->path = audio_path(facts);
    } else {
        return false;
    }
    return true;
}

LipVerdict lip_sync_decide(const LipFacts *facts) {
    LipVerdict verdict = {.video = video_total(facts)};
    if (find_sound(facts, &verdict))
        verdict.delay = verdict.path.ms + verdict.decoder.ms - verdict.video.ms;
    return verdict;
}

int lip_sync_ideal_decoder(const LipFacts *facts) {
    return video_total(facts).ms - audio_path(facts).ms;
}

int lip_latency_from_byte(unsigned byte) {
    return byte >= 1 && byte <= LAST_LATENCY_BYTE ? 2 * ((int)byte - 1) : LIP_UNKNOWN;
}

unsigned lip_latency_to_byte(int ms) {
    return ms < 0 ? 1 : ms > LIP_MAX_LATENCY ? LAST_LATENCY_BYTE : (unsigned)ms / 2 + 1;
}

const char *lip_origin_name(LipOrigin origin) {
    static const char *const names[LIP_ORIGINS] = {
        "none", "configured", "edid", "cec", "vendor", "negotiated", "default", "screen", "server"};
    return names[origin < LIP_ORIGINS ? origin : LIP_NONE];
}
