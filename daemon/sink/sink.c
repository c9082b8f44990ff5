#include "sink/sink.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/log.h"
#include "base/video-path.h"

/* Windows waits 5 s for a sink on the LAN to connect. */
#define DESCRIPTION_TIMEOUT SECONDS(2)
#define PLAYER_TIMEOUT SECONDS(30)
#define SOUND_SEARCH_INTERVAL SECONDS(5)
#define EXIT_BAD_CONFIGURATION 2
#define UNNAMED_DEVICE "the device"

typedef struct {
    LoopCallback callback;
    void *data;
} Observer;

static void exit_loop(int status) {
    g_autoptr(sd_event) loop = NULL;
    if (sd_event_default(&loop) >= 0)
        sd_event_exit(loop, status);
}

/* A recording's reader gets what is left for it first, unless the user asks twice. */
static void leave(Sink *sink, int status) {
    Recording *recording = player_recording(sink->player);
    if (!recording || sink->is_exiting) {
        exit_loop(status);
        return;
    }
    sink->is_exiting = true;
    sink->exit_status = status;
    recording_hurry(recording);
}

LatencyMode sink_latency(const Sink *sink) {
    if (sink->config->latency_follows_source && sink->session)
        return rtsp_connection_status(sink->session->rtsp)->selection.latency;
    return sink->config->latency;
}

LipDelay sink_lip_delay(const Sink *sink) {
    return lip_sync_delay(&sink->lip_sync, input_state(&sink->input) == INPUT_ACTIVE);
}

static void add_follower(void *input, const char *name) {
    input_add_device(input, name);
}

static void follow_with_input(void *data) {
    Sink *sink = data;
    const Session *session = sink->session;
    WfdMode decoded = {.width = (uint16_t)session_figure(session, "width"),
                       .height = (uint16_t)session_figure(session, "height")};
    if (session)
        rtsp_connection_set_signs(session->rtsp, sink->config->source_kind, session->category);
    sink->input.of_followers = sink_multiroom_status(sink->multiroom).devices;
    sink_multiroom_name_followers(sink->multiroom, add_follower, &sink->input);
    input_follow(&sink->input, session && !session->is_held ? session->rtsp : NULL,
                 !sink->settings.input_off, decoded);
}

static void follow_with_handover(Sink *sink) {
    const Config *config = sink->config;
    const Session *session = sink->session;
    bool is_wanted = sink_multiroom_status(sink->multiroom).is_following ||
                     (session && !session->is_held &&
                      (config->handover_mode != HANDOVER_STOP_LATE || session->has_had_picture));
    handover_follow(sink->handover, config->handover_mode, config->handover_units, false,
                    is_wanted);
    player_tell(player_channel(sink->player), "Handover",
                FIELDS(NAMED("mode", "u", config->handover_mode),
                       NAMED("units", "s", config->handover_units),
                       NAMED("players", "b", config->handover_players),
                       NAMED("wanted", "b", is_wanted)));
}

static void tell_follower_terms(const Sink *sink) {
    Abilities abilities = sink->capabilities
                              ? capabilities_abilities(sink->capabilities, sink->config)
                              : (Abilities){0};
    player_tell(player_channel(sink->player), "FollowerTerms",
                FIELDS(NAMED("abilities", "@ay", multiroom_abilities_write(&abilities)),
                       NAMED("sends-input", "b", sink->input.enabled),
                       NAMED("always-offered", "u", sink->config->always_offered)));
}

static void tell_session(const Sink *sink) {
    const Session *session = sink->session;
    WfdMode mode =
        session ? wfd_video_formats_best(&rtsp_connection_status(session->rtsp)->selection.video)
                : (WfdMode){0};
    player_tell(player_channel(sink->player), "Session",
                FIELDS(NAMED("pixels", "u", mode.width * mode.height),
                       NAMED("standby", "b", session && session->is_in_standby),
                       NAMED("invited", "b", session && session->is_invited)));
}

/* Limits how long a session waits for a player. A child that is slow to start has a limit of its
 * own. */
