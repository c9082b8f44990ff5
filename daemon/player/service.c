/* The player as the daemon sees it. docs/architecture.md describes the calls. */
#include "player/service.h"

#include <string.h>
#include <sys/socket.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/log.h"
#include "base/text.h"
#include "player/capture.h"
#include "player/decoders.h"
#include "player/playback.h"
#include "player/presenter.h"
#include "player/snapshot.h"

/* The daemon also takes these reports as the sign of life. */
#define STATISTICS_INTERVAL MSEC(500)
#define MAX_STALE_DATAGRAMS 100000
#define MAX_TEXT 500
#define DISPLAY_SEARCH_INTERVAL SECONDS(5)
#define CASTING_SEARCH_INTERVAL SECONDS(1)

struct Service {
    sd_bus *bus;
    sd_bus_slot *slot;
    PlayerSettings settings;
    char **decoders;      /* NULL until it is configured, as are the capture and the presenter */
    char **h265_decoders; /* or NULL */
    Output *display;
    Capture *capture;
    Presenter *presenter;
    Snapshots *snapshots;
    bool lacks_display;
    Timer display_search;

    Playback *playback;
    VideoSetup video; /* for the playback; without decoders once it has been used */
    Timer statistics;
};

static VideoOutput *current_video(const Service *service) {
    return service->playback ? playback_video(service->playback) : NULL;
}

static void on_problem(void *data, ReportLevel level, const char *text) {
    Service *service = data;
    g_autofree char *clean = text_clean(text, MAX_TEXT);
    sd_bus_emit_signal(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "Problem", "sb", clean,
                       level == REPORT_FATAL);
}

static void search_display_later(Service *service, bool is_missing) {
    Usec interval = service->playback ? CASTING_SEARCH_INTERVAL : DISPLAY_SEARCH_INTERVAL;
    timer_set(&service->display_search, is_missing ? usec_now() + interval : USEC_NEVER);
    service->lacks_display = is_missing;
}

static void show_picture(Service *service) {
    VideoSetup setup = service->video;
    g_autoptr(GError) error = NULL;
    service->video.decoders[WFD_H264] = NULL;
    setup.display = service->display;
    presenter_set_casting(service->presenter, true);
    if (!playback_show(service->playback, &setup, &error))
        report(&(Reporter){on_problem, NULL, service}, REPORT_FATAL, "picture: %s", error->message);
    capture_set_video(service->capture, current_video(service));
}

static void on_key_frame_needed(void *data, bool needed) {
    Service *service = data;
    /* The first news of the stream, until which the idle screen says what is going on. */
    if (service->video.decoders[WFD_H264])
        show_picture(service);
    sd_bus_emit_signal(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "KeyFrameNeeded", "b", needed);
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
        sd_bus_emit_signal(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "Dismissed", "");
    else if (event == DISPLAY_SEAT_CHANGED)
        capture_follow_seat(service->capture);
    else if (current_video(service))
        video_output_fit(current_video(service));
    else if (idle)
        idle_screen_redraw(idle);
}

