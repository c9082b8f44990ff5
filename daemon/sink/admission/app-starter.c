/* Whatever a request says, only the address that the guest has cast from is dialled, and only while
 * nothing plays. */

#include "sink/admission/app-starter.h"

#include "base/error.h"
#include "base/log.h"
#include "sink/admission/admission.h"

struct AppDoor {
    Reception *reception;
    Address rtsp;
    AppChannel *channel;
    AppDoorCallback callback;
    void *data;
};

static void answer(AppDoor *door, const char *failure) {
    AppDoorCallback callback = door->callback;
    door->callback = NULL;
    if (callback)
        callback(door->data, failure);
}

/* Whoever else has come, or may pair, goes first; and a key that is revoked starts nothing. */
static bool is_still_welcome(const Reception *reception) {
    const Visitor *guest = &reception->guest;
    ConsentStage stage = reception->consent.stage;
    return reception->sink->config->app_start && reception->sink->config->wifi_enabled &&
           !reception->sink->session && !reception->next.peer.address.text[0] &&
           stage != CONSENT_PIN && stage != CONSENT_GRANTED &&
           !reception_is_blocked(reception, &guest->peer) &&
           devices_key_is_theirs(&reception->devices, guest->peer.address, &guest->credential);
}

static bool is_free(void *data) {
    const Reception *reception = ((const AppDoor *)data)->reception;
    return reception->linger_until && is_still_welcome(reception) &&
           !reception_obstacle(reception, &reception->guest.peer, false);
}

static void on_done(void *data, AppOutcome outcome, const AppElement *peer, const char *way) {
    AppDoor *door = data;
    const char *name = peer_label(&door->reception->guest.peer);
    g_autofree char *failure = outcome == APP_STARTED
                                   ? NULL
                                   : g_strdup_printf("start: %s %s; start the cast there", name,
                                                     app_outcome_explain(outcome));
    if (!failure) {
        log_info("%s casts again, agreed by %s", name, way);
        address_set_port(&door->rtsp, peer->port);
        reception_call_guest(door->reception, &door->rtsp);
    }
    answer(door, failure);
}

AppDoor *app_door_new(Reception *reception) {
    AppDoor *door = g_new0(AppDoor, 1);
    door->reception = reception;
    return door;
}

void app_door_free(AppDoor *door) {
    g_clear_pointer(&door->channel, app_channel_free);
    g_free(door);
}

static bool find_local_address(const Address *peer, Address *local) {
    g_auto(OwnedFd) fd = socket(peer->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return connect(fd, &peer->any, address_size(peer)) == 0 && address_of_socket(local, fd);
}

void app_door_set_guest(AppDoor *door, const Address *rtsp) {
    const Config *config = door->reception->sink->config;
    g_clear_pointer(&door->channel, app_channel_free);
    answer(door, "start: the device has left");
    if (!rtsp || !config->app_start)
        return;
    door->rtsp = *rtsp;
    g_autoptr(GError) error = NULL;
    AppChannelSetup setup = {.peer = *rtsp,
                             p2p_guest_station(reception_link(door->reception)),
                             app_element_ours(APP_SINK, 0),
                             config->app_oui,
                             is_free,
                             on_done,
                             door};
    if (find_local_address(rtsp, &setup.local) &&
        !(door->channel = app_channel_new(&setup, &error)))
        log_warning("start: %s", error->message);
}

bool app_door_is_open(const AppDoor *door) {
    const Reception *reception = door->reception;
    const GArray *peers = door->channel && is_still_welcome(reception) && reception_link(reception)
                              ? p2p_app_peers(reception_link(reception))
                              : NULL;
    for (unsigned i = 0; peers && i < peers->len; i++) {
        const AppPeer *each = &g_array_index(peers, AppPeer, i);
        if (each->has_element && mac_equal(each->peer.address, reception->guest.peer.address))
            return true;
    }
    return false;
}

bool app_door_ask(AppDoor *door, AppDoorCallback callback, void *data, GError **error) {
    if (!door->channel || !is_free(door))
        return error_set(error,
                         "start: no device is waiting in a group; that takes appstart.enabled, a "
                         "device that has it too, and a cast that has ended");
    if (door->callback)
        return error_set(error, "start: the device is being asked already");
    door->callback = callback;
    door->data = data;
    app_channel_ask(door->channel);
    return true;
}
