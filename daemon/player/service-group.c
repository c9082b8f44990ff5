/* Gives the leader or the follower its part of the player. */

#include <fcntl.h>

#include "base/bus-names.h"
#include "base/log.h"
#include "player/service-private.h"

static Playback *begin_following(void *data) {
    Service *service = data;
    g_autoptr(GError) error = NULL;
    if (!service_play(service, &(PlaybackSetup){.socket = -1, .allows_h265 = true}, true, 0,
                      &error))
        log_warning("group: %s", error->message);
    return service->playback;
}

static void end_following(void *service) {
    service_stop_playing(service);
}

static void forward_input(void *data, const InputEvent *event) {
    const Service *service = data;
    follower_send_input(service->follower, event);
}

static void on_input_wanted(void *data, bool wanted) {
    Service *service = data;
    if (wanted)
        capture_divert(service->capture, forward_input, service);
    capture_set_wanted(service->capture, wanted, false);
    if (!wanted)
        capture_divert(service->capture, NULL, NULL);
}

static unsigned list_devices(void *data) {
    const Service *service = data;
    return capture_devices(service->capture);
}

static void stop_following(Service *service) {
    if (service->follower)
        follower_free(service->follower);
    service->follower = NULL;
}

void service_follow_if_free(Service *service) {
    if (service->multiroom.role != MULTIROOM_FOLLOWER || service->has_own_cast ||
        service->is_wanted_here)
        stop_following(service);
    else if (!service->follower)
        service->follower =
            follower_new(service->bus, &service->multiroom,
                         &(FollowerCallbacks){begin_following, end_following, on_input_wanted,
                                              list_devices, service});
}

void service_leave_multiroom(Service *service) {
    stop_following(service);
    g_clear_pointer(&service->leader, leader_free);
    if (service->multiroom.role != MULTIROOM_NONE)
        fd_close(&service->multiroom.socket);
    g_free(service->multiroom.key);
    service->multiroom = (MultiroomSetup){0};
}

static void on_followers_input(void *data, const InputEvent *event, const char *follower) {
    const Service *service = data;
    capture_signal(service->capture, event, follower);
}

int service_on_multiroom(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    MultiroomSetup setup = {.name = service->settings.name};
    const char *channels = NULL;
    const char *key = NULL;
    int tuning = 0;
    int margin = 0;
    int takes_input = 0;
    int socket = -1;
    int result = sd_bus_message_read(call, MULTIROOM_SETUP_TYPE, &setup.role, &setup.timing,
                                     &setup.plays, &tuning, &margin, &takes_input, &channels, &key);
    if (result < 0 || !service->decoders)
        return result;
    service_leave_multiroom(service);
    if (sd_bus_message_enter_container(call, 'a', "h") <= 0 ||
        sd_bus_message_read(call, "h", &socket) <= 0)
        return sd_bus_reply_method_return(call, "");
    if (!srtp_stream_is_available()) {
        log_error("group: GStreamer has no SRTP; install gstreamer1.0-plugins-bad");
        return sd_bus_reply_method_return(call, "");
    }

    channel_choice_parse(channels, &setup.channels);
    setup.tuning = MSEC(tuning);
    setup.margin = MSEC(margin);
    setup.takes_input = takes_input;
    setup.key = g_strdup(key);
    setup.socket = fcntl(socket, F_DUPFD_CLOEXEC, 0);
    service->multiroom = setup;
    if (setup.role == MULTIROOM_LEADER) {
        service->leader =
            leader_new(service->bus, &service->multiroom, on_followers_input, service);
        leader_set_input_wanted(service->leader, service->input_wanted);
        if (service->playback && playback_is_relayed(service->playback))
            leader_set_playback(service->leader, service->playback);
    }
    service_follow_if_free(service);
    return sd_bus_reply_method_return(call, "");
}