static void watch_for_player(Sink *sink) {
    Session *session = sink->session;
    bool lacks = session && player_failure(sink->player);
    if (!lacks || !session->lacks_player)
        timer_set(&sink->player_wait, lacks ? usec_now() + PLAYER_TIMEOUT : USEC_NEVER);
    if (session)
        session->lacks_player = lacks;
}

static void on_no_player(void *data) {
    Sink *sink = data;
    rtsp_connection_end(sink->session->rtsp, player_failure(sink->player));
}

void sink_changed(Sink *sink) {
    if (sink->is_exiting && !player_recording(sink->player))
        exit_loop(sink->exit_status);
    watch_for_player(sink);
    follow_with_input(sink);
    tell_session(sink);
    player_capture(sink->player, input_captures(&sink->input),
                   input_source_draws_pointer(&sink->input));
    voice_follow(&sink->voice);
    follow_with_handover(sink);
    tell_follower_terms(sink);
    player_tell(player_channel(sink->player), "Adjust",
                FIELDS(NAMED("latency", "u", sink_latency(sink)),
                       NAMED("adapts", "b", sink->config->latency_follows_source),
                       NAMED("volume", "d", sink->settings.volume),
                       NAMED("mute", "b", sink->settings.mute || !sink->config->audio_codecs),
                       NAMED("shift-ms", "i", sink_lip_delay(sink).total)));
    for (unsigned i = 0; i < sink->observers->len; i++) {
        const Observer *observer = &g_array_index(sink->observers, Observer, i);
        observer->callback(observer->data);
    }
}

void sink_observe(Sink *sink, LoopCallback callback, void *data) {
    g_array_append_vals(sink->observers, &(Observer){callback, data}, 1);
}

void sink_unobserve(Sink *sink, void *data) {
    for (unsigned i = sink->observers->len; i > 0; i--)
        if (g_array_index(sink->observers, Observer, i - 1).data == data)
            g_array_remove_index(sink->observers, i - 1);
}

static void set_last_failure(Sink *sink, const Failure *failure, bool names_device) {
    sink->last_failure = *failure;
    sink->last_failure_names_device = names_device;
    sink->last_failure_time = usec_now();
    failure_log(LOG_ERR, failure);
    sink_changed(sink);
}

void sink_note_failure(Sink *sink, const Failure *failure) {
    history_note(&sink->history, failure, "", NULL);
    set_last_failure(sink, failure, false);
}

void sink_note_peer_failure(Sink *sink, FailureCode code, const char *device) {
    history_note(&sink->history, FAILURE(code, UNNAMED_DEVICE), "", NULL);
    set_last_failure(sink, FAILURE(code, device), true);
}

Failure sink_public_last_failure(const Sink *sink) {
    const Failure *last = &sink->last_failure;
    return last->code && sink->last_failure_names_device ? *FAILURE(last->code, UNNAMED_DEVICE)
                                                         : *last;
}

static char *describe_source(const Session *session) {
    const char *product = rtsp_connection_status(session->rtsp)->product;
    g_autofree char *mode =
        session->logged_mode.width ? wfd_mode_format(session->logged_mode) : NULL;
    GString *text = g_string_new(product);
    /* This goes into bug reports. */
    if (*session->name)
        g_string_replace(text, session->name, "NAME", 0);
    g_string_append_printf(text, "%s%s", product && mode ? ", " : "", mode ? mode : "");
    return g_string_free(text, FALSE);
}

static void log_formats(Session *session) {
    const WfdSelection *selection = &rtsp_connection_status(session->rtsp)->selection;
    WfdMode mode = wfd_video_formats_best(&selection->video);
    if (!mode.width || memcmp(&mode, &session->logged_mode, sizeof mode) == 0)
        return;
    session->logged_mode = mode;
    g_autofree char *name = wfd_mode_format(mode);
    const WfdOffer *offer = rtsp_connection_offer(session->rtsp);
    bool is_h265 = selection->video.codec == WFD_H265;
    bool offered = wfd_offer_has_mode(offer, selection->video.codec, mode);
    log_info("the source chose %s%s%s, sound %s", name, is_h265 ? " in H.265" : "",
             offered ? "" : " (which was not offered)",
             wfd_audio_codec_name(selection->audio.codec));
}

