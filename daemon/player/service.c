/* The player as the daemon sees it. docs/architecture.md describes the calls. */
#include <string.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/log.h"
#include "base/text.h"
#include "player/playback/decoders.h"
#include "player/service-private.h"

#define DISPLAY_SEARCH_INTERVAL SECONDS(5)
#define CASTING_SEARCH_INTERVAL SECONDS(1)

void service_search_display_later(Service *service) {
    Usec interval = service->playback ? CASTING_SEARCH_INTERVAL : DISPLAY_SEARCH_INTERVAL;
    timer_set(&service->display_search,
              service->lacks_display ? usec_now() + interval : USEC_NEVER);
}

static void on_plug(void *data) {
    Service *service = data;
    if (service->display)
        display_describe(service->display);
    hdmi_output_follow_display(service->hdmi, service->display);
}

static void dismiss(void *data) {
    const Service *service = data;
    if (service->follower)
        follower_give_up(service->follower);
    else
        sd_bus_emit_signal(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "Dismissed", "");
}

static void on_display_event(void *data, DisplayEvent event) {
    Service *service = data;
    IdleScreen *idle = presenter_idle_screen(service->presenter);
    /* It is still being opened. */
    if (!service->display)
        return;
    if (event == DISPLAY_CLOSED && !service->playback)
        presenter_toggle_idle_screen(service->presenter);
    else if (event == DISPLAY_CLOSED)
        dismiss(service);
    else if (event == DISPLAY_PLUGGED)
        timer_set(&service->replugged, 0);
    else if (event == DISPLAY_SEAT_CHANGED)
        capture_follow_seat(service->capture);
    else if (service_video(service))
        video_output_fit(service_video(service));
    else if (idle)
        idle_screen_redraw(idle);
}

static void on_input(void *data, const InputEvent *event) {
    Service *service = data;
    if (service->calibration && event->type == INPUT_KEY && event->down &&
        (event->code == KEY_LEFT || event->code == KEY_RIGHT))
        sd_bus_emit_signal(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "Nudged", "b",
                           event->code == KEY_RIGHT);
    presenter_handle_input(service->presenter, event);
    capture_handle_input(service->capture, event);
}

/* On the console, a pointer that wandered into the border would be lost to sight. */
static Box pointer_bounds(void *data) {
    const Service *service = data;
    return capture_picture(service->capture);
}

static void on_answer(void *data, unsigned serial, bool accept) {
    Service *service = data;
    sd_bus_emit_signal(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "Answered", "ub", serial,
                       accept);
}

int service_fail(sd_bus_error *bus_error, const GError *error) {
    g_autofree char *clean = text_clean(error->message, MAX_TEXT);
    return sd_bus_error_set(bus_error, BUS_ERROR_FAILED, clean);
}

static void on_remote(void *data, bool is_there) {
    const Service *service = data;
    capture_set_remote(service->capture, is_there);
}

static void on_idle_chord(void *data) {
    Service *service = data;
    presenter_toggle_idle_screen(service->presenter);
}

static char **read_settings(sd_bus_message *call, PlayerSettings *settings, GError **error) {
    g_autoptr(GVariant) tuple = bus_read_arguments(call);
    return player_settings_read(settings, tuple, error) ? player_settings_check(settings, error)
                                                        : NULL;
}

static int on_judge(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    g_auto(PlayerSettings) settings = {0};
    g_autoptr(GError) error = NULL;
    g_auto(GStrv) decoders = read_settings(call, &settings, &error);
    return decoders ? sd_bus_reply_method_return(call, "") : service_fail(bus_error, error);
}

static int on_configure(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    if (service->settings.source)
        return sd_bus_error_set(bus_error, BUS_ERROR_WRONG_STATE, "already configured");
    g_autoptr(GError) error = NULL;
    service->decoders = read_settings(call, &service->settings, &error);
    if (!service->decoders)
        return service_fail(bus_error, error);

    service->h265_decoders = decoders_find_h265(service->settings.decoder);
    log_set_level(service->settings.log_level);
    service->capture =
        capture_new(service->bus, &service->settings.chord, on_idle_chord, dismiss, service);
    service->presenter = presenter_new(&service->settings, on_answer, service);
    service->hdmi = hdmi_output_new(service->bus, &service->settings,
                                    &(HdmiOutputCallbacks){on_input, on_remote, on_plug, service});
    service_open_panel(service);
    return sd_bus_reply_method_return(call, "");
}

