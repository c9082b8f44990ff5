#include "sink/admission/relaunch.h"

#include "base/cleanup.h"
#include "base/log.h"
#include "link/p2p/app-channel.h"

struct Relaunch {
    RelaunchSetup setup;
    AppChannel *channel;
    RelaunchCallback callback; /* of our open request, or NULL */
    void *data;
};

static void answer(Relaunch *relaunch, const Failure *failure) {
    RelaunchCallback callback = relaunch->callback;
    relaunch->callback = NULL;
    if (callback)
        callback(relaunch->data, failure);
}

static bool is_free(void *data) {
    const Relaunch *relaunch = data;
    return relaunch->setup.is_free(relaunch->setup.data);
}

static void on_done(void *data, AppOutcome outcome, const AppIe *peer, const char *way) {
    Relaunch *relaunch = data;
    const char *name = peer_label(&relaunch->setup.peer);
    if (outcome != APP_STARTED) {
        answer(relaunch, FAILURE(FAILURE_APP_NOT_STARTED, name, app_outcome_explain(outcome)));
        return;
    }
    log_info("%s casts again, agreed by %s", name, way);
    address_set_port(&relaunch->setup.rtsp, peer->port);
    relaunch->setup.start_session(relaunch->setup.data, &relaunch->setup.rtsp);
    answer(relaunch, NULL);
}

static bool find_local_address(const Address *peer, Address *local) {
    g_auto(OwnedFd) fd = socket(peer->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return fd >= 0 && connect(fd, &peer->any, address_size(peer)) == 0 &&
           address_of_socket(local, fd);
}

Relaunch *relaunch_new(const RelaunchSetup *setup) {
    g_autofree Relaunch *relaunch = g_memdup2(&(Relaunch){.setup = *setup}, sizeof *relaunch);
    g_autoptr(GError) error = NULL;
    AppChannelSetup channel = {.peer = setup->rtsp,
                               setup->station,
                               app_ie_ours(APP_SINK, 0),
                               setup->oui,
                               is_free,
                               on_done,
                               relaunch};
    if (find_local_address(&setup->rtsp, &channel.local))
        relaunch->channel = app_channel_new(&channel, &error);
    if (error) {
        Failure failure = failure_from_error(error, FAILURE_APP_PORT_TAKEN);
        failure_log(LOG_WARNING, &failure);
    }
    return relaunch->channel ? g_steal_pointer(&relaunch) : NULL;
}

void relaunch_free(Relaunch *relaunch) {
    app_channel_free(relaunch->channel);
    answer(relaunch, FAILURE(FAILURE_APP_PEER_LEFT));
    g_free(relaunch);
}

Failure relaunch_ask(Relaunch *relaunch, RelaunchCallback callback, void *data) {
    if (!relaunch || !is_free(relaunch))
        return *FAILURE(FAILURE_APP_NO_PEER);
    if (relaunch->callback)
        return *FAILURE(FAILURE_APP_ASKED_ALREADY);
    relaunch->callback = callback;
    relaunch->data = data;
    app_channel_ask(relaunch->channel);
    return (Failure){0};
}

void relaunch_forget_request(Relaunch *relaunch) {
    if (relaunch)
        relaunch->callback = NULL;
}
