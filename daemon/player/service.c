#include "player/service.h"

#include <fcntl.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/handover.h"
#include "base/language.h"
#include "base/log.h"
#include "base/player-protocol.h"
#include "base/text.h"
#include "player/audio/tone.h"
#include "player/decode/arrivals.h"
#include "player/decode/decoders.h"
#include "player/inventory.h"
#include "player/picture/snapshot.h"
#include "player/setup/confinement.h"
#include "player/setup/startup.h"
#include "player/ui/wording.h"

/* For a television to come out of standby, and for its sound card to learn of it. */
#define WAKING_TIME SECONDS(8)

struct Service {
    sd_bus_slot *slot;
    Handover *handover;
    DecoderArrivals *arrivals; /* NULL until GStreamer starts */

    /* But for the bus, the rest is NULL until Configure has succeeded. */
    PlayerParts parts;
    Snapshots *snapshots;
    PlaybackControl *control;
    Inventory *inventory;
    Tone *tone; /* both are NULL unless it plays */
    sd_bus_message *tone_call;
};

static int reply_with_failure(sd_bus_message *call, const Failure *failure) {
    return player_reply(call, FIELDS(NAMED("failure", "F", failure)));
}

static void on_decoder_came(void *data) {
    const Service *service = data;
    player_emit(service->parts.bus, "DecoderCame", NULL);
}

/* Returns the H.264 decoders, or NULL with the failure. The first settings confine the process. */
static char **read_settings(Service *service, GVariant *fields, PlayerSettings *settings,
                            Failure *failure) {
    if (!service->arrivals)
        service->arrivals = decoder_arrivals_new(on_decoder_came, service);
    g_autoptr(GError) error = NULL;
    char **decoders = player_settings_read(settings, fields, &error) &&
                              startup_finish(settings, &error) &&
                              player_settings_check(settings, &error)
                          ? decoders_find_video(settings->decoder, &error)
                          : NULL;
    *failure = decoders ? (Failure){0} : failure_from_error(error, FAILURE_PLAYER_OTHER);
    return decoders;
}

static int on_check_settings(Service *service, GVariant *fields, sd_bus_message *call) {
    PlayerSettings settings;
    Failure failure;
    g_strfreev(read_settings(service, fields, &settings, &failure));
    return reply_with_failure(call, &failure);
}

static int on_inspect(Service *service, GVariant *fields, sd_bus_message *call) {
    PlayerSettings settings;
    Failure failure;
    g_auto(GStrv) decoders = read_settings(service, fields, &settings, &failure);
    return player_reply(call, FIELDS(NAMED("failure", "F", &failure),
                                     NAMED("found", "@*",
                                           gst_is_initialized() ? inventory_inspect(decoders)
                                                                : g_variant_new("a{sv}", NULL))));
}

static void on_dismissed(void *data) {
    const Service *service = data;
    playback_control_dismiss(service->control);
}

static void on_speeds_changed(void *data) {
    const Service *service = data;
    inventory_follow_speeds(service->inventory);
}

/* Takes ownership of H.264's. */
static void take_decoders(Service *service, char **decoders) {
    PlayerParts *parts = &service->parts;
    parts->decoders[WFD_H264] = decoders;
    parts->decoders[WFD_H265] = decoders_find_h265(parts->settings.decoder);
}

static void measure_speeds(Service *service) {
    PlayerParts *parts = &service->parts;
    const char *timed[WFD_VIDEO_CODECS] = {0};
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++)
        if (parts->settings.times_decoders && parts->decoders[codec])
            timed[codec] = g_intern_string(parts->decoders[codec][0]);
    g_clear_pointer(&parts->speeds, speeds_free);
    parts->speeds = speeds_new(timed, on_speeds_changed, service);
}

static void begin(Service *service, char **decoders) {
    PlayerParts *parts = &service->parts;
    take_decoders(service, decoders);
    measure_speeds(service);
    service->snapshots = snapshots_new();
    parts->ui = ui_new(parts->bus, &parts->settings, on_dismissed, service);
    service->control = playback_control_new(parts);
    service->inventory = inventory_new(parts, service->control);
}

static void follow_settings(Service *service, const PlayerSettings *before, char **decoders) {
    PlayerParts *parts = &service->parts;
    bool has_new_decoders = parts->settings.decoder != before->decoder;
    /* The decoder that is running reads its lists until it has the new ones. */
    G_GNUC_UNUSED g_auto(GStrv) unused = has_new_decoders ? parts->decoders[WFD_H264] : decoders;
    G_GNUC_UNUSED g_auto(GStrv) for_h265 = has_new_decoders ? parts->decoders[WFD_H265] : NULL;
    if (has_new_decoders)
        take_decoders(service, decoders);
    if (has_new_decoders || parts->settings.times_decoders != before->times_decoders)
        measure_speeds(service);
    ui_follow_settings(parts->ui, before);
    playback_control_follow_settings(service->control, has_new_decoders);
    player_emit(parts->bus, "Changed", NULL);
}