static void on_input(void *data, const InputEvent *event) {
    Service *service = data;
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

static gboolean append_figure(GQuark name, const GValue *value, void *message) {
    return sd_bus_message_append(message, "{st}", g_quark_to_string(name),
                                 g_value_get_uint64(value)) >= 0;
}

static void send_statistics(void *data) {
    Service *service = data;
    g_autoptr(GstStructure) figures = playback_statistics(service->playback);
    const char *decoder =
        current_video(service) ? video_output_figures(current_video(service)).decoder : "";
    g_autoptr(sd_bus_message) signal = NULL;
    if (sd_bus_message_new_signal(service->bus, &signal, PLAYER_PATH, PLAYER_INTERFACE,
                                  "Statistics") >= 0 &&
        sd_bus_message_append(signal, "s", decoder) >= 0 &&
        sd_bus_message_open_container(signal, 'a', "{st}") >= 0 &&
        gst_structure_foreach(figures, append_figure, signal) &&
        sd_bus_message_close_container(signal) >= 0)
        sd_bus_send(NULL, signal, NULL);
    timer_set(&service->statistics, usec_now() + STATISTICS_INTERVAL);
}

static int fail(sd_bus_error *bus_error, const GError *error) {
    g_autofree char *clean = text_clean(error->message, MAX_TEXT);
    return sd_bus_error_set(bus_error, BUS_ERROR_FAILED, clean);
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
    return decoders ? sd_bus_reply_method_return(call, "") : fail(bus_error, error);
}

static int on_configure(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    if (service->settings.source)
        return sd_bus_error_set(bus_error, BUS_ERROR_WRONG_STATE, "already configured");
    g_autoptr(GError) error = NULL;
    service->decoders = read_settings(call, &service->settings, &error);
    if (!service->decoders)
        return fail(bus_error, error);

    service->h265_decoders = decoders_find_h265(service->settings.decoder);
    log_set_level(service->settings.log_level);
    service->capture = capture_new(service->bus, &service->settings.chord, on_idle_chord, service);
    service->presenter = presenter_new(&service->settings, on_answer, service);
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
    if (current_video(service))
        video_output_set_display(current_video(service), service->display);
    search_display_later(service, error != NULL);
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

static void stop(Service *service) {
    timer_set(&service->statistics, USEC_NEVER);
    if (!service->decoders)
        return;
    capture_set_video(service->capture, NULL);
    g_clear_pointer(&service->playback, playback_free);
    service->video.decoders[WFD_H264] = NULL;
    presenter_set_casting(service->presenter, false);
}

static void discard_stale_datagrams(int socket) {
    for (int i = 0; i < MAX_STALE_DATAGRAMS; i++)
        if (recv(socket, NULL, 0, MSG_DONTWAIT) < 0)
            return;
}

/* A driver that fails may take the whole process with it. */
static char *const *trusted(char *const *decoders, unsigned crashes) {
    return decoders && decoders[1] && crashes > 1 ? decoders + 1 : decoders;
}

static int on_start(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    PlaybackSetup setup = {0};
    int with_sound = 0;
    int released = 0;
    unsigned crashes = 0;
    int is_late = 0;
    int allows_h265 = 0;
    int result =
        sd_bus_message_read(call, "hhsbubbb", &setup.socket, &setup.rtcp_socket, &setup.source,
                            &with_sound, &crashes, &released, &is_late, &allows_h265);
    if (result < 0)
        return result;
    if (!service->decoders || service->playback)
        return sd_bus_error_set(bus_error, BUS_ERROR_WRONG_STATE, "not ready to start");

    capture_set_released(service->capture, released);
    setup.audio_sink = with_sound ? service->settings.audio_sink : NULL;
    setup.allows_h265 = allows_h265 && service->h265_decoders;
    if (crashes > 0 || is_late)
        discard_stale_datagrams(setup.socket);
    service->video = (VideoSetup){
        {trusted(service->decoders, crashes), trusted(service->h265_decoders, crashes)},
        service->settings.video_sink,
        service->settings.fit};

    g_autoptr(GError) error = NULL;
    Reporter reporter = {on_problem, on_key_frame_needed, service};
    service->playback = playback_new(&setup, &reporter, &error);
    if (!service->playback) {
        stop(service);
        g_prefix_error(&error, "stream: ");
        return fail(bus_error, error);
    }
    search_display_later(service, service->lacks_display);
    if (!presenter_idle_screen(service->presenter))
        show_picture(service);
    send_statistics(service);
    return sd_bus_reply_method_return(call, "");
}

static int on_stop(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    if (service->playback)
        send_statistics(service);
    stop(service);
    return sd_bus_reply_method_return(call, "");
}

static int on_adjust(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    const char *latency = NULL;
    double volume = 0;
    int mute = 0;
    LatencyMode mode = LATENCY_LOW;
    int result = sd_bus_message_read(call, "sdb", &latency, &volume, &mute);
    if (result < 0)
        return result;
    if (service->playback && latency_mode_parse(latency, &mode)) {
        playback_set_latency(service->playback, mode);
        playback_set_volume(service->playback, volume, mute);
    }
    return sd_bus_reply_method_return(call, "");
}

static int on_capture(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    int wanted = 0;
    int source_draws_pointer = 0;
    int result = sd_bus_message_read(call, "bb", &wanted, &source_draws_pointer);
    if (result < 0 || !service->capture)
        return result;
    capture_set_wanted(service->capture, wanted, source_draws_pointer);
    return sd_bus_reply_method_return(call, "");
}

static int on_record(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    int socket = -1;
    if (sd_bus_message_read(call, "h", &socket) > 0 && service->playback)
        playback_record(service->playback, socket);
    return sd_bus_reply_method_return(call, "");
}

static int on_cursor(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    int socket = -1;
    if (sd_bus_message_read(call, "h", &socket) > 0 && service->playback)
        playback_follow_cursor(service->playback, socket);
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
    presenter_set_notice(service->presenter, &notice);
    return sd_bus_reply_method_return(call, "");
}

static int on_snapshot(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    IdleScreen *idle = service->presenter ? presenter_idle_screen(service->presenter) : NULL;
    g_autoptr(GstSample) picture = current_video(service)
                                       ? video_output_last_picture(current_video(service))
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
    SD_BUS_METHOD("Start", "hhsbubbb", "", on_start, 0),
    SD_BUS_METHOD("Cursor", "h", "", on_cursor, 0),
    SD_BUS_METHOD("Adjust", "sdb", "", on_adjust, 0),
    SD_BUS_METHOD("Capture", "bb", "", on_capture, 0),
    SD_BUS_METHOD("Record", "h", "", on_record, 0),
    SD_BUS_METHOD("Show", "sssssub", "", on_show, 0),
    SD_BUS_METHOD("Snapshot", "", "ay", on_snapshot, 0),
    SD_BUS_METHOD("Stop", "", "", on_stop, 0),
    SD_BUS_SIGNAL("Hello", "", 0),
    SD_BUS_SIGNAL("KeyFrameNeeded", "b", 0),
    SD_BUS_SIGNAL("Statistics", "sa{st}", 0),
    SD_BUS_SIGNAL("Problem", "sb", 0),
    SD_BUS_SIGNAL("Dismissed", "", 0),
    SD_BUS_SIGNAL("Answered", "ub", 0),
    SD_BUS_SIGNAL("DisplayFound", "", 0),
    SD_BUS_SIGNAL("Seat", "ubb", 0),
    SD_BUS_SIGNAL("Input", INPUT_EVENT_SIGNATURE, 0),
    SD_BUS_VTABLE_END,
};

Service *service_new(sd_bus *bus) {
    Service *service = g_new0(Service, 1);
    service->bus = bus;
    service->snapshots = snapshots_new();
    timer_init(&service->display_search, search_display, service);
    timer_init(&service->statistics, send_statistics, service);
    if (sd_bus_add_object_vtable(bus, &service->slot, PLAYER_PATH, PLAYER_INTERFACE, vtable,
                                 service) < 0 ||
        sd_bus_emit_signal(bus, PLAYER_PATH, PLAYER_INTERFACE, "Hello", "") < 0)
        g_clear_pointer(&service, service_free);
    return service;
}

void service_free(Service *service) {
    stop(service);
    g_clear_pointer(&service->presenter, presenter_free);
    timer_deinit(&service->display_search);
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
