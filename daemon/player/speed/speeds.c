#include "player/speed/speeds.h"

#include <math.h>
#include <signal.h>

#include "base/child.h"
#include "base/file.h"
#include "base/log.h"
#include "base/player-protocol.h"
#include "base/text.h"
#include "player/decode/decoders.h"
#include "player/speed/clip.h"
#include "player/speed/speed-cache.h"
#include "player/speed/trial.h"

/* A stream may take this share of the decoder. The rest is for harder pictures, and to catch up. */
#define USABLE_SHARE 0.75
/* Software's time goes by the bits too, and a source sends about as many in 30 pictures a second as
 * the clip has in 60. So one that is too slow for the clip has less to give. */
#define SLOW_SOFTWARE_SHARE 0.5
#define CLIP_RATE 60
#define CLIP_MACROBLOCKS (CLIP_WIDTH / 16 * ((CLIP_HEIGHT + 15) / 16))
/* Until a decoder has been timed, or if that fails, it is trusted with 1080p30. Software may have
 * to take its place. */
#define ASSUMED_RATE 30
#define MAX_SPEED 100000
#define LONGEST_WAIT MSEC(800)
#define TIME_LIMIT SECONDS(30)
/* A software decoder that had less of a core was held up by other programs, as at boot. */
#define UNDISTURBED_SHARE 0.8
#define RETRY_AFTER SECONDS(30)
#define MAX_ATTEMPTS 4
/* Nothing tells whether hardware, or a process under a quota, was held up. */
#define UNCHECKED_ATTEMPTS 2

typedef struct {
    const char *decoder; /* or NULL */
    unsigned speed, attempts;
    bool is_settled;
} Entry;

struct Speeds {
    LoopCallback changed;
    void *data;
    Entry entries[WFD_VIDEO_CODECS];
    bool is_playing, is_awaited;
    Timer start, patience, time_limit;

    /* Of the trial that is running. */
    Entry *timed; /* or NULL */
    Child child;
    sd_bus *bus;
    Trial result;
    bool has_overlapped;
};

static void stop_waiting(void *data) {
    Speeds *speeds = data;
    speeds->is_awaited = false;
    timer_set(&speeds->patience, USEC_NEVER);
    speeds->changed(speeds->data);
}

/* Other work only ever slows a trial down, so the best one counts. */
static void take_trial(Entry *entry, Trial trial) {
    unsigned speed = (unsigned)fmin(ceil(trial.pictures_per_second), MAX_SPEED);
    bool is_unchecked = decoders_is_hardware(entry->decoder) || speed_cache_has_quota();
    bool is_undisturbed = !is_unchecked && trial.busy >= UNDISTURBED_SHARE;
    entry->speed = MAX(entry->speed, speed);
    entry->is_settled = !speed || is_undisturbed ||
                        ++entry->attempts >= (is_unchecked ? UNCHECKED_ATTEMPTS : MAX_ATTEMPTS);
    if (speed && (is_undisturbed || is_unchecked))
        speed_cache_set(entry->decoder, entry->speed);
    if (speed)
        log_info("%s decodes %u pictures a second at 1080p", entry->decoder, speed);
    else if (!entry->speed)
        log_info("%s could not be timed, so no more than 1080p30 is offered", entry->decoder);
}

static void on_timed(void *data, const char *how) {
    Speeds *speeds = data;
    Entry *entry = g_steal_pointer(&speeds->timed);
    while (sd_bus_process(speeds->bus, NULL) > 0)
        continue;
    g_clear_pointer(&speeds->bus, sd_bus_close_unref);
    timer_set(&speeds->time_limit, USEC_NEVER);
    if (!speeds->has_overlapped)
        take_trial(entry, speeds->result);
    timer_set(&speeds->start, entry->is_settled ? 0 : usec_now() + RETRY_AFTER);
    stop_waiting(speeds);
}

static void on_time_limit(void *data) {
    const Speeds *speeds = data;
    child_signal(&speeds->child, SIGKILL);
}

static int on_result(sd_bus_message *signal, void *data, sd_bus_error *unused) {
    Trial *result = data;
    g_autoptr(GVariant) fields = player_read(signal);
    READ_FIELDS(fields, NAMED("pictures-per-second", "d", &result->pictures_per_second),
                NAMED("busy", "d", &result->busy));
    return 0;
}