static int on_configure(Service *service, GVariant *fields, sd_bus_message *call) {
    PlayerSettings before = service->parts.settings;
    PlayerSettings settings;
    Failure failure;
    g_auto(GStrv) decoders = read_settings(service, fields, &settings, &failure);
    bool is_for_doctor = false;
    READ_FIELDS(fields, NAMED("for-doctor", "b", &is_for_doctor));
    /* The doctor tries the display and the sound of a machine that has no decoder too. */
    if (is_for_doctor &&
        (failure.code == FAILURE_NO_DECODER || failure.code == FAILURE_BAD_DECODER)) {
        decoders = g_strdupv((char *[]){"none", NULL});
        settings.times_decoders = false;
        failure = (Failure){0};
    }
    bool needs_restart = decoders && service->control && !confinement_is_alike(&before, &settings);
    if (decoders && !needs_restart) {
        service->parts.settings = settings;
        log_set_level(settings.log_level);
        if (service->control)
            follow_settings(service, &before, g_steal_pointer(&decoders));
        else
            begin(service, g_steal_pointer(&decoders));
    }
    return player_reply(
        call, FIELDS(NAMED("failure", "F", &failure), NAMED("needs-restart", "b", needs_restart)));
}

static int on_describe(Service *service, GVariant *fields, sd_bus_message *call) {
    return inventory_describe(service->inventory, call);
}

static int on_benchmark(Service *service, GVariant *fields, sd_bus_message *call) {
    unsigned rate = 0;
    READ_FIELDS(fields, NAMED("rate", "u", &rate));
    return playback_control_benchmark(service->control, MAX(rate, 1), call);
}

static int on_outputs(Service *service, GVariant *fields, sd_bus_message *call) {
    return inventory_list_outputs(service->inventory, call);
}

static void end_tone(void *data, const Failure *failure) {
    Service *service = data;
    g_autoptr(sd_bus_message) call = g_steal_pointer(&service->tone_call);
    g_clear_pointer(&service->tone, tone_free);
    if (!call)
        return;
    ui_set_tone(service->parts.ui, false);
    if (failure)
        bus_reply_failure(call, BUS_ERROR_FAILED, failure);
    else
        player_reply(call, NULL);
}

static int on_tone(Service *service, GVariant *fields, sd_bus_message *call) {
    if (service->tone || playback_control_of_source(service->control))
        return bus_reply_failure(call, BUS_ERROR_BUSY, FAILURE(FAILURE_TONE_GIVES_WAY));
    service->tone_call = sd_bus_message_ref(call);
    Usec wait = ui_set_tone(service->parts.ui, true) ? WAKING_TIME : 0;
    service->tone = tone_new(ui_sound_wish(service->parts.ui), wait, end_tone, service);
    return 1;
}

static int on_start(Service *service, GVariant *fields, sd_bus_message *call) {
    PlaybackSetup setup = {.socket = -1, .rtcp_socket = -1, .source = "", .copy.socket = -1};
    int cursor_socket = -1;
    bool with_sound = false;
    bool released = false;
    unsigned crashes = 0;
    READ_FIELDS(fields, NAMED("rtp", "h", &setup.socket), NAMED("rtcp", "h", &setup.rtcp_socket),
                NAMED("cursor", "h", &cursor_socket), NAMED("source", "s", &setup.source),
                NAMED("sound", "b", &with_sound), NAMED("crashes", "u", &crashes),
                NAMED("released", "b", &released), NAMED("late", "b", &setup.is_late),
                NAMED("copy", "h", &setup.copy.socket),
                NAMED("copy-continues", "b", &setup.copy.continues));
    if (playback_control_of_source(service->control))
        return sd_bus_reply_method_errorf(call, BUS_ERROR_WRONG_STATE, "already started");
    setup.copy.is_wanted = setup.copy.socket >= 0;
    end_tone(service, FAILURE(FAILURE_TONE_GIVES_WAY));
    capture_set_released(ui_capture(service->parts.ui), released);
    Failure failure = playback_control_start(service->control, setup, with_sound, crashes);
    if (!failure.code && cursor_socket >= 0)
        playback_follow_cursor(playback_control_of_source(service->control), cursor_socket);
    return reply_with_failure(call, &failure);
}

