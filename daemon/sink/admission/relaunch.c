/* Whatever a request says, only the address that the guest has cast from is dialled, and only while
 * nothing plays. */

#include "sink/admission/relaunch.h"

#include "base/error.h"
#include "base/log.h"
#include "sink/admission/admission.h"

struct Relaunch {
    Admission *admission;
    Address rtsp;
    AppChannel *channel;
    RelaunchCallback callback;
    void *data;
};

static void answer(Relaunch *relaunch, const char *failure) {
    RelaunchCallback callback = relaunch->callback;
    relaunch->callback = NULL;
    if (callback)
        callback(relaunch->data, failure);
}

/* Whoever else has come, or may pair, goes first; and a key that is revoked starts nothing. */
static bool is_still_welcome(const Admission *admission) {
    const JoinedPeer *admitted = &admission->admitted;
    ConsentStage stage = admission->consent.stage;
    return admission->sink->config->app_start && admission->sink->config->wifi_enabled &&
           !admission->sink->session && !admission->next.peer.address.text[0] &&
           stage != CONSENT_PIN && stage != CONSENT_GRANTED &&
           !admission_is_blocked(admission, &admitted->peer) &&
           devices_key_is_theirs(&admission->devices, admitted->peer.address,
                                 &admitted->credential);
}

static bool is_free(void *data) {
    const Admission *admission = ((const Relaunch *)data)->admission;
    return admission->linger_until && is_still_welcome(admission) &&
           !admission_obstacle(admission, &admission->admitted.peer, false);
}

static void on_done(void *data, AppOutcome outcome, const AppIe *peer, const char *way) {
    Relaunch *relaunch = data;
    const char *name = peer_label(&relaunch->admission->admitted.peer);
    g_autofree char *failure = outcome == APP_STARTED
                                   ? NULL
                                   : g_strdup_printf("start: %s %s; start the cast there", name,
                                                     app_outcome_explain(outcome));
    if (!failure) {
        log_info("%s casts again, agreed by %s", name, way);
        address_set_port(&relaunch->rtsp, peer->port);
        admission_start_session(relaunch->admission, &relaunch->rtsp);
    }
    answer(relaunch, failure);
}

Relaunch *relaunch_new(Admission *admission) {
    Relaunch *relaunch = g_new0(Relaunch, 1);
    relaunch->admission = admission;
    return relaunch;
}

void relaunch_free(Relaunch *relaunch) {
    g_clear_pointer(&relaunch->channel, app_channel_free);
    g_free(relaunch);
}

static bool find_local_address(const Address *peer, Address *local) {
    g_auto(OwnedFd) fd = socket(peer->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return connect(fd, &peer->any, address_size(peer)) == 0 && address_of_socket(local, fd);
}

void relaunch_set_peer(Relaunch *relaunch, const Address *rtsp) {
    const Config *config = relaunch->admission->sink->config;
    g_clear_pointer(&relaunch->channel, app_channel_free);
    answer(relaunch, "start: the device has left");
    if (!rtsp || !config->app_start)
        return;
    relaunch->rtsp = *rtsp;
    g_autoptr(GError) error = NULL;
    AppChannelSetup setup = {.peer = *rtsp,
                             p2p_admitted_station(admission_link(relaunch->admission)),
                             app_ie_ours(APP_SINK, 0),
                             config->app_oui,
                             is_free,
                             on_done,
                             relaunch};
    if (find_local_address(rtsp, &setup.local) &&
        !(relaunch->channel = app_channel_new(&setup, &error)))
        log_warning("start: %s", error->message);
}

bool relaunch_is_open(const Relaunch *relaunch) {
    const Admission *admission = relaunch->admission;
    const GArray *peers =
        relaunch->channel && is_still_welcome(admission) && admission_link(admission)
            ? p2p_app_peers(admission_link(admission))
            : NULL;
    for (unsigned i = 0; peers && i < peers->len; i++) {
        const AppPeer *each = &g_array_index(peers, AppPeer, i);
        if (each->has_element && mac_equal(each->peer.address, admission->admitted.peer.address))
            return true;
    }
    return false;
}

bool relaunch_ask(Relaunch *relaunch, RelaunchCallback callback, void *data, GError **error) {
    if (!relaunch->channel || !is_free(relaunch))
        return error_set(error,
                         "start: no device is waiting in a group; that takes appstart.enabled, a "
                         "device that has it too, and a cast that has ended");
    if (relaunch->callback)
        return error_set(error, "start: the device is being asked already");
    relaunch->callback = callback;
    relaunch->data = data;
    app_channel_ask(relaunch->channel);
    return true;
}