/* Looks again each time, since a television may have been switched on meanwhile. */
static void find_display(Service *service, GString *lacking) {
    DisplayOptions options = {service->settings.name,
                              service->settings.fullscreen,
                              service->settings.rotation,
                              on_display_event,
                              on_input,
                              pointer_bounds,
                              service};
    g_autoptr(GError) error = NULL;
    if (!service->display)
        service->display = display_open(service->settings.video_sink, &options, &error);
    if (service->display)
        display_describe(service->display);
    else if (error)
        g_string_append_printf(lacking, "display: %s\n", error->message);
    capture_set_display(service->capture, service->display);
    presenter_set_display(service->presenter, service->display);
    if (service_video(service))
        video_output_set_display(service_video(service), service->display);
    hdmi_output_follow_display(service->hdmi, service->display);
    service->lacks_display = error != NULL;
    service_search_display_later(service);
}

static void search_display(void *data) {
    Service *service = data;
    g_autoptr(GString) lacking = g_string_new(NULL);
    find_display(service, lacking);
    if (service->display)
        sd_bus_emit_signal(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "DisplayFound", "");
}

static WfdAudioFormats find_sound(const Service *service, GString *lacking) {
    WfdAudioFormats formats = {0};
    g_autoptr(GError) error = NULL;
    unsigned channels = 0;
    g_autofree char *sink = audio_output_probe(service->settings.audio_sink, &channels, &error);
    if (!sink)
        g_string_append_printf(lacking, "sound: %s\n", error->message);
    for (WfdAudioCodec codec = WFD_AUDIO_LPCM; sink && codec < WFD_AUDIO_CODECS; codec++) {
        g_autofree char *chain = decoders_audio_chain(codec);
        if (chain)
            wfd_audio_formats_add(&formats, codec, channels);
    }
    return formats;
}

static int append_decoder(sd_bus_message *reply, char *const *decoders, WfdVideoCodec codec) {
    WfdMode largest = decoders ? decoders_largest(decoders[0], codec) : (WfdMode){0};
    return sd_bus_message_append(reply, "(bbuu)", decoders != NULL,
                                 decoders && decoders_is_hardware(decoders[0]), largest.width,
                                 largest.height);
}

static int on_describe(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    static const Output no_display;
    Service *service = data;
    if (!service->decoders)
        return sd_bus_error_set(bus_error, BUS_ERROR_WRONG_STATE, "not configured");

    g_autoptr(GString) lacking = g_string_new(NULL);
    find_display(service, lacking);
    const Output *display = service->display ? service->display : &no_display;
    WfdVideoFormats video = decoders_video_formats(service->decoders[0]);
    WfdAudioFormats audio = find_sound(service, lacking);
    g_autofree char *video_value = wfd_video_formats_format_offer(&video, display->mode);
    g_autofree char *audio_value = wfd_audio_formats_format(&audio);
    g_autofree char *connector = text_clean(display->connector, sizeof display->connector);
    g_autofree char *lacking_text = g_strchomp(g_utf8_make_valid(lacking->str, -1));
    size_t edid_size = 0;
    const void *edid = display->edid ? g_bytes_get_data(display->edid, &edid_size) : NULL;

    g_autoptr(sd_bus_message) reply = NULL;
    int result = sd_bus_message_new_method_return(call, &reply);
    if (result >= 0)
        result = sd_bus_message_append(reply, "sss(uuu)ss", video_value, audio_value,
                                       display->driver ? display->driver->name : "none",
                                       display->mode.width, display->mode.height,
                                       display->mode.rate, connector, lacking_text);
    if (result >= 0)
        result = sd_bus_message_append_array(reply, 'y', edid, edid_size);
    if (result >= 0)
        result = append_decoder(reply, service->decoders, WFD_H264);
    if (result >= 0)
        result = append_decoder(reply, service->h265_decoders, WFD_H265);
    return result < 0 ? result : sd_bus_send(NULL, reply, NULL);
}

static int on_capture(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    int wanted = 0;
    int source_draws_pointer = 0;
    int result = sd_bus_message_read(call, "bb", &wanted, &source_draws_pointer);
    if (result < 0 || !service->capture)
        return result;
    service->input_wanted = wanted;
    if (service->leader)
        leader_set_input_wanted(service->leader, wanted);
    if (wanted || !service->follower)
        capture_set_wanted(service->capture, wanted, source_draws_pointer);
    return sd_bus_reply_method_return(call, "");
}

static int on_show(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    Notice notice;
    int is_news = 0;
    int result = sd_bus_message_read(call, "sssssub", &notice.kind, &notice.heading, &notice.text,
                                     &notice.pin, &notice.footnote, &notice.serial, &is_news);
    if (result < 0 || !service->decoders)
        return result;
    notice.is_news = is_news;
    bool calibrates = text_is(notice.kind, "calibration");
    service->is_wanted_here =
        calibrates || text_is(notice.kind, "pin") || text_is(notice.kind, "prompt");
    service_follow_if_free(service);
    presenter_set_notice(service->presenter, &notice);
    service_show_on_panel(service, service_video(service));
    if (!service->playback)
        hdmi_output_set_shown(service->hdmi, service->is_wanted_here);
    if (!calibrates) {
        g_clear_pointer(&service->calibration, calibration_free);
    } else if (!service->calibration && !service->playback) {
        service->calibration = calibration_new(presenter_idle_screen(service->presenter),
                                               service->settings.audio_sink);
        service_apply_adjustments(service);
    }
    return sd_bus_reply_method_return(call, "");
}

