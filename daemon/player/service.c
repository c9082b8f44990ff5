#include "player/service.h"

#include <errno.h>
#include <fcntl.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/handover.h"
#include "base/language.h"
#include "base/log.h"
#include "base/text.h"
#include "base/video-path.h"
#include "player/audio/tone.h"
#include "player/inventory.h"
#include "player/playback-control.h"
#include "player/playback/decoders.h"
#include "player/startup.h"
#include "player/ui/wording.h"
#include "player/video/snapshot.h"

/* For a television to come out of standby, and for its sound card to learn of it. */
#define WAKING_TIME SECONDS(8)

struct Service {
    sd_bus *bus;
    sd_bus_slot *slot, *filter;
    Handover *handover;

    PlayerSettings settings;
    /* The rest is NULL until Configure has succeeded. */
    char **decoders[WFD_VIDEO_CODECS];
    Snapshots *snapshots;
    UserInterface *ui;
    Speeds *speeds;
    PlaybackControl *control;
    Inventory *inventory;
    Tone *tone; /* both are NULL unless it plays */
    sd_bus_message *tone_call;
};

static int reply_with_failure(sd_bus_message *call, const Failure *failure) {
    return bus_reply(call, g_variant_new("(@*)", failure_to_variant(failure)));
}

static char **read_settings(sd_bus_message *call, PlayerSettings *settings, Failure *failure) {
    g_autoptr(GVariant) tuple = bus_read_arguments(call);
    g_autoptr(GError) error = NULL;
    char **decoders =
        player_settings_read(settings, tuple, &error) && startup_finish(settings, &error)
            ? player_settings_check(settings, &error)
            : NULL;
    *failure = decoders ? (Failure){0} : failure_from_error(error, FAILURE_PLAYER_OTHER);
    return decoders;
}

static int on_check_settings(sd_bus_message *call, void *data, sd_bus_error *error) {
    g_auto(PlayerSettings) settings = {0};
    Failure failure;
    g_strfreev(read_settings(call, &settings, &failure));
    return reply_with_failure(call, &failure);
}

static void on_dismissed(void *data) {
    const Service *service = data;
    playback_control_dismiss(service->control);
}

static void on_speeds_changed(void *data) {
    const Service *service = data;
    inventory_follow_speeds(service->inventory);
}

static Speeds *start_timing(Service *service) {
    const char *timed[WFD_VIDEO_CODECS] = {0};
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++)
        if (service->settings.times_decoders && service->decoders[codec])
            timed[codec] = service->decoders[codec][0];
    return speeds_new(timed, on_speeds_changed, service);
}

static int on_configure(sd_bus_message *call, void *data, sd_bus_error *error) {
    Service *service = data;
    Failure failure;
    if (service->settings.source)
        return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE, "already configured");
    service->decoders[WFD_H264] = read_settings(call, &service->settings, &failure);
    if (failure.code)
        return reply_with_failure(call, &failure);

    service->decoders[WFD_H265] = decoders_find_h265(service->settings.decoder);
    log_set_level(service->settings.log_level);
    service->snapshots = snapshots_new();
    service->speeds = start_timing(service);
    service->ui = ui_new(service->bus, &service->settings, on_dismissed, service);
    PlaybackControlSetup setup = {service->bus,
                                  &service->settings,
                                  service->ui,
                                  service->speeds,
                                  {service->decoders[WFD_H264], service->decoders[WFD_H265]}};
    service->control = playback_control_new(&setup);
    service->inventory = inventory_new(&setup, service->control);
    return reply_with_failure(call, NULL);
}

static int on_describe(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    return inventory_describe(service->inventory, call);
}

static int on_benchmark(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    unsigned rate = 0;
    sd_bus_message_read(call, "u", &rate);
    return playback_control_benchmark(service->control, MAX(rate, 1), call);
}

static int on_outputs(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    return inventory_list_outputs(service->inventory, call);
}

static void end_tone(void *data, const Failure *failure) {
    Service *service = data;
    g_autoptr(sd_bus_message) call = g_steal_pointer(&service->tone_call);
    g_clear_pointer(&service->tone, tone_free);
    if (!call)
        return;
    ui_set_tone(service->ui, false);
    bus_reply_outcome(call, BUS_ERROR_FAILED, failure);
}