static void on_rtsp_changed(void *data) {
    Sink *sink = data;
    Session *session = sink->session;
    WfdState state = rtsp_connection_status(session->rtsp)->state;
    log_formats(session);
    if (state != session->logged_state && state >= WFD_PLAYING && state <= WFD_STANDBY)
        log_info("session %u: %s", session->number, wfd_state_name(state));
    if (state != session->logged_state)
        session->playing_since = state == WFD_PLAYING ? usec_now() : 0;
    /* The window comes back by itself after standby, and may take the focus from other work. */
    if (state == WFD_STANDBY && !session->is_in_standby)
        session->is_invited = false;
    session->is_in_standby =
        state == WFD_STANDBY || (session->is_in_standby && state != WFD_PLAYING);
    session->logged_state = state;
    sink_changed(sink);
}

static void start_playing(Sink *sink, bool is_late) {
    const RtspConnection *rtsp = sink->session->rtsp;
    player_start(sink->player,
                 &(Stream){rtsp_connection_rtp_socket(rtsp), rtsp_connection_rtcp_socket(rtsp),
                           rtsp_connection_cursor_socket(rtsp), rtsp_connection_source(rtsp),
                           is_late});
}

static void on_rtsp_connected(void *data) {
    Sink *sink = data;
    if (!sink->session->is_held)
        start_playing(sink, false);
}

static void on_stream_moved(void *data) {
    Sink *sink = data;
    player_move_stream(sink->player, rtsp_connection_rtp_socket(sink->session->rtsp));
}

static void on_rtsp_ended(void *data) {
    Sink *sink = data;
    follow_with_input(sink);
    player_stop(sink->player);
}

static void on_player_stopped(void *data) {
    Sink *sink = data;
    Session *session = g_steal_pointer(&sink->session);
    if (session_figure(session, "packets") > 0)
        log_info("session %u: %" PRIu64 " pictures shown and %" PRIu64 " dropped, %" PRIu64
                 " packets received and %" PRIu64 " lost, %.1f ms from last packet to screen",
                 session->number, session_figure(session, "frames-shown"),
                 session_figure(session, "frames-dropped"), session_figure(session, "packets"),
                 session_figure(session, "packets-lost"),
                 (double)session_figure(session, "video-delay-us") / MSEC(1));

    sink->last_failure = (Failure){0};
    const Failure *failure = rtsp_connection_failure(session->rtsp);
    g_autofree char *source = describe_source(session);
    g_auto(GStrv) exchange = rtsp_connection_transcript(session->rtsp, session->name);
    /* A user who sees no picture also ends the session cleanly, so its problem is recorded. */
    history_note(&sink->history, failure ? failure : failure_if_any(&session->problem), source,
                 exchange);
    if (failure)
        set_last_failure(sink, failure, false);
    else
        log_info("session %u: ended", session->number);
    /* Peers that hang up at once must not wear out the disk. */
    if (session->logged_mode.width)
        history_save(&sink->history);
    else
        history_save_sparingly(&sink->history);
    session_free(session);

    sink_changed(sink);
    if (sink->exit_after_session)
        leave(sink, sink->last_failure.code ? EXIT_FAILURE : EXIT_SUCCESS);
}

static void dial(Sink *sink) {
    timer_set(&sink->description_wait, USEC_NEVER);
    if (!sink->session)
        return;
    WfdOffer offer = capabilities_offer(sink->capabilities, sink->config,
                                        sink_multiroom_status(sink->multiroom).followers);
    offer.rtp_port = (uint16_t)sink->config->rtp_port;
    offer.input_devices = input_offered(&sink->input);
    offer.forwarded = sink->input.forwarded;
    rtsp_connection_dial(sink->session->rtsp, &offer);
}

/* The source is not kept waiting for a player that may be frozen. What that said last will do. */
static void on_no_description(void *data) {
    Sink *sink = data;
    if (sink->capabilities && !player_failure(sink->player))
        dial(sink);
}

