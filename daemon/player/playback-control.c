#include "player/playback-control.h"

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/log.h"
#include "base/player-protocol.h"
#include "base/text.h"
#include "player/audio/microphone.h"
#include "player/decode/decoders.h"
#include "player/multiroom/follower.h"
#include "player/multiroom/leader.h"
#include "player/speed/benchmark.h"

/* The daemon also takes these reports as a sign that the player is alive. */
#define STATISTICS_INTERVAL MSEC(500)
#define STOPPING_INTERVAL MSEC(5)

/* Each gives way to those before it. */
typedef enum {
    PLAYING_NOTHING,
    PLAYING_SOURCE,
    PLAYING_LEADER, /* a leader's stream, on a follower */
    PLAYING_BENCHMARK,
} Playing;

struct PlaybackControl {
    const PlayerParts *parts;
    LatencyMode latency;
    bool latency_adapts;
    Usec shift;
    double volume;
    bool mute, input_wanted, source_draws_pointer, yields_screen;
    uint32_t agreed_pixels;
    bool is_in_standby;

    Playing playing;
    Playback *playback;     /* NULL while nothing plays */
    unsigned crashes;       /* of earlier players, on this stream */
    bool has_screen;        /* for the picture */
    bool has_stalled;       /* the display */
    Microphone *microphone; /* or NULL */
    Timer statistics;
    VideoPath path;          /* of the last picture, or all zero */
    GVariant *reported_path; /* or NULL */

    sd_bus_message *stop_call; /* or NULL */
    Usec stop_called_at;
    Timer stopping;
    bool has_failed;

    /* Both are NULL unless the playback is of the clip. */
    sd_bus_message *benchmark_call;
    Benchmark *benchmark;

    MultiroomSetup multiroom;
    FollowerTerms follower_terms;
    Leader *leader; /* at most one of the two is set */
    Follower *follower;
};

static void emit(const PlaybackControl *control, const char *member, GVariant *fields) {
    player_emit(control->parts->bus, member, fields);
}

static VideoDecoder *video_of(const PlaybackControl *control) {
    return control->playback ? playback_video(control->playback) : NULL;
}

static void on_problem(void *data, ReportLevel level, const Failure *failure) {
    PlaybackControl *control = data;
    control->has_failed |= level == REPORT_FATAL;
    if (control->playing == PLAYING_SOURCE) {
        emit(control, "Problem",
             FIELDS(NAMED("failure", "F", failure), NAMED("fatal", "b", level == REPORT_FATAL)));
        return;
    }
    failure_log(LOG_WARNING, failure);
    if (level == REPORT_FATAL && control->playing == PLAYING_LEADER)
        follower_give_up(control->follower);
}

/* A driver that fails may take the whole process with it. So the second crash skips one decoder,
 * the third two, and the fourth all but the last. */
static char *const *trusted(const PlaybackControl *control, WfdVideoCodec codec) {
    char *const *decoders = control->parts->decoders[codec];
    for (unsigned skipped = 0;
         decoders && decoders[1] && (skipped + 1 < control->crashes || control->crashes > 3);
         skipped++)
        decoders++;
    return decoders;
}

static void show_picture(PlaybackControl *control) {
    if (!video_of(control) || control->has_screen ||
        (control->playing == PLAYING_SOURCE && control->is_in_standby))
        return;
    control->has_screen = true;
    ui_set_casting(control->parts->ui, true);
    video_decoder_set_showing(video_of(control), true);
}

/* The decoder opens behind the idle screen, while RTSP negotiates. */
static void prepare_picture(PlaybackControl *control) {
    const PlayerSettings *settings = &control->parts->settings;
    VideoSetup setup = {.decoders = {trusted(control, WFD_H264), trusted(control, WFD_H265)},
                        .output = ui_output(control->parts->ui),
                        .reads_pictures =
                            settings->fit == FIT_CROP || !text_is(settings->panel_output, "none")};
    g_autoptr(GError) error = NULL;
    if (!playback_open_video(control->playback, &setup, &error))
        on_problem(control, REPORT_FATAL, FAILURE(FAILURE_PICTURE_OTHER, error->message));
    else if (!ui_has_idle_screen(control->parts->ui))
        show_picture(control);
}