static int on_snapshot(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    IdleScreen *idle = service->presenter ? presenter_idle_screen(service->presenter) : NULL;
    g_autoptr(GstSample) picture = service_video(service)
                                       ? video_output_last_picture(service_video(service))
                                   : idle ? idle_screen_picture(idle)
                                          : NULL;
    if (!picture)
        return sd_bus_error_set(bus_error, BUS_ERROR_WRONG_STATE,
                                "snapshot: no picture has been shown yet");
    return snapshots_take(service->snapshots, picture, call, bus_error);
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("Configure", "a{sv}", "", on_configure, 0),
    SD_BUS_METHOD("Judge", "a{sv}", "", on_judge, 0),
    SD_BUS_METHOD("Describe", "", "sss(uuu)ssay(bbuu)(bbuu)", on_describe, 0),
    SD_BUS_METHOD("Start", "hhsbubbb", "", service_on_start, 0),
    SD_BUS_METHOD("Cursor", "h", "", service_on_cursor, 0),
    SD_BUS_METHOD("Adjust", "sdbi", "", service_on_adjust, 0),
    SD_BUS_METHOD("Capture", "bb", "", on_capture, 0),
    SD_BUS_METHOD("Record", "h", "", service_on_record, 0),
    SD_BUS_METHOD("Show", "sssssub", "", on_show, 0),
    SD_BUS_METHOD("Group", MULTIROOM_SETUP_TYPE "ah", "", service_on_multiroom, 0),
    SD_BUS_METHOD("Listen", "u", "", service_on_listen, 0),
    SD_BUS_METHOD("Handover", "usbb", "", service_on_handover, 0),
    SD_BUS_METHOD("Snapshot", "", "ay", on_snapshot, 0),
    SD_BUS_METHOD("Stop", "", "", service_on_stop, 0),
    SD_BUS_SIGNAL("Hello", "", 0),
    SD_BUS_SIGNAL("KeyFrameNeeded", "b", 0),
    SD_BUS_SIGNAL("Statistics", "sa{st}", 0),
    SD_BUS_SIGNAL("Problem", "sb", 0),
    SD_BUS_SIGNAL("Dismissed", "", 0),
    SD_BUS_SIGNAL("Answered", "ub", 0),
    SD_BUS_SIGNAL("DisplayFound", "", 0),
    SD_BUS_SIGNAL("Seat", "ubb", 0),
    SD_BUS_SIGNAL("Input", INPUT_EVENT_SIGNATURE "s", 0),
    SD_BUS_SIGNAL("Voice", "ay", 0),
    SD_BUS_SIGNAL("Latencies", LATENCIES_TYPE, 0),
    SD_BUS_SIGNAL("Nudged", "b", 0),
    SD_BUS_SIGNAL("Members", "bbiua" MULTIROOM_MEMBER_TYPE, 0),
    SD_BUS_VTABLE_END,
};

Service *service_new(sd_bus *bus) {
    Service *service = g_new0(Service, 1);
    service->bus = bus;
    service->volume = 1;
    service->snapshots = snapshots_new();
    service->handover = handover_new(false);
    timer_init(&service->display_search, search_display, service);
    timer_init(&service->replugged, on_plug, service);
    timer_init(&service->statistics, service_send_statistics, service);
    if (sd_bus_add_object_vtable(bus, &service->slot, PLAYER_PATH, PLAYER_INTERFACE, vtable,
                                 service) < 0 ||
        sd_bus_emit_signal(bus, PLAYER_PATH, PLAYER_INTERFACE, "Hello", "") < 0)
        g_clear_pointer(&service, service_free);
    return service;
}

void service_free(Service *service) {
    service_leave_multiroom(service);
    service_stop_playing(service);
    g_clear_pointer(&service->panel, panel_free);
    handover_free(service->handover);
    g_clear_pointer(&service->calibration, calibration_free);
    g_clear_pointer(&service->hdmi, hdmi_output_free);
    g_clear_pointer(&service->presenter, presenter_free);
    timer_deinit(&service->display_search);
    timer_deinit(&service->replugged);
    snapshots_free(service->snapshots);
    timer_deinit(&service->statistics);
    sd_bus_slot_unref(service->slot);
    g_clear_pointer(&service->display, display_free);
    g_clear_pointer(&service->capture, capture_free);
    g_strfreev(service->decoders);
    g_strfreev(service->h265_decoders);
    player_settings_clear(&service->settings);
    g_free(service);
}