static int on_tone(sd_bus_message *call, void *data, sd_bus_error *error) {
    Service *service = data;
    if (service->tone || playback_control_of_source(service->control))
        return bus_reply_failure(call, BUS_ERROR_BUSY, FAILURE(FAILURE_TONE_GIVES_WAY));
    service->tone_call = sd_bus_message_ref(call);
    Usec wait = ui_set_tone(service->ui, true) ? WAKING_TIME : 0;
    service->tone = tone_new(ui_sound_wish(service->ui), wait, end_tone, service);
    return 1;
}

static int on_start(sd_bus_message *call, void *data, sd_bus_error *error) {
    Service *service = data;
    PlaybackSetup setup = {0};
    int with_sound = 0;
    int released = 0;
    unsigned crashes = 0;
    int is_late = 0;
    int continues = 0;
    int result =
        sd_bus_message_read(call, "hhsbubbb", &setup.socket, &setup.rtcp_socket, &setup.source,
                            &with_sound, &crashes, &released, &is_late, &continues);
    if (result < 0)
        return result;
    if (playback_control_of_source(service->control))
        return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE, "already started");
    setup.is_late = is_late;
    setup.copy.continues = continues;
    setup.copy.is_wanted = sd_bus_message_enter_container(call, 'a', "h") > 0 &&
                           sd_bus_message_read(call, "h", &setup.copy.socket) > 0;
    end_tone(service, FAILURE(FAILURE_TONE_GIVES_WAY));
    capture_set_released(ui_capture(service->ui), released);
    Failure failure = playback_control_start(service->control, setup, with_sound, crashes);
    return reply_with_failure(call, &failure);
}

static int on_stop(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    return playback_control_stop(service->control, call);
}

static int pass_socket(const Service *service, sd_bus_message *call,
                       void (*use)(Playback *playback, int socket)) {
    Playback *playback = playback_control_of_source(service->control);
    int socket = -1;
    if (sd_bus_message_read(call, "h", &socket) > 0 && playback)
        use(playback, socket);
    return sd_bus_reply_method_return(call, "");
}

static int on_record(sd_bus_message *call, void *service, sd_bus_error *error) {
    return pass_socket(service, call, playback_record);
}

static int on_receive(sd_bus_message *call, void *service, sd_bus_error *error) {
    return pass_socket(service, call, playback_move_stream);
}

static int on_cursor(sd_bus_message *call, void *service, sd_bus_error *error) {
    return pass_socket(service, call, playback_follow_cursor);
}

static int on_adjust(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    const char *latency_name = NULL;
    LatencyMode latency = 0;
    int adapts = 0;
    double volume = 1;
    int mute = 0;
    int shift_ms = 0;
    int result =
        sd_bus_message_read(call, "sbdbi", &latency_name, &adapts, &volume, &mute, &shift_ms);
    if (result < 0)
        return result;
    latency_mode_parse(latency_name, &latency);
    playback_control_adjust(service->control, latency, adapts, MSEC(shift_ms), volume, mute);
    ui_adjust(service->ui, MSEC(shift_ms), volume, mute);
    return sd_bus_reply_method_return(call, "");
}

static int on_session(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    uint32_t pixels = 0;
    int is_in_standby = 0;
    int is_invited = 0;
    sd_bus_message_read(call, "ubb", &pixels, &is_in_standby, &is_invited);
    capture_set_invited(ui_capture(service->ui), is_invited);
    playback_control_follow_session(service->control, pixels, is_in_standby);
    return sd_bus_reply_method_return(call, "");
}

static int on_capture(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    int wanted = 0;
    int source_draws_pointer = 0;
    int result = sd_bus_message_read(call, "bb", &wanted, &source_draws_pointer);
    if (result < 0)
        return result;
    playback_control_want_input(service->control, wanted, source_draws_pointer);
    return sd_bus_reply_method_return(call, "");
}

static int on_show(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    g_autoptr(GVariant) arguments = bus_read_arguments(call);
    if (!arguments)
        return -EINVAL;
    g_autoptr(GStringChunk) strings = g_string_chunk_new(256);
    Notice notice = wording_translate_notice(arguments, strings);
    playback_control_yield_screen(service->control, ui_expect_notice(service->ui, &notice));
    ui_show_notice(service->ui, &notice);
    return sd_bus_reply_method_return(call, "");
}