static int on_stop(Service *service, GVariant *fields, sd_bus_message *call) {
    return playback_control_stop(service->control, call);
}

static int on_snapshot(Service *service, GVariant *fields, sd_bus_message *call) {
    unsigned rotation = 0;
    bool as_jpeg = false;
    READ_FIELDS(fields, NAMED("jpeg", "b", &as_jpeg));
    g_auto(Picture) picture = ui_last_picture(service->parts.ui, &rotation);
    if (!picture.buffer)
        return bus_reply_failure(call, BUS_ERROR_WRONG_STATE, FAILURE(FAILURE_NO_PICTURE_YET));
    return snapshots_take(service->snapshots, &picture, rotation, as_jpeg, call);
}

static void pass_socket(const Service *service, GVariant *fields,
                        void (*use)(Playback *playback, int socket)) {
    Playback *playback = playback_control_of_source(service->control);
    int socket = -1;
    if (playback && READ_FIELDS(fields, NAMED("socket", "h", &socket)))
        use(playback, socket);
}

static void on_record(Service *service, GVariant *fields) {
    pass_socket(service, fields, playback_record);
}

static void on_receive(Service *service, GVariant *fields) {
    pass_socket(service, fields, playback_move_stream);
}

static void on_adjust(Service *service, GVariant *fields) {
    LatencyMode latency = 0;
    bool adapts = false;
    double volume = 1;
    bool mute = false;
    int shift_ms = 0;
    READ_FIELDS(fields, NAMED("latency", "u", &latency), NAMED("adapts", "b", &adapts),
                NAMED("volume", "d", &volume), NAMED("mute", "b", &mute),
                NAMED("shift-ms", "i", &shift_ms));
    playback_control_adjust(service->control, latency, adapts, MSEC(shift_ms), volume, mute);
    ui_adjust(service->parts.ui, MSEC(shift_ms), volume, mute);
}

static void on_session(Service *service, GVariant *fields) {
    unsigned pixels = 0;
    bool is_in_standby = false;
    bool is_invited = false;
    READ_FIELDS(fields, NAMED("pixels", "u", &pixels), NAMED("standby", "b", &is_in_standby),
                NAMED("invited", "b", &is_invited));
    capture_set_invited(ui_capture(service->parts.ui), is_invited);
    playback_control_follow_session(service->control, pixels, is_in_standby);
}

static void on_capture(Service *service, GVariant *fields) {
    bool wanted = false;
    bool source_draws_pointer = false;
    READ_FIELDS(fields, NAMED("wanted", "b", &wanted),
                NAMED("source-draws-pointer", "b", &source_draws_pointer));
    playback_control_want_input(service->control, wanted, source_draws_pointer);
}

static void on_show(Service *service, GVariant *fields) {
    g_autoptr(GStringChunk) strings = g_string_chunk_new(256);
    Notice notice = wording_translate_notice(fields, strings);
    playback_control_yield_screen(service->control, ui_expect_notice(service->parts.ui, &notice));
    ui_show_notice(service->parts.ui, &notice);
}

static void on_banner(Service *service, GVariant *fields) {
    g_autoptr(GVariant) phrase = NULL;
    g_autofree char *text = READ_FIELDS(fields, NAMED("text", "@" PHRASE_TYPE, &phrase))
                                ? translate_phrase(phrase)
                                : NULL;
    if (text)
        ui_show_banner(service->parts.ui, text);
}

static void on_multiroom(Service *service, GVariant *fields) {
    MultiroomSetup setup = {.name = service->parts.settings.name};
    const char *channels = NULL;
    const char *key = NULL;
    int tuning_ms = 0;
    int margin_ms = 0;
    playback_control_set_multiroom(service->control, NULL);
    if (!READ_FIELDS(
            fields, NAMED("role", "u", &setup.role),
            NAMED("clock-method", "u", &setup.clock_method), NAMED("plays", "u", &setup.plays),
            NAMED("offset-ms", "i", &tuning_ms), NAMED("margin-ms", "i", &margin_ms),
            NAMED("takes-input", "b", &setup.takes_input),
            NAMED("plays-sound", "b", &setup.plays_sound), NAMED("channels", "s", &channels),
            NAMED("key", "s", &key), NAMED("socket", "h", &setup.socket)))
        return;
    if (!srtp_stream_is_available()) {
        failure_log(LOG_ERR, FAILURE(FAILURE_NO_SRTP));
        return;
    }
    channel_choice_parse(channels, &setup.channels);
    setup.tuning = MSEC(tuning_ms);
    setup.margin = MSEC(margin_ms);
    setup.key = g_strdup(key);
    setup.socket = fcntl(setup.socket, F_DUPFD_CLOEXEC, 0);
    playback_control_set_multiroom(service->control, &setup);
}

