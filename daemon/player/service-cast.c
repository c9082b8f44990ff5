/* One playback at a time: of a source's stream, or of a leader's. */

#include <sys/socket.h>

#include "base/bus-names.h"
#include "base/log.h"
#include "base/text.h"
#include "player/service-private.h"

/* The daemon also takes these reports as the sign of life. */
#define STATISTICS_INTERVAL MSEC(500)
#define MAX_STALE_DATAGRAMS 100000

VideoOutput *service_video(const Service *service) {
    return service->playback ? playback_video(service->playback) : NULL;
}

static void on_problem(void *data, ReportLevel level, const char *text) {
    Service *service = data;
    g_autofree char *clean = text_clean(text, MAX_TEXT);
    if (service->has_own_cast) {
        sd_bus_emit_signal(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "Problem", "sb", clean,
                           level == REPORT_FATAL);
        return;
    }
    log_warning("%s", clean);
    if (level == REPORT_FATAL && service->follower)
        follower_give_up(service->follower);
}

static void show_picture(Service *service) {
    VideoSetup setup = service->video;
    g_autoptr(GError) error = NULL;
    if (!setup.decoders[WFD_H264])
        return;
    service->video.decoders[WFD_H264] = NULL;
    setup.display = service->display;
    presenter_set_casting(service->presenter, true);
    if (!playback_show(service->playback, &setup, &error))
        report(&(Reporter){on_problem, NULL, service}, REPORT_FATAL, "picture: %s", error->message);
    capture_set_video(service->capture, service_video(service));
    service_show_on_panel(service, service_video(service));
}

static void on_idr_needed(void *data, bool needed) {
    Service *service = data;
    /* The first news of the stream, until which the idle screen says what is going on. */
    show_picture(service);
    if (service->has_own_cast)
        sd_bus_emit_signal(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "KeyFrameNeeded", "b",
                           needed);
    else
        follower_need_idr(service->follower, needed);
}

static gboolean append_figure(GQuark name, const GValue *value, void *message) {
    return sd_bus_message_append(message, "{st}", g_quark_to_string(name),
                                 g_value_get_uint64(value)) >= 0;
}

void service_send_statistics(void *data) {
    Service *service = data;
    g_autoptr(GstStructure) figures = playback_statistics(service->playback);
    const char *decoder =
        service_video(service) ? video_output_figures(service_video(service)).decoder : "";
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

static void discard_stale_datagrams(int socket) {
    for (int i = 0; i < MAX_STALE_DATAGRAMS; i++)
        if (recv(socket, NULL, 0, MSG_DONTWAIT) < 0)
            return;
}

/* A driver that fails may take the whole process with it. */
static char *const *trusted(char *const *decoders, unsigned crashes) {
    return decoders && decoders[1] && crashes > 1 ? decoders + 1 : decoders;
}

void service_apply_adjustments(const Service *service) {
    if (service->playback) {
        playback_set_latency(service->playback, service->latency, service->shift);
        playback_set_volume(service->playback, service->volume, service->mute);
    }
    if (service->calibration)
        calibration_adjust(service->calibration, service->shift, service->volume, service->mute);
}

/* The group may have been left in mid-cast. */
static void relay(void *data, GstSample *sample) {
    const Service *service = data;
    playback_set_in_multiroom(service->playback, service->leader != NULL);
    if (service->leader)
        leader_relay(service->leader, sample);
    else
        playback_play(service->playback, sample);
}

bool service_play(Service *service, PlaybackSetup *setup, bool with_sound, unsigned crashes,
                  GError **error) {
    setup->is_in_multiroom = service->leader || service->follower;
    MultiroomPlays plays = setup->is_in_multiroom ? service->multiroom.plays : PLAYS_BOTH;
    setup->channels = setup->is_in_multiroom ? service->multiroom.channels : (ChannelChoice){0};
    setup->relay = service->leader ? relay : NULL;
    setup->audio_sink = with_sound && plays != PLAYS_PICTURE ? service->settings.audio_sink : NULL;
    setup->has_no_picture = plays == PLAYS_SOUND;
    setup->allows_h265 = setup->allows_h265 && service->h265_decoders;
    setup->latency = service->latency;
    g_clear_pointer(&service->calibration, calibration_free);
    service->playback = playback_new(setup, &(Reporter){on_problem, on_idr_needed, service}, error);
    if (!service->playback)
        return false;

    service_apply_adjustments(service);
    if (service->leader)
        leader_set_playback(service->leader, service->playback);
    if (setup->has_no_picture)
        return true;
    service->video = (VideoSetup){
        {trusted(service->decoders, crashes), trusted(service->h265_decoders, crashes)},
        service->settings.video_sink,
        service->settings.fit};
    hdmi_output_set_shown(service->hdmi, true);
    service_search_display_later(service);
    if (!presenter_idle_screen(service->presenter))
        show_picture(service);
    return true;
}

void service_stop_playing(Service *service) {
    timer_set(&service->statistics, USEC_NEVER);
    if (!service->playback)
        return;
    if (service->leader)
        leader_set_playback(service->leader, NULL);
    capture_set_video(service->capture, NULL);
    service_show_on_panel(service, NULL);
    g_clear_pointer(&service->microphone, microphone_free);
    g_clear_pointer(&service->playback, playback_free);
    service->video.decoders[WFD_H264] = NULL;
    presenter_set_casting(service->presenter, false);
    hdmi_output_set_shown(service->hdmi, service->is_wanted_here);
}

static void set_own_cast(Service *service, bool has_one) {
    service->has_own_cast = has_one;
    service_follow_if_free(service);
}

int service_on_start(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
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
    if (!service->decoders || service->has_own_cast)
        return sd_bus_error_set(bus_error, BUS_ERROR_WRONG_STATE, "not ready to start");
    set_own_cast(service, true);
    capture_set_released(service->capture, released);
    setup.allows_h265 = allows_h265;
    if (crashes > 0 || is_late)
        discard_stale_datagrams(setup.socket);

    g_autoptr(GError) error = NULL;
    if (!service_play(service, &setup, with_sound, crashes, &error)) {
        set_own_cast(service, false);
        g_prefix_error(&error, "stream: ");
        return service_fail(bus_error, error);
    }
    service_send_statistics(service);
    return sd_bus_reply_method_return(call, "");
}

int service_on_stop(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    if (service->has_own_cast) {
        service_send_statistics(service);
        service_stop_playing(service);
        /* The daemon may say so only when the devices are a follower's again. */
        capture_set_wanted(service->capture, false, false);
        set_own_cast(service, false);
    }
    return sd_bus_reply_method_return(call, "");
}

int service_on_adjust(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    const char *latency = NULL;
    int mute = 0;
    int shift = 0;
    int result = sd_bus_message_read(call, "sdbi", &latency, &service->volume, &mute, &shift);
    if (result < 0)
        return result;
    latency_mode_parse(latency, &service->latency);
    service->mute = mute;
    service->shift = MSEC(shift);
    service_apply_adjustments(service);
    return sd_bus_reply_method_return(call, "");
}

int service_on_record(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    int socket = -1;
    if (sd_bus_message_read(call, "h", &socket) > 0 && service->has_own_cast)
        playback_record(service->playback, socket);
    return sd_bus_reply_method_return(call, "");
}

int service_on_cursor(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    int socket = -1;
    if (sd_bus_message_read(call, "h", &socket) > 0 && service->has_own_cast)
        playback_follow_cursor(service->playback, socket);
    return sd_bus_reply_method_return(call, "");
}