static void on_idr_needed(void *data, bool needed) {
    PlaybackControl *control = data;
    /* This is the first sign of the stream. Until now, the idle screen has said what is going
     * on. */
    show_picture(control);
    if (control->playing == PLAYING_SOURCE)
        emit(control, "IdrNeeded", FIELDS(NAMED("needed", "b", needed)));
    else if (control->playing == PLAYING_LEADER)
        follower_need_idr(control->follower, needed);
}

GVariant *playback_control_report_path(PlaybackControl *control) {
    const PlayerParts *parts = control->parts;
    VideoPath now = video_of(control) ? video_decoder_path(video_of(control)) : (VideoPath){0};
    if (now.output.scaler)
        control->path = now;
    VideoPath path = control->path.decoder ? control->path
                                           : (VideoPath){.decoder = parts->decoders[WFD_H264][0],
                                                         .output.scaler = "none"};
    bool is_hardware = decoders_is_hardware(path.decoder);
    if (!path.decoder_obstacle && !is_hardware)
        path.decoder_obstacle = text_is(parts->settings.decoder, "auto")
                                    ? FAILURE_NO_HARDWARE_DECODER
                                    : FAILURE_DECODER_CHOSEN;
    g_autoptr(GVariant) before = control->reported_path;
    control->reported_path = g_variant_ref_sink(
        FIELDS(NAMED("decoder", "s", path.decoder), NAMED("hardware", "b", is_hardware),
               NAMED("speed", "u", speeds_of(parts->speeds, path.decoder)),
               NAMED("scaler", "s", path.output.scaler), NAMED("copies", "u", path.output.copies),
               NAMED("decoder-obstacle", "F", FAILURE(path.decoder_obstacle)),
               NAMED("display-obstacle", "F", FAILURE(path.output.obstacle))));
    if (!before || !g_variant_equal(before, control->reported_path))
        emit(control, "VideoPath", control->reported_path);
    return control->reported_path;
}

static gboolean add_figure(GQuark name, const GValue *value, void *builder) {
    g_variant_builder_add(builder, "{st}", g_quark_to_string(name), g_value_get_uint64(value));
    return TRUE;
}

static void watch_display(PlaybackControl *control) {
    bool had_stalled = control->has_stalled;
    control->has_stalled = output_has_stalled(ui_output(control->parts->ui));
    if (control->has_stalled && !had_stalled)
        on_problem(control, REPORT_WARNING, FAILURE(FAILURE_DISPLAY_STALLED));
}

static void send_statistics(void *data) {
    PlaybackControl *control = data;
    watch_display(control);
    g_autoptr(GstStructure) figures = playback_statistics(control->playback);
    gst_structure_set(figures, "display-stalled", G_TYPE_UINT64, (guint64)control->has_stalled,
                      NULL);
    const char *decoder = video_of(control) ? video_decoder_figures(video_of(control)).decoder : "";
    if (video_of(control))
        playback_control_report_path(control);
    GVariantBuilder builder = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a{st}"));
    gst_structure_foreach(figures, add_figure, &builder);
    emit(control, "Statistics",
         FIELDS(NAMED("decoder", "s", decoder ? decoder : ""),
                NAMED("figures", "@a{st}", g_variant_builder_end(&builder))));
    timer_set(&control->statistics, usec_now() + STATISTICS_INTERVAL);
}

static void apply_adjustments(const PlaybackControl *control) {
    if (control->playback && control->playing != PLAYING_BENCHMARK) {
        playback_set_latency(control->playback, control->latency, control->latency_adapts,
                             control->shift);
        playback_set_volume(control->playback, control->volume, control->mute);
    }
}

/* A leader in standby has no cast for its followers, so that their pictures go too. */
static void offer_to_followers(const PlaybackControl *control) {
    if (control->leader && control->playback && playback_is_relayed(control->playback))
        leader_set_playback(control->leader, control->is_in_standby ? NULL : control->playback);
}

static void apply_session(const PlaybackControl *control) {
    playback_set_agreed_pixels(control->playback, control->agreed_pixels);
    playback_set_standby(control->playback, control->is_in_standby);
}

/* The player may have stopped being a leader in mid-session. */
static void relay(void *data, GstSample *sample) {
    const PlaybackControl *control = data;
    playback_set_in_multiroom(control->playback, control->leader != NULL);
    if (control->leader)
        leader_relay(control->leader, sample);
    else
        playback_play(control->playback, sample);
}

static void relay_cursor(void *data) {
    const PlaybackControl *control = data;
    if (control->leader)
        leader_relay_cursor(control->leader);
}

