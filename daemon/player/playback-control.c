#include "player/playback-control.h"

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/log.h"
#include "base/text.h"
#include "player/audio/microphone.h"
#include "player/multiroom/follower.h"
#include "player/multiroom/leader.h"
#include "player/speed/benchmark.h"

/* The daemon also takes these reports as a sign that the player is alive. */
#define STATISTICS_INTERVAL MSEC(500)
#define STOPPING_INTERVAL MSEC(5)

struct PlaybackControl {
    PlaybackControlSetup setup;
    LatencyMode latency;
    bool latency_adapts;
    Usec shift;
    double volume;
    bool mute, input_wanted, source_draws_pointer, yields_screen;
    uint32_t agreed_pixels;
    bool is_in_standby;

    Playback *playback;     /* or NULL */
    bool has_source;        /* a source's stream plays, and not a leader's */
    VideoSetup video;       /* for the playback; without decoders if it is to show nothing */
    bool has_screen;        /* for the picture */
    bool has_stalled;       /* the display */
    Microphone *microphone; /* or NULL */
    Timer statistics;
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

static void emit(const PlaybackControl *control, const char *member, GVariant *arguments) {
    bus_emit(control->setup.bus, PLAYER_PATH, PLAYER_INTERFACE, member, arguments);
}

static VideoOutput *video_of(const PlaybackControl *control) {
    return control->playback ? playback_video(control->playback) : NULL;
}

static void on_problem(void *data, ReportLevel level, const Failure *failure) {
    PlaybackControl *control = data;
    control->has_failed |= level == REPORT_FATAL;
    if (control->has_source) {
        emit(control, "Problem",
             g_variant_new("(@*b)", failure_to_variant(failure), level == REPORT_FATAL));
        return;
    }
    failure_log(LOG_WARNING, failure);
    if (level == REPORT_FATAL && control->follower && !control->benchmark_call)
        follower_give_up(control->follower);
}

static void build_picture(PlaybackControl *control, bool is_held) {
    VideoSetup setup = control->video;
    setup.display = ui_usable_display(control->setup.ui);
    setup.sink = ui_video_sink(control->setup.ui);
    setup.is_held = is_held;
    g_autoptr(GError) error = NULL;
    if (!playback_show(control->playback, &setup, &error)) {
        control->video.decoders[WFD_H264] = NULL;
        on_problem(control, REPORT_FATAL, FAILURE(FAILURE_PICTURE_OTHER, error->message));
    }
    if (is_held)
        ui_expect_video(control->setup.ui, video_of(control));
}

static void show_picture(PlaybackControl *control) {
    if (!control->video.decoders[WFD_H264] || control->has_screen ||
        (control->has_source && control->is_in_standby))
        return;
    control->has_screen = true;
    ui_clear_screen(control->setup.ui);
    if (video_of(control))
        video_output_release(video_of(control));
    else
        build_picture(control, false);
    ui_set_video(control->setup.ui, video_of(control));
}

/* The decoder opens while RTSP negotiates. A video sink must wait, since the idle screen has its
 * own until then, and two cannot share a display. */
static void prepare_picture(PlaybackControl *control) {
    const Output *display = ui_display(control->setup.ui);
    if (!ui_has_idle_screen(control->setup.ui))
        show_picture(control);
    else if (control->video.decoders[WFD_H264] && display && display->surface)
        build_picture(control, true);
}

static void on_idr_needed(void *data, bool needed) {
    PlaybackControl *control = data;
    /* This is the first sign of the stream. Until now, the idle screen has said what is going
     * on. */
    show_picture(control);
    if (control->has_source)
        emit(control, "IdrNeeded", g_variant_new("(b)", needed));
    else if (!control->benchmark_call)
        follower_need_idr(control->follower, needed);
}

static GVariant *describe_path(const PlaybackControl *control, const VideoPath *path) {
    return video_path_to_variant(path, control->setup.settings->decoder,
                                 speeds_of(control->setup.speeds, path->decoder));
}

static void report_path(PlaybackControl *control, VideoPath path) {
    if (!path.screen.scaler)
        return;
    g_autoptr(GVariant) before = control->reported_path;
    control->reported_path = g_variant_ref_sink(describe_path(control, &path));
    if (!before || !g_variant_equal(before, control->reported_path))
        emit(control, "VideoPath", g_variant_new("(@*)", control->reported_path));
}

void playback_control_report_path(PlaybackControl *control) {
    report_path(control, video_of(control)
                             ? video_output_path(video_of(control))
                             : video_path_expect(control->setup.decoders[WFD_H264][0],
                                                 ui_display(control->setup.ui),
                                                 control->setup.settings->video_sink));
}

static gboolean add_figure(GQuark name, const GValue *value, void *builder) {
    g_variant_builder_add(builder, "{st}", g_quark_to_string(name), g_value_get_uint64(value));
    return TRUE;
}

static void watch_display(PlaybackControl *control) {
    bool had_stalled = control->has_stalled;
    control->has_stalled = ui_display_has_stalled(control->setup.ui);
    if (control->has_stalled && !had_stalled)
        on_problem(control, REPORT_WARNING, FAILURE(FAILURE_DISPLAY_STALLED));
}

static void send_statistics(void *data) {
    PlaybackControl *control = data;
    watch_display(control);
    g_autoptr(GstStructure) figures = playback_statistics(control->playback);
    gst_structure_set(figures, "display-stalled", G_TYPE_UINT64, (guint64)control->has_stalled,
                      NULL);
    const char *decoder = video_of(control) ? video_output_figures(video_of(control)).decoder : "";
    if (video_of(control))
        playback_control_report_path(control);
    GVariantBuilder builder = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a{st}"));
    gst_structure_foreach(figures, add_figure, &builder);
    emit(control, "Statistics", g_variant_new("(sa{st})", decoder ? decoder : "", &builder));
    timer_set(&control->statistics, usec_now() + STATISTICS_INTERVAL);
}

/* A driver that fails may take the whole process with it. So the second crash skips one decoder,
 * the third two, and the fourth all but the last. */
static char *const *trusted(char *const *decoders, unsigned crashes) {
    for (unsigned skipped = 0; decoders && decoders[1] && (skipped + 1 < crashes || crashes > 3);
         skipped++)
        decoders++;
    return decoders;
}

static void apply_adjustments(const PlaybackControl *control) {
    if (control->playback && !control->benchmark_call) {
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

static Failure play(PlaybackControl *control, PlaybackSetup setup, bool with_sound,
                    unsigned crashes) {
    const PlayerSettings *settings = control->setup.settings;
    char *const *const *decoders = control->setup.decoders;
    setup.is_in_multiroom = (control->leader || control->follower) && !control->benchmark_call;
    MultiroomPlays plays = setup.is_in_multiroom ? control->multiroom.plays : PLAYS_BOTH;
    setup.channels = setup.is_in_multiroom ? control->multiroom.channels : (ChannelChoice){0};
    setup.relay = setup.is_in_multiroom && control->leader ? relay : NULL;
    setup.relay_cursor = relay_cursor;
    setup.sound = with_sound && plays != PLAYS_PICTURE ? ui_sound_wish(control->setup.ui) : NULL;
    setup.has_no_picture = plays == PLAYS_SOUND;
    setup.allows_h265 = decoders[WFD_H265] || setup.has_no_picture;
    setup.agreed_pixels = control->has_source ? control->agreed_pixels : UINT32_MAX;
    setup.latency = control->benchmark_call ? LATENCY_LOW : control->latency;

    g_autoptr(GError) error = NULL;
    ui_begin_playback(control->setup.ui, !setup.has_no_picture);
    control->playback =
        playback_new(&setup, &(Reporter){on_problem, on_idr_needed, control}, &error);
    if (!control->playback) {
        ui_end_playback(control->setup.ui);
        return failure_from_error(error, FAILURE_STREAM_OTHER);
    }

    speeds_set_playing(control->setup.speeds, true);
    apply_adjustments(control);
    if (control->has_source)
        apply_session(control);
    offer_to_followers(control);
    if (!setup.has_no_picture)
        control->video = (VideoSetup){
            {trusted(decoders[WFD_H264], crashes), trusted(decoders[WFD_H265], crashes)},
            settings->video_sink,
            settings->fit,
            !text_is(settings->panel_output, "none")};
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
    ui_set_video(control->setup.ui, NULL);
    g_clear_pointer(&control->microphone, microphone_free);
    g_clear_pointer(&control->playback, playback_free);
    control->video.decoders[WFD_H264] = NULL;
    control->has_screen = control->has_stalled = false;
    ui_end_playback(control->setup.ui);
    speeds_set_playing(control->setup.speeds, false);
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
    if (result) {
        report_path(control, result->path);
        bus_reply(control->benchmark_call,
                  benchmark_result_to_variant(result, describe_path(control, &result->path)));
    }
    end_benchmark(control, result ? NULL : FAILURE(FAILURE_BENCHMARK_SHOWED_NOTHING));
}

int playback_control_benchmark(PlaybackControl *control, unsigned rate, sd_bus_message *call) {
    if (control->playback || control->yields_screen)
        return bus_reply_failure(call, BUS_ERROR_BUSY, FAILURE(FAILURE_BENCHMARK_GIVES_WAY));
    control->benchmark_call = sd_bus_message_ref(call);
    Failure failure = play(control, (PlaybackSetup){.socket = -1}, false, 0);
    if (failure.code)
        end_benchmark(control, &failure);
    else
        control->benchmark = benchmark_new(control->playback, rate, on_benchmark_done, control);
    return 1;
}

static Playback *play_leaders_stream(void *data) {
    PlaybackControl *control = data;
    end_benchmark(control, FAILURE(FAILURE_BENCHMARK_GIVES_WAY));
    Failure failure =
        play(control, (PlaybackSetup){.socket = -1}, control->multiroom.plays_sound, 0);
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
    Capture *capture = ui_capture(control->setup.ui);
    if (wanted)
        capture_divert(capture, send_input_to_leader, control);
    capture_set_wanted(capture, wanted, source_draws_pointer);
    if (!wanted)
        capture_divert(capture, NULL, NULL);
}

static unsigned list_devices(void *data) {
    const PlaybackControl *control = data;
    return capture_devices(ui_capture(control->setup.ui));
}

/* The follower's callbacks use control->follower while it is being freed, so that is cleared
 * afterwards. */
static void stop_following(PlaybackControl *control) {
    if (control->follower)
        follower_free(control->follower);
    control->follower = NULL;
}

static void follow_if_free(PlaybackControl *control) {
    if (control->multiroom.role != MULTIROOM_FOLLOWER || control->has_source ||
        control->yields_screen)
        stop_following(control);
    else if (!control->follower)
        control->follower =
            follower_new(control->setup.bus, &control->multiroom, &control->follower_terms,
                         &(FollowerCallbacks){play_leaders_stream, stop_playing,
                                              on_leader_wants_input, list_devices, control});
}

static void on_followers_input(void *data, const InputEvent *event, const char *follower) {
    const PlaybackControl *control = data;
    capture_signal(ui_capture(control->setup.ui), event, follower);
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
            leader_new(control->setup.bus, &control->multiroom, on_followers_input, control);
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

static void set_has_source(PlaybackControl *control, bool has_source) {
    control->has_source = has_source;
    follow_if_free(control);
}

Failure playback_control_start(PlaybackControl *control, PlaybackSetup setup, bool with_sound,
                               unsigned crashes) {
    end_benchmark(control, FAILURE(FAILURE_BENCHMARK_GIVES_WAY));
    set_has_source(control, true);
    control->has_failed = false;
    Failure failure = play(control, setup, with_sound, crashes);
    if (failure.code)
        set_has_source(control, false);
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
    capture_set_wanted(ui_capture(control->setup.ui), false, false);
    set_has_source(control, false);
    g_autoptr(sd_bus_message) call = g_steal_pointer(&control->stop_call);
    sd_bus_reply_method_return(call, "");
}

int playback_control_stop(PlaybackControl *control, sd_bus_message *call) {
    if (!control->has_source || control->stop_call)
        return sd_bus_reply_method_return(call, "");
    control->stop_call = sd_bus_message_ref(call);
    control->stop_called_at = usec_now();
    stop_when_shown(control);
    return 1;
}

Playback *playback_control_of_source(const PlaybackControl *control) {
    return control->has_source ? control->playback : NULL;
}

void playback_control_dismiss(PlaybackControl *control) {
    /* A window that is being closed must outlive this call, so a benchmark runs to its end. */
    if (control->follower && !control->benchmark_call)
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
    if (!control->has_source)
        return;
    apply_session(control);
    if (has_changed)
        offer_to_followers(control);
    if (is_in_standby && control->has_screen && video_of(control)) {
        g_clear_pointer(&control->microphone, microphone_free);
        ui_suspend_video(control->setup.ui);
        control->has_screen = false;
    }
}

void playback_control_want_input(PlaybackControl *control, bool wanted, bool source_draws_pointer) {
    control->input_wanted = wanted;
    control->source_draws_pointer = source_draws_pointer;
    if (control->leader)
        leader_set_input_wanted(control->leader, wanted, source_draws_pointer);
    if (wanted || !control->follower)
        capture_set_wanted(ui_capture(control->setup.ui), wanted, source_draws_pointer);
}

static void on_microphone_failed(void *data, const char *cause) {
    PlaybackControl *control = data;
    on_problem(control, REPORT_WARNING, FAILURE(FAILURE_MICROPHONE_FAILED, cause));
    g_clear_pointer(&control->microphone, microphone_free);
    emit(control, "Voice", g_variant_new("(@ay)", bus_new_bytes("", 0)));
}

void playback_control_listen(PlaybackControl *control, VoiceCodec codec) {
    g_autoptr(GError) error = NULL;
    g_clear_pointer(&control->microphone, microphone_free);
    if (codec != VOICE_NONE && control->has_source)
        control->microphone =
            microphone_new(control->setup.bus, control->setup.settings->microphone, codec,
                           control->playback, on_microphone_failed, control, &error);
    if (error)
        on_microphone_failed(control, error->message);
}

PlaybackControl *playback_control_new(const PlaybackControlSetup *setup) {
    PlaybackControl *control = g_new(PlaybackControl, 1);
    *control = (PlaybackControl){*setup, .volume = 1};
    timer_init(&control->statistics, send_statistics, control);
    timer_init(&control->stopping, stop_when_shown, control);
    return control;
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