static int on_banner(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    g_autoptr(GVariant) arguments = bus_read_arguments(call);
    if (!arguments)
        return -EINVAL;
    g_autoptr(GVariant) phrase = g_variant_get_child_value(arguments, 0);
    g_autofree char *text = translate_phrase(phrase);
    ui_show_banner(service->ui, text);
    return sd_bus_reply_method_return(call, "");
}

static int on_multiroom(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    MultiroomSetup setup = {.name = service->settings.name};
    const char *channels = NULL;
    const char *secret = NULL;
    int tuning_ms = 0;
    int margin_ms = 0;
    int takes_input = 0;
    int plays_sound = 0;
    int socket = -1;
    int result =
        sd_bus_message_read(call, MULTIROOM_SETUP_TYPE, &setup.role, &setup.timing, &setup.plays,
                            &tuning_ms, &margin_ms, &takes_input, &plays_sound, &channels, &secret);
    if (result < 0)
        return result;
    playback_control_set_multiroom(service->control, NULL);
    if (sd_bus_message_enter_container(call, 'a', "h") <= 0 ||
        sd_bus_message_read(call, "h", &socket) <= 0)
        return sd_bus_reply_method_return(call, "");
    if (!srtp_stream_is_available()) {
        failure_log(LOG_ERR, FAILURE(FAILURE_NO_SRTP));
        return sd_bus_reply_method_return(call, "");
    }

    channel_choice_parse(channels, &setup.channels);
    setup.tuning = MSEC(tuning_ms);
    setup.margin = MSEC(margin_ms);
    setup.takes_input = takes_input;
    setup.plays_sound = plays_sound;
    setup.key = g_strdup(secret);
    setup.socket = fcntl(socket, F_DUPFD_CLOEXEC, 0);
    playback_control_set_multiroom(service->control, &setup);
    return sd_bus_reply_method_return(call, "");
}

static int on_follower_terms(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    g_autoptr(GVariant) arguments = bus_read_arguments(call);
    if (!arguments)
        return -EINVAL;
    g_autoptr(GVariant) abilities = NULL;
    gboolean sends_input = FALSE;
    unsigned always_offered = 0;
    g_variant_get(arguments, "(@aybu)", &abilities, &sends_input, &always_offered);
    playback_control_set_follower_terms(
        service->control,
        &(FollowerTerms){multiroom_abilities_read(abilities), sends_input, always_offered});
    return sd_bus_reply_method_return(call, "");
}

static int on_listen(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    VoiceCodec codec = VOICE_NONE;
    sd_bus_message_read(call, "u", &codec);
    playback_control_listen(service->control, codec % VOICE_CODECS);
    return sd_bus_reply_method_return(call, "");
}

static int on_handover(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    HandoverMode mode = HANDOVER_STOP;
    const char *units = NULL;
    int players = 0;
    int wanted = 0;
    if (sd_bus_message_read(call, "usbb", &mode, &units, &players, &wanted) > 0)
        handover_follow(service->handover, mode, units, players, wanted);
    return sd_bus_reply_method_return(call, "");
}

static int on_snapshot(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    unsigned rotation = 0;
    int as_jpeg = 0;
    sd_bus_message_read(call, "b", &as_jpeg);
    g_auto(Picture) picture = ui_last_picture(service->ui, &rotation);
    if (!picture.buffer)
        return bus_reply_failure(call, BUS_ERROR_WRONG_STATE, FAILURE(FAILURE_NO_PICTURE_YET));
    return snapshots_take(service->snapshots, &picture, rotation, as_jpeg, call);
}