/* No source comes to a follower, which would have the player describe itself afresh. */
static void describe_follower(void *data) {
    const Sink *sink = data;
    if (sink->config->multiroom_role == MULTIROOM_FOLLOWER && !sink->session)
        player_describe(sink->player);
}

static void watch_for_sound(Sink *sink) {
    bool lacks = sink->capabilities && sink->config->multiroom_role == MULTIROOM_FOLLOWER &&
                 sink->config->multiroom_plays != PLAYS_PICTURE &&
                 !wfd_audio_formats_most_channels(&sink->capabilities->offer.audio);
    timer_set(&sink->sound_wait, lacks ? usec_now() + SOUND_SEARCH_INTERVAL : USEC_NEVER);
}

static void on_described(void *data, const Capabilities *capabilities) {
    Sink *sink = data;
    g_autofree char *before = sink->logged_lack;
    sink->logged_lack = failure_format_all(capabilities->lacking);
    if (*sink->logged_lack && g_strcmp0(before, sink->logged_lack) != 0)
        log_warning("%s", sink->logged_lack);

    if (!sink->capabilities)
        log_info("\"%s\" is ready (display: %s)", sink->config->name, capabilities->display);
    stored_values_end_search(&sink->culprit_search);
    sink->capabilities = capabilities;
    watch_for_sound(sink);
    dial(sink);
    sink_changed(sink);
}

static void follow_config(Sink *sink) {
    sink->config_serial++;
    log_set_level(sink->config->log_level);
    player_follow_config(sink->player);
    sink_multiroom_follow_config(sink->multiroom);
    watch_for_sound(sink);
    sink_changed(sink);
}

static bool on_failed_to_start(void *data, const Failure *failure) {
    Sink *sink = data;
    bool was_searching = sink->culprit_search.suspects != NULL;
    bool may_do_better = stored_values_try_without(&sink->culprit_search, sink->config, failure);
    if (may_do_better) {
        g_autoptr(GArray) ignored = g_array_new(FALSE, FALSE, sizeof(Failure));
        config_list_problems(sink->config, ignored);
        g_autofree char *text = failure_format_all(ignored);
        log_warning("%s", text);
    }
    if (may_do_better || was_searching)
        follow_config(sink);
    return may_do_better;
}

static void on_unusable(void *data, const Failure *failure) {
    Sink *sink = data;
    bool names_key = failure->code == FAILURE_BAD_SETTING || failure->code == FAILURE_BAD_DECODER;
    const char *origin = names_key ? config_origin(sink->config, failure->details[0]) : NULL;
    g_autofree char *explanation = failure_explain(failure);
    log_error("%s: %s", origin ? origin : stage_name(failure->stage), explanation);
    exit_loop(origin ? EXIT_BAD_CONFIGURATION : EXIT_FAILURE);
}

static void on_idr_needed(void *data, bool needed) {
    Sink *sink = data;
    rtsp_connection_need_idr(sink->session->rtsp, needed);
}

static bool is_known_lack(const Sink *sink, const Failure *failure) {
    const GArray *lacking = sink->capabilities ? sink->capabilities->lacking : NULL;
    for (unsigned i = 0; lacking && i < lacking->len; i++)
        if (g_array_index(lacking, Failure, i).code == failure->code)
            return true;
    return false;
}

static void on_problem(void *data, const Failure *failure, bool fatal) {
    Sink *sink = data;
    if (fatal) {
        rtsp_connection_end(sink->session->rtsp, failure);
    } else if (!is_known_lack(sink, failure) && failure_set(&sink->session->problem, failure)) {
        failure_log(LOG_WARNING, failure);
        sink_changed(sink);
    }
}

