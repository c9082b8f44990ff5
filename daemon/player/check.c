/* The checks open each thing as a session would, but only the benchmark shows anything. */
#include "player/check.h"

#include <glob.h>
#include <stdio.h>
#include <unistd.h>

#include "base/failure.h"
#include "base/text.h"
#include "player/audio/sound-device.h"
#include "player/audio/sound-survey.h"
#include "player/audio/tone.h"
#include "player/display/display.h"
#include "player/playback/decoders.h"
#include "player/settings.h"
#include "player/speed/benchmark.h"
#include "player/speed/speed-cache.h"
#include "player/ui/lettering.h"

static void print_failure(const char *check, const Failure *failure) {
    g_autofree char *cause = failure_cause(failure);
    g_autofree char *remedy = failure_remedy(failure);
    printf("%s\tfailed\t%s\t%s\n", check, cause, remedy);
}

static void print(const char *check, const GError *error, const char *found) {
    if (error) {
        Failure failure = failure_from_error(error, FAILURE_PLAYER_OTHER);
        print_failure(check, &failure);
        return;
    }
    g_autofree char *clean = text_clean(found, 600);
    printf("%s\tok\t%s\t\n", check, clean);
}

/* Takes the floating report. */
static void print_report(const char *check, GVariant *report) {
    g_autoptr(GVariant) owned = g_variant_ref_sink(report);
    g_autofree char *text = g_variant_print(owned, TRUE);
    printf("%s\tok\t%s\t\n", check, text);
}

static GVariant *describe_path(const PlayerSettings *settings, const VideoPath *path) {
    return video_path_to_variant(path, settings->decoder, speed_cache_get(path->decoder));
}

/* Returns them, or NULL. */
static char **check_decoders(const PlayerSettings *settings) {
    g_autoptr(GError) error = NULL;
    char **decoders = player_settings_check(settings, &error);
    g_autofree char *names = decoders ? g_strjoinv(", then ", decoders) : NULL;
    g_autofree char *aac = decoders_audio_chain(WFD_AUDIO_AAC);
    if (decoders && !aac)
        print_failure("decoder", FAILURE(FAILURE_NO_AAC_DECODER));
    else
        print("decoder", error, names);
    return decoders;
}

static void check_console_input(void) {
    glob_t nodes;
    size_t count = glob("/dev/input/event*", 0, NULL, &nodes) == 0 ? nodes.gl_pathc : 0;
    size_t readable = 0;
    for (size_t i = 0; i < count; i++)
        readable += access(nodes.gl_pathv[i], R_OK | W_OK) == 0;
    globfree(&nodes);
    g_autofree char *found = g_strdup_printf("%zu devices may be opened", count);
    if (readable < count)
        print_failure("input", FAILURE(FAILURE_INPUT_DEVICES_FORBIDDEN,
                                       FAILURE_NUMBER(count - readable), FAILURE_NUMBER(count)));
    else
        print("input", NULL, found);
}

static void ignore_event(void *data, DisplayEvent event) {
}

static void ignore_input(void *data, const InputEvent *event) {
}

static Box no_bounds(void *data) {
    return (Box){0};
}

static Output *open_display(const PlayerSettings *settings, GError **error) {
    return display_open(settings->video_sink,
                        &(DisplayOptions){"mirasink", settings->fullscreen, settings->rotation,
                                          ignore_event, ignore_input, no_bounds,
                                          .screen = settings->screen_output},
                        error);
}

static void check_display(const PlayerSettings *settings, char *const *decoders, SoundWish *wish) {
    g_autoptr(GError) error = NULL;
    Output *display = open_display(settings, &error);
    sound_wish_follow_display(wish, display);
    if (decoders && !error) {
        VideoPath path = video_path_expect(decoders[0], display, settings->video_sink);
        print_report("video", describe_path(settings, &path));
    }
    g_autofree char *found =
        display ? g_strdup_printf("%s, %ux%u %s", display->driver->name, display->mode.width,
                                  display->mode.height, display->connector)
                : g_strdup("video.sink needs none");
    print("display", error, g_strchomp(found));
    if (display && !display->driver->is_console)
        print("input", NULL, "comes through the window");
    else
        check_console_input();
    g_clear_pointer(&display, display_free);
}