static bool start_child(Speeds *speeds, WfdVideoCodec codec) {
    g_auto(OwnedFd) theirs = player_connect(&speeds->bus);
    g_autofree char *program = file_find_sibling("mirasink-player");
    const char *argv[] = {program, "--bus-fd=3", codec == WFD_H265 ? "--try-h265" : "--try-h264",
                          speeds->entries[codec].decoder, NULL};
    speeds->result = (Trial){0};
    if (theirs < 0 ||
        sd_bus_match_signal(speeds->bus, NULL, NULL, PLAYER_PATH, PLAYER_INTERFACE, "Speed",
                            on_result, &speeds->result) < 0 ||
        !child_start(&speeds->child,
                     &(ChildSetup){.argv = argv, .passed_fd = theirs, .stderr_fd = -1}, on_timed,
                     speeds, NULL))
        g_clear_pointer(&speeds->bus, sd_bus_close_unref);
    return speeds->bus != NULL;
}

static void start_trial(void *data) {
    Speeds *speeds = data;
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++) {
        Entry *entry = &speeds->entries[codec];
        if (entry->is_settled || speeds->timed || speeds->is_playing)
            continue;
        entry->is_settled = !start_child(speeds, codec);
        speeds->timed = entry->is_settled ? NULL : entry;
        speeds->has_overlapped = false;
        timer_set(&speeds->time_limit, speeds->timed ? usec_now() + TIME_LIMIT : USEC_NEVER);
    }
}

Speeds *speeds_new(const char *const decoders[WFD_VIDEO_CODECS], LoopCallback changed, void *data) {
    Speeds *speeds = g_new(Speeds, 1);
    *speeds = (Speeds){.changed = changed, .data = data};
    timer_init(&speeds->start, start_trial, speeds);
    timer_init(&speeds->patience, stop_waiting, speeds);
    timer_init(&speeds->time_limit, on_time_limit, speeds);
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++) {
        unsigned speed = decoders[codec] ? MIN(speed_cache_get(decoders[codec]), MAX_SPEED) : 0;
        speeds->entries[codec] = (Entry){decoders[codec], speed, 0, speed || !decoders[codec]};
    }
    start_trial(speeds);
    speeds->is_awaited = speeds->timed == &speeds->entries[WFD_H264];
    if (speeds->is_awaited)
        timer_set(&speeds->patience, usec_now() + LONGEST_WAIT);
    return speeds;
}

void speeds_free(Speeds *speeds) {
    if (speeds->timed)
        child_finish(&speeds->child, 0);
    sd_bus_close_unref(speeds->bus);
    timer_deinit(&speeds->start);
    timer_deinit(&speeds->patience);
    timer_deinit(&speeds->time_limit);
    g_free(speeds);
}

void speeds_set_playing(Speeds *speeds, bool is_playing) {
    speeds->is_playing = is_playing;
    speeds->has_overlapped |= is_playing;
    if (is_playing && speeds->timed)
        child_signal(&speeds->child, SIGKILL);
    else if (!is_playing)
        timer_set(&speeds->start, 0);
}

bool speeds_are_awaited(const Speeds *speeds) {
    return speeds->is_awaited;
}

unsigned speeds_of(const Speeds *speeds, const char *decoder) {
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++)
        if (text_is(speeds->entries[codec].decoder, decoder))
            return speeds->entries[codec].speed;
    return 0;
}

unsigned speeds_sustained(const Speeds *speeds, WfdVideoCodec codec) {
    const Entry *entry = &speeds->entries[codec];
    if (!entry->speed && entry->decoder)
        return ASSUMED_RATE * CLIP_MACROBLOCKS;
    unsigned macroblocks = entry->speed * CLIP_MACROBLOCKS;
    bool is_slow_software = entry->speed && entry->speed * USABLE_SHARE < CLIP_RATE &&
                            !decoders_is_hardware(entry->decoder);
    return (unsigned)(macroblocks * (is_slow_software ? SLOW_SOFTWARE_SHARE : USABLE_SHARE));
}