static void on_statistics(void *data, const char *decoder, GVariant *figures) {
    Sink *sink = data;
    Session *session = sink->session;
    g_free(session->decoder);
    session->decoder = g_strdup(decoder);
    g_clear_pointer(&session->figures, g_variant_unref);
    session->figures = g_variant_ref(figures);
    bool shows_none = rtsp_connection_status(session->rtsp)->is_sound_only ||
                      (sink->config->multiroom_role == MULTIROOM_LEADER &&
                       sink->config->multiroom_plays == PLAYS_SOUND);
    session->has_had_picture |=
        session_figure(session, shows_none ? "packets" : "frames-shown") > 0;
    rtsp_connection_report(session->rtsp,
                           &(RtcpFigures){(uint32_t)session_figure(session, "rtp-ssrc"),
                                          (uint32_t)session_figure(session, "rtp-sequence"),
                                          (uint32_t)session_figure(session, "rtp-jitter"),
                                          session_figure(session, "packets"),
                                          session_figure(session, "packets-lost")});
    Failure problem = session_check_stream(session, !player_was_replaced(sink->player));
    if (problem.code)
        on_problem(sink, &problem, false);
    sink_changed(sink);
}

static void on_dismissed(void *data) {
    Sink *sink = data;
    rtsp_connection_end(sink->session->rtsp, NULL);
}

static void on_seat(void *data, unsigned devices, bool captured) {
    Sink *sink = data;
    sink->input.plugged = devices;
    sink->input_captured = captured;
    sink_changed(sink);
}

static void on_input(void *data, const InputEvent *event, const char *follower) {
    Sink *sink = data;
    if (follower || !voice_take_key(&sink->voice, event))
        input_send(&sink->input, event, follower);
}

static void on_video_path(void *data, GVariant *fields) {
    Sink *sink = data;
    g_clear_pointer(&sink->video_path, g_variant_unref);
    sink->video_path = fields ? g_variant_ref(fields) : NULL;
    /* The decoder may have been timed anew. */
    describe_follower(sink);
    sink_changed(sink);
}

static void on_clicked(void *data, GVariant *fields) {
    Sink *sink = data;
    if (fields && sink->session && !sink->session->is_in_standby) {
        sink->session->is_invited = true;
        sink_changed(sink);
    }
}

static void on_change(void *sink) {
    sink_changed(sink);
}

Sink *sink_new(Config *config, const char *state_dir, bool player_attaches) {
    static const PlayerCallbacks callbacks = {
        .described = on_described,
        .changed = on_change,
        .failed_to_start = on_failed_to_start,
        .unusable = on_unusable,
        .idr_needed = on_idr_needed,
        .statistics = on_statistics,
        .problem = on_problem,
        .dismissed = on_dismissed,
        .seat = on_seat,
        .input = on_input,
        .stopped = on_player_stopped,
    };
    Sink *sink = g_new0(Sink, 1);
    sink->config = config;
    sink->observers = g_array_new(FALSE, FALSE, sizeof(Observer));
    sink->player_attaches = player_attaches;
    sink->store = store_new(state_dir, on_change, sink);
    settings_init(&sink->settings, sink->store);
    history_init(&sink->history, sink->store);
    timer_init(&sink->player_wait, on_no_player, sink);
    timer_init(&sink->description_wait, on_no_description, sink);
    timer_init(&sink->sound_wait, describe_follower, sink);
    input_init(&sink->input, config, on_change, sink);
    sink->player = player_new(config, player_attaches, &callbacks, sink);
    PlayerChannel *channel = player_channel(sink->player);
    player_listen(channel, "VideoPath", on_video_path, sink);
    player_listen(channel, "Clicked", on_clicked, sink);
    voice_init(&sink->voice, channel, &sink->input);
    sink->handover = handover_new(true);
    lip_sync_init(&sink->lip_sync, channel, config, &sink->settings, on_change, sink);
    sink->multiroom = sink_multiroom_new(channel, config, on_change, sink);
    sink_changed(sink);
    return sink;
}

void sink_free(Sink *sink) {
    handover_free(sink->handover);
    voice_deinit(&sink->voice);
    input_deinit(&sink->input);
    lip_sync_deinit(&sink->lip_sync);
    sink_multiroom_free(sink->multiroom);
    player_free(sink->player);
    g_clear_pointer(&sink->session, session_free);
    settings_deinit(&sink->settings);
    history_deinit(&sink->history);
    store_free(sink->store);
    stored_values_end_search(&sink->culprit_search);
    timer_deinit(&sink->player_wait);
    timer_deinit(&sink->description_wait);
    timer_deinit(&sink->sound_wait);
    g_array_unref(sink->observers);
    g_free(sink->logged_lack);
    g_clear_pointer(&sink->video_path, g_variant_unref);
    g_free(sink);
}