static void on_sound_surveyed(void *is_done, const SoundFacts *facts) {
    const Failure *failure =
        facts ? failure_if_any(&facts->failure) : FAILURE(FAILURE_SOUND_STALLED);
    g_autofree char *found = failure ? NULL : g_strconcat("goes to: ", facts->description, NULL);
    if (failure)
        print_failure("sound", failure);
    else
        print("sound", NULL, found);
    *(bool *)is_done = true;
}

static void check_sound(const SoundWish *wish, sd_event *loop) {
    bool is_done = false;
    SoundSurvey *survey =
        sound_survey_new(wish, false, SOUND_DEVICE_PATIENCE, on_sound_surveyed, &is_done);
    while (!is_done && sd_event_run(loop, UINT64_MAX) >= 0)
        continue;
    sound_survey_free(survey);
}

static void check_fonts(void) {
    g_autofree char *missing = lettering_list_missing_scripts();
    if (*missing)
        print_failure("fonts", FAILURE(FAILURE_NO_FONTS, missing));
    else
        print("fonts", NULL, "names can be drawn in the common scripts, and with emoji");
}

static void on_tone_ended(void *loop, const Failure *failure) {
    if (failure)
        print_failure("tone", failure);
    else
        print("tone", NULL, "");
    sd_event_exit(loop, 0);
}

static void play_tone(const SoundWish *wish, sd_event *loop) {
    Tone *tone = tone_new(wish, 0, on_tone_ended, loop);
    sd_event_loop(loop);
    tone_free(tone);
}

typedef struct {
    const PlayerSettings *settings;
    sd_event *loop;
} BenchmarkRun;

static void on_problem(void *data, ReportLevel level, const Failure *failure) {
    if (level == REPORT_FATAL)
        print_failure("bench", failure);
}

static void ignore_idr_request(void *data, bool needed) {
}

static void on_benchmark_done(void *data, const BenchmarkResult *result) {
    const BenchmarkRun *run = data;
    if (result)
        print_report("bench", benchmark_result_to_variant(
                                  result, describe_path(run->settings, &result->path)));
    else
        print_failure("bench", FAILURE(FAILURE_BENCHMARK_SHOWED_NOTHING));
    sd_event_exit(run->loop, 0);
}

static void run_benchmark(const PlayerSettings *settings, unsigned rate, sd_event *loop) {
    g_autoptr(GError) error = NULL;
    g_auto(GStrv) decoders = player_settings_check(settings, &error);
    Output *display = decoders ? open_display(settings, &error) : NULL;
    if (display)
        display_set_visible(display, true);
    Playback *playback = error
                             ? NULL
                             : playback_new(&(PlaybackSetup){.socket = -1, .latency = LATENCY_LOW},
                                            &(Reporter){on_problem, ignore_idr_request}, &error);
    VideoSetup video = {{decoders}, settings->video_sink, settings->fit, .display = display};
    if (playback && playback_show(playback, &video, &error)) {
        BenchmarkRun run = {settings, loop};
        Benchmark *benchmark = benchmark_new(playback, rate, on_benchmark_done, &run);
        sd_event_loop(loop);
        benchmark_free(benchmark);
    } else {
        print("bench", error, "");
    }
    g_clear_pointer(&playback, playback_free);
    g_clear_pointer(&display, display_free);
}

void check_run(const char *settings_text, unsigned benchmark_rate, bool with_tone, sd_event *loop) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) tuple = g_variant_parse(NULL, settings_text, NULL, NULL, NULL);
    g_auto(PlayerSettings) settings = {0};
    if (!player_settings_read(&settings, tuple, &error)) {
        print("decoder", error, NULL);
        return;
    }
    if (benchmark_rate) {
        run_benchmark(&settings, benchmark_rate, loop);
        return;
    }
    g_auto(GStrv) decoders = check_decoders(&settings);
    SoundWish wish = {settings.audio_sink, settings.audio_output};
    check_display(&settings, decoders, &wish);
    check_sound(&wish, loop);
    check_fonts();
    if (with_tone)
        play_tone(&wish, loop);
}