static void on_follower_terms(Service *service, GVariant *fields) {
    g_autoptr(GVariant) abilities = NULL;
    FollowerTerms terms = {0};
    if (!READ_FIELDS(fields, NAMED("abilities", "@ay", &abilities),
                     NAMED("sends-input", "b", &terms.sends_input),
                     NAMED("always-offered", "u", &terms.always_offered)))
        return;
    terms.abilities = multiroom_abilities_read(abilities);
    playback_control_set_follower_terms(service->control, &terms);
}

static void on_listen(Service *service, GVariant *fields) {
    VoiceCodec codec = VOICE_NONE;
    READ_FIELDS(fields, NAMED("codec", "u", &codec));
    playback_control_listen(service->control, codec % VOICE_CODECS);
}

static void on_handover(Service *service, GVariant *fields) {
    HandoverMode mode = HANDOVER_STOP;
    const char *units = NULL;
    bool players = false;
    bool wanted = false;
    if (READ_FIELDS(fields, NAMED("mode", "u", &mode), NAMED("units", "s", &units),
                    NAMED("players", "b", &players), NAMED("wanted", "b", &wanted)))
        handover_follow(service->handover, mode, units, players, wanted);
}

static const struct {
    const char *member;
    /* One of these two. The first sees to the answer itself, and returns as sd-bus methods do. */
    int (*answer)(Service *service, GVariant *fields, sd_bus_message *call);
    void (*obey)(Service *service, GVariant *fields);
    bool may_come_first; /* before Configure has succeeded */
} methods[] = {
    {.member = "Configure", .answer = on_configure, .may_come_first = true},
    {.member = "CheckSettings", .answer = on_check_settings, .may_come_first = true},
    {.member = "Inspect", .answer = on_inspect, .may_come_first = true},
    {.member = "Describe", .answer = on_describe},
    {.member = "Start", .answer = on_start},
    {.member = "Stop", .answer = on_stop},
    {.member = "Snapshot", .answer = on_snapshot},
    {.member = "Benchmark", .answer = on_benchmark},
    {.member = "Outputs", .answer = on_outputs},
    {.member = "Tone", .answer = on_tone},
    {.member = "Receive", .obey = on_receive},
    {.member = "Record", .obey = on_record},
    {.member = "Adjust", .obey = on_adjust},
    {.member = "Session", .obey = on_session},
    {.member = "Capture", .obey = on_capture},
    {.member = "Show", .obey = on_show},
    {.member = "Banner", .obey = on_banner},
    {.member = "Multiroom", .obey = on_multiroom},
    {.member = "FollowerTerms", .obey = on_follower_terms},
    {.member = "Listen", .obey = on_listen},
    {.member = "Handover", .obey = on_handover},
};

static int on_call(sd_bus_message *call, void *data, sd_bus_error *error) {
    Service *service = data;
    g_autoptr(GVariant) fields = player_read(call);
    for (size_t i = 0; fields && i < G_N_ELEMENTS(methods); i++) {
        if (!sd_bus_message_is_method_call(call, PLAYER_INTERFACE, methods[i].member))
            continue;
        if (!service->control && !methods[i].may_come_first)
            return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE, "not configured");
        if (methods[i].obey)
            methods[i].obey(service, fields);
        int result =
            methods[i].obey ? player_reply(call, NULL) : methods[i].answer(service, fields, call);
        return result < 0 ? result : 1;
    }
    return 0;
}

Service *service_new(sd_bus *bus) {
    Service *service = g_new0(Service, 1);
    service->parts.bus = bus;
    service->handover = handover_new(false);
    if (sd_bus_add_object(bus, &service->slot, PLAYER_PATH, on_call, service) < 0 ||
        player_emit(bus, "Hello", NULL) < 0)
        g_clear_pointer(&service, service_free);
    return service;
}

void service_free(Service *service) {
    end_tone(service, FAILURE(FAILURE_TONE_GIVES_WAY));
    g_clear_pointer(&service->inventory, inventory_free);
    g_clear_pointer(&service->control, playback_control_free);
    g_clear_pointer(&service->parts.speeds, speeds_free);
    handover_free(service->handover);
    g_clear_pointer(&service->snapshots, snapshots_free);
    g_clear_pointer(&service->parts.ui, ui_free);
    g_clear_pointer(&service->arrivals, decoder_arrivals_free);
    sd_bus_slot_unref(service->slot);
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++)
        g_strfreev(service->parts.decoders[codec]);
    g_free(service);
}