static Failure play(PlaybackControl *control, Playing playing, PlaybackSetup setup,
                    bool with_sound) {
    control->playing = playing;
    setup.output = ui_output(control->parts->ui);
    setup.is_in_multiroom = (control->leader || control->follower) && playing != PLAYING_BENCHMARK;
    MultiroomPlays plays = setup.is_in_multiroom ? control->multiroom.plays : PLAYS_BOTH;
    setup.channels = setup.is_in_multiroom ? control->multiroom.channels : (ChannelChoice){0};
    setup.relay = setup.is_in_multiroom && control->leader ? relay : NULL;
    setup.relay_cursor = relay_cursor;
    setup.sound = with_sound && plays != PLAYS_PICTURE ? ui_sound_wish(control->parts->ui) : NULL;
    setup.has_no_picture = plays == PLAYS_SOUND;
    setup.allows_h265 = control->parts->decoders[WFD_H265] || setup.has_no_picture;
    setup.agreed_pixels = playing == PLAYING_SOURCE ? control->agreed_pixels : UINT32_MAX;
    setup.latency = playing == PLAYING_BENCHMARK ? LATENCY_LOW : control->latency;

    g_autoptr(GError) error = NULL;
    ui_begin_playback(control->parts->ui, !setup.has_no_picture);
    control->playback = playback_new(
        &setup, &(Reporter){.problem = on_problem, .idr_needed = on_idr_needed, .data = control},
        &error);
    if (!control->playback) {
        control->playing = PLAYING_NOTHING;
        ui_end_playback(control->parts->ui);
        return failure_from_error(error, FAILURE_STREAM_OTHER);
    }

    speeds_set_playing(control->parts->speeds, true);
    apply_adjustments(control);
    if (playing == PLAYING_SOURCE)
        apply_session(control);
    offer_to_followers(control);
    if (!setup.has_no_picture)
        prepare_picture(control);
    return (Failure){0};
}

static void stop_playing(void *data) {
    PlaybackControl *control = data;
    timer_set(&control->statistics, USEC_NEVER);
    if (!control->playback)
        return;
    if (control->leader)
        leader_set_playback(control->leader, NULL);
    g_clear_pointer(&control->microphone, microphone_free);
    g_clear_pointer(&control->playback, playback_free);
    control->playing = PLAYING_NOTHING;
    control->crashes = 0;
    control->has_screen = control->has_stalled = false;
    ui_end_playback(control->parts->ui);
    speeds_set_playing(control->parts->speeds, false);
}

/* With a failure, it answers the call too. Does nothing if no benchmark runs. */
static void end_benchmark(PlaybackControl *control, const Failure *failure) {
    if (!control->benchmark_call)
        return;
    if (failure)
        bus_reply_failure(control->benchmark_call, BUS_ERROR_FAILED, failure);
    g_clear_pointer(&control->benchmark, benchmark_free);
    stop_playing(control);
    g_clear_pointer(&control->benchmark_call, sd_bus_message_unref);
}

static void on_benchmark_done(void *data, const BenchmarkResult *result) {
    PlaybackControl *control = data;
    if (result)
        player_reply(control->benchmark_call,
                     FIELDS(NAMED("rate", "u", result->rate), NAMED("sent", "u", result->sent),
                            NAMED("shown", "u", result->shown),
                            NAMED("median-us", "u", (unsigned)result->median),
                            NAMED("percentile-95-us", "u", (unsigned)result->percentile_95),
                            NAMED("processor-percent", "u", result->processor_percent),
                            NAMED("path", "@a{sv}", playback_control_report_path(control))));
    end_benchmark(control, result ? NULL : FAILURE(FAILURE_BENCHMARK_SHOWED_NOTHING));
}

int playback_control_benchmark(PlaybackControl *control, unsigned rate, sd_bus_message *call) {
    if (control->playback || control->yields_screen)
        return bus_reply_failure(call, BUS_ERROR_BUSY, FAILURE(FAILURE_BENCHMARK_GIVES_WAY));
    control->benchmark_call = sd_bus_message_ref(call);
    Failure failure = play(control, PLAYING_BENCHMARK, (PlaybackSetup){.socket = -1}, false);
    if (failure.code)
        end_benchmark(control, &failure);
    else
        control->benchmark = benchmark_new(control->playback, rate, on_benchmark_done, control);
    return 1;
}