void sink_connect(Sink *sink, const Address *source, Usec dial_timeout, const Peer *peer,
                  SessionStart start) {
    static const RtspConnectionCallbacks callbacks = {.connected = on_rtsp_connected,
                                                      .changing = follow_with_input,
                                                      .changed = on_rtsp_changed,
                                                      .ended = on_rtsp_ended,
                                                      .stream_moved = on_stream_moved};
    sink->session = g_new0(Session, 1);
    sink->session->number = ++sink->session_count;
    sink->session->rtsp = rtsp_connection_new(source, dial_timeout, &callbacks, sink);
    sink->session->name = g_strdup(peer->name);
    sink->session->category = peer->category;
    sink->session->is_held = start == SESSION_HELD;
    sink->session->is_invited = start == SESSION_INVITED;
    if (sink->settings.input_off)
        rtsp_connection_enable_input(sink->session->rtsp, false);

    g_autofree char *address = address_format(source);
    log_info("session %u: connecting to %s", sink->session->number, address);
    history_note(&sink->history, FAILURE(FAILURE_DAEMON_STOPPED), "", NULL);
    /* The offer must say what the screen and the speakers are now. */
    player_describe(sink->player);
    if (player_is_ready(sink->player))
        timer_set(&sink->description_wait, usec_now() + DESCRIPTION_TIMEOUT);
    lip_sync_calibrate(&sink->lip_sync, 0);
}

void sink_release(Sink *sink) {
    Session *session = sink->session;
    session->is_held = false;
    session->is_invited = true;
    if (rtsp_connection_rtp_socket(session->rtsp) >= 0) {
        session->playing_since = session->playing_since ? usec_now() : 0;
        start_playing(sink, true);
    }
    sink_changed(sink);
}

void sink_reconfigure(Sink *sink, Config *other) {
    Config swapped = *sink->config;
    *sink->config = *other;
    *other = swapped;
    follow_config(sink);
}

void sink_shut_down(Sink *sink) {
    sd_notify(false, "STOPPING=1");
    sink->exit_after_session = true;
    if (sink->session)
        rtsp_connection_end(sink->session->rtsp, NULL);
    else
        leave(sink, EXIT_SUCCESS);
}

void sink_set_volume(Sink *sink, double volume, bool mute) {
    sink->settings.volume = volume;
    sink->settings.mute = mute;
    settings_changed(&sink->settings);
    sink_changed(sink);
}

void sink_enable_input(Sink *sink, bool enabled) {
    sink->settings.input_off = !enabled;
    settings_changed(&sink->settings);
    if (sink->session)
        rtsp_connection_enable_input(sink->session->rtsp, enabled);
    sink_changed(sink);
}

const char *sink_state_name(const Sink *sink) {
    if (sink->session)
        return sink->session->is_held ||
                       rtsp_connection_status(sink->session->rtsp)->state < WFD_PLAYING
                   ? "connecting"
                   : "casting";
    return sink->capabilities || sink->player_attaches ? "idle" : "starting";
}

static void add_problem(GArray *problems, const Failure *failure) {
    g_array_append_vals(problems, failure, failure != NULL);
}

void sink_list_problems(const Sink *sink, GArray *problems) {
    add_problem(problems, sink->session ? failure_if_any(&sink->session->problem) : NULL);
    add_problem(problems, player_failure(sink->player));
    if (sink->session && player_has_stalled(sink->player))
        add_problem(problems, FAILURE(FAILURE_PLAYER_STALLED));
    if (!player_failure(sink->player) && sink->capabilities)
        g_array_append_vals(problems, sink->capabilities->lacking->data,
                            sink->capabilities->lacking->len);
    add_problem(problems, sink_multiroom_status(sink->multiroom).problem);
    config_list_problems(sink->config, problems);
    store_list_problems(sink->store, problems);
}