/* Until Configure has succeeded, there is nothing that could take any other call. */
static int refuse_early_call(sd_bus_message *call, void *data, sd_bus_error *error) {
    const Service *service = data;
    const char *member = sd_bus_message_get_member(call);
    if (service->control || !sd_bus_message_is_method_call(call, NULL, NULL) ||
        text_is(member, "Configure") || text_is(member, "CheckSettings"))
        return 0;
    return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE, "not configured");
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("Configure", "a{sv}", FAILURE_TYPE, on_configure, 0),
    SD_BUS_METHOD("CheckSettings", "a{sv}", FAILURE_TYPE, on_check_settings, 0),
    SD_BUS_METHOD("Describe", "", DESCRIPTION_TYPE, on_describe, 0),
    SD_BUS_METHOD("Start", "hhsbubbbah", FAILURE_TYPE, on_start, 0),
    SD_BUS_METHOD("Receive", "h", "", on_receive, 0),
    SD_BUS_METHOD("Cursor", "h", "", on_cursor, 0),
    SD_BUS_METHOD("Adjust", "sbdbi", "", on_adjust, 0),
    SD_BUS_METHOD("Session", "ubb", "", on_session, 0),
    SD_BUS_METHOD("Capture", "bb", "", on_capture, 0),
    SD_BUS_METHOD("Record", "h", "", on_record, 0),
    SD_BUS_METHOD("Show", NOTICE_TYPE, "", on_show, 0),
    SD_BUS_METHOD("Banner", PHRASE_TYPE, "", on_banner, 0),
    SD_BUS_METHOD("Multiroom", MULTIROOM_SETUP_TYPE "ah", "", on_multiroom, 0),
    SD_BUS_METHOD("FollowerTerms", "aybu", "", on_follower_terms, 0),
    SD_BUS_METHOD("Listen", "u", "", on_listen, 0),
    SD_BUS_METHOD("Handover", "usbb", "", on_handover, 0),
    SD_BUS_METHOD("Snapshot", "b", "ay", on_snapshot, 0),
    SD_BUS_METHOD("Benchmark", "u", "uuuuuu" VIDEO_PATH_TYPE, on_benchmark, 0),
    SD_BUS_METHOD("Outputs", "", "a" OUTPUT_TYPE, on_outputs, 0),
    SD_BUS_METHOD("Tone", "", "", on_tone, 0),
    SD_BUS_METHOD("Stop", "", "", on_stop, 0),
    SD_BUS_SIGNAL("Hello", "", 0),
    SD_BUS_SIGNAL("IdrNeeded", "b", 0),
    SD_BUS_SIGNAL("Statistics", "sa{st}", 0),
    SD_BUS_SIGNAL("VideoPath", VIDEO_PATH_TYPE, 0),
    SD_BUS_SIGNAL("Problem", FAILURE_TYPE "b", 0),
    SD_BUS_SIGNAL("Dismissed", "", 0),
    SD_BUS_SIGNAL("Answered", "ub", 0),
    SD_BUS_SIGNAL("DisplayChanged", "", 0),
    SD_BUS_SIGNAL("Seat", "ubb", 0),
    SD_BUS_SIGNAL("AwaitsClick", "b", 0),
    SD_BUS_SIGNAL("Clicked", "", 0),
    SD_BUS_SIGNAL("Input", INPUT_EVENT_SIGNATURE "s", 0),
    SD_BUS_SIGNAL("Voice", "ay", 0),
    SD_BUS_SIGNAL("Latencies", LATENCIES_TYPE, 0),
    SD_BUS_SIGNAL("Nudged", "b", 0),
    SD_BUS_SIGNAL("Members", MULTIROOM_MEMBERS_SIGNATURE, 0),
    SD_BUS_VTABLE_END,
};

Service *service_new(sd_bus *bus) {
    Service *service = g_new0(Service, 1);
    service->bus = bus;
    service->handover = handover_new(false);
    if (sd_bus_add_filter(bus, &service->filter, refuse_early_call, service) < 0 ||
        sd_bus_add_object_vtable(bus, &service->slot, PLAYER_PATH, PLAYER_INTERFACE, vtable,
                                 service) < 0 ||
        sd_bus_emit_signal(bus, PLAYER_PATH, PLAYER_INTERFACE, "Hello", "") < 0)
        g_clear_pointer(&service, service_free);
    return service;
}

void service_free(Service *service) {
    end_tone(service, FAILURE(FAILURE_TONE_GIVES_WAY));
    g_clear_pointer(&service->inventory, inventory_free);
    g_clear_pointer(&service->control, playback_control_free);
    g_clear_pointer(&service->speeds, speeds_free);
    handover_free(service->handover);
    g_clear_pointer(&service->snapshots, snapshots_free);
    g_clear_pointer(&service->ui, ui_free);
    sd_bus_slot_unref(service->slot);
    sd_bus_slot_unref(service->filter);
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++)
        g_strfreev(service->decoders[codec]);
    player_settings_clear(&service->settings);
    g_free(service);
}