static Playback *play_leaders_stream(void *data) {
    PlaybackControl *control = data;
    end_benchmark(control, FAILURE(FAILURE_BENCHMARK_GIVES_WAY));
    Failure failure = play(control, PLAYING_LEADER, (PlaybackSetup){.socket = -1},
                           control->multiroom.plays_sound);
    failure.stage = STAGE_MULTIROOM;
    if (failure.code)
        failure_log(LOG_WARNING, &failure);
    return control->playback;
}

static void send_input_to_leader(void *data, const InputEvent *event) {
    const PlaybackControl *control = data;
    follower_send_input(control->follower, event);
}

static void on_leader_wants_input(void *data, bool wanted, bool source_draws_pointer) {
    PlaybackControl *control = data;
    Capture *capture = ui_capture(control->parts->ui);
    if (wanted)
        capture_divert(capture, send_input_to_leader, control);
    capture_set_wanted(capture, wanted, source_draws_pointer);
    if (!wanted)
        capture_divert(capture, NULL, NULL);
}

static unsigned list_devices(void *data) {
    const PlaybackControl *control = data;
    return capture_devices(ui_capture(control->parts->ui));
}

/* The follower's callbacks use control->follower while it is being freed, so that is cleared
 * afterwards. */
static void stop_following(PlaybackControl *control) {
    if (control->follower)
        follower_free(control->follower);
    control->follower = NULL;
}

static void follow_if_free(PlaybackControl *control) {
    if (control->multiroom.role != MULTIROOM_FOLLOWER || control->playing == PLAYING_SOURCE ||
        control->yields_screen)
        stop_following(control);
    else if (!control->follower)
        control->follower =
            follower_new(control->parts->bus, &control->multiroom, &control->follower_terms,
                         &(FollowerCallbacks){.begin = play_leaders_stream,
                                              .end = stop_playing,
                                              .input_wanted = on_leader_wants_input,
                                              .devices = list_devices,
                                              .data = control});
}

static void on_followers_input(void *data, const InputEvent *event, const char *follower) {
    const PlaybackControl *control = data;
    capture_signal(ui_capture(control->parts->ui), event, follower);
}

void playback_control_set_multiroom(PlaybackControl *control, const MultiroomSetup *setup) {
    end_benchmark(control, FAILURE(FAILURE_BENCHMARK_GIVES_WAY));
    stop_following(control);
    g_clear_pointer(&control->leader, leader_free);
    if (control->multiroom.role != MULTIROOM_NONE)
        fd_close(&control->multiroom.socket);
    g_free(control->multiroom.key);
    control->multiroom = setup ? *setup : (MultiroomSetup){0};

    if (control->multiroom.role == MULTIROOM_LEADER) {
        control->leader =
            leader_new(control->parts->bus, &control->multiroom, on_followers_input, control);
        leader_set_input_wanted(control->leader, control->input_wanted,
                                control->source_draws_pointer);
        offer_to_followers(control);
    }
    follow_if_free(control);
}

void playback_control_set_follower_terms(PlaybackControl *control, const FollowerTerms *terms) {
    control->follower_terms = *terms;
    if (control->follower)
        follower_follow_terms(control->follower);
}

void playback_control_yield_screen(PlaybackControl *control, bool yields) {
    if (yields)
        end_benchmark(control, FAILURE(FAILURE_BENCHMARK_GIVES_WAY));
    control->yields_screen = yields;
    follow_if_free(control);
}

Failure playback_control_start(PlaybackControl *control, PlaybackSetup setup, bool with_sound,
                               unsigned crashes) {
    end_benchmark(control, FAILURE(FAILURE_BENCHMARK_GIVES_WAY));
    stop_following(control);
    control->has_failed = false;
    control->crashes = crashes;
    Failure failure = play(control, PLAYING_SOURCE, setup, with_sound);
    if (failure.code)
        follow_if_free(control);
    else
        send_statistics(control);
    return failure;
}

static void stop_when_shown(void *data) {
    PlaybackControl *control = data;
    if (!control->has_failed &&
        playback_owes_picture(control->playback, usec_now() - control->stop_called_at)) {
        timer_set(&control->stopping, usec_now() + STOPPING_INTERVAL);
        return;
    }
    send_statistics(control);
    stop_playing(control);
    /* The daemon's own call to end the capture may come only after the player has become a follower
     * again, when it is ignored. */
    capture_set_wanted(ui_capture(control->parts->ui), false, false);
    follow_if_free(control);
    g_autoptr(sd_bus_message) call = g_steal_pointer(&control->stop_call);
    player_reply(call, NULL);
}

int playback_control_stop(PlaybackControl *control, sd_bus_message *call) {
    if (control->playing != PLAYING_SOURCE || control->stop_call)
        return player_reply(call, NULL);
    control->stop_call = sd_bus_message_ref(call);
    control->stop_called_at = usec_now();
    stop_when_shown(control);
    return 1;
}

Playback *playback_control_of_source(const PlaybackControl *control) {
    return control->playing == PLAYING_SOURCE ? control->playback : NULL;
}

void playback_control_dismiss(PlaybackControl *control) {
    /* A window that is being closed must outlive this call, so a benchmark runs to its end. */
    if (control->follower && control->playing != PLAYING_BENCHMARK)
        follower_give_up(control->follower);
    else
        emit(control, "Dismissed", NULL);
}

void playback_control_adjust(PlaybackControl *control, LatencyMode latency, bool adapts, Usec shift,
                             double volume, bool mute) {
    control->latency = latency;
    control->latency_adapts = adapts;
    control->shift = shift;
    control->volume = volume;
    control->mute = mute;
    apply_adjustments(control);
}

void playback_control_follow_session(PlaybackControl *control, uint32_t pixels,
                                     bool is_in_standby) {
    bool has_changed = is_in_standby != control->is_in_standby;
    control->agreed_pixels = pixels;
    control->is_in_standby = is_in_standby;
    if (control->playing != PLAYING_SOURCE)
        return;
    apply_session(control);
    if (has_changed)
        offer_to_followers(control);
    if (is_in_standby && control->has_screen && video_of(control)) {
        g_clear_pointer(&control->microphone, microphone_free);
        video_decoder_set_showing(video_of(control), false);
        ui_set_casting(control->parts->ui, false);
        control->has_screen = false;
    }
}

void playback_control_want_input(PlaybackControl *control, bool wanted, bool source_draws_pointer) {
    control->input_wanted = wanted;
    control->source_draws_pointer = source_draws_pointer;
    if (control->leader)
        leader_set_input_wanted(control->leader, wanted, source_draws_pointer);
    if (wanted || !control->follower)
        capture_set_wanted(ui_capture(control->parts->ui), wanted, source_draws_pointer);
}

static void on_microphone_failed(void *data, const char *cause) {
    PlaybackControl *control = data;
    on_problem(control, REPORT_WARNING, FAILURE(FAILURE_MICROPHONE_FAILED, cause));
    g_clear_pointer(&control->microphone, microphone_free);
    emit(control, "Voice", FIELDS(NAMED("packet", "@ay", bus_new_bytes("", 0))));
}

void playback_control_listen(PlaybackControl *control, VoiceCodec codec) {
    g_autoptr(GError) error = NULL;
    g_clear_pointer(&control->microphone, microphone_free);
    if (codec != VOICE_NONE && control->playing == PLAYING_SOURCE)
        control->microphone =
            microphone_new(control->parts->bus, control->parts->settings.microphone, codec,
                           ui_output(control->parts->ui), on_microphone_failed, control, &error);
    if (error)
        on_microphone_failed(control, error->message);
}

PlaybackControl *playback_control_new(const PlayerParts *parts) {
    PlaybackControl *control = g_new(PlaybackControl, 1);
    *control = (PlaybackControl){.parts = parts, .volume = 1};
    timer_init(&control->statistics, send_statistics, control);
    timer_init(&control->stopping, stop_when_shown, control);
    return control;
}

void playback_control_follow_settings(PlaybackControl *control, bool has_new_decoders) {
    control->multiroom.name = control->parts->settings.name;
    if (control->playback)
        speeds_set_playing(control->parts->speeds, true);
    if (!has_new_decoders)
        return;
    control->path = (VideoPath){0};
    if (video_of(control))
        video_decoder_set_decoders(
            video_of(control),
            (char *const *[]){trusted(control, WFD_H264), trusted(control, WFD_H265)});
}

void playback_control_free(PlaybackControl *control) {
    playback_control_set_multiroom(control, NULL);
    stop_playing(control);
    timer_deinit(&control->statistics);
    timer_deinit(&control->stopping);
    sd_bus_message_unref(control->stop_call);
    g_clear_pointer(&control->reported_path, g_variant_unref);
    g_free(control);
}
