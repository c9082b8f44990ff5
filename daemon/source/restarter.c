#include "source/restarter.h"

#include "base/log.h"
#include "base/loop.h"
#include "link/p2p/app-channel.h"

/* The sink is busy until its player has stopped. */
#define BUSY_PAUSE MSEC(250)
#define MAX_BUSY_ANSWERS 40

struct Restarter {
    RestarterCallbacks callbacks;
    AppChannel *channel;
    Timer timer;
    bool is_free, asks;
    unsigned busy_answers;
};

static bool is_free(void *data) {
    const Restarter *restarter = data;
    return restarter->is_free;
}

static void on_timer(void *data) {
    Restarter *restarter = data;
    restarter->callbacks.clear(restarter->callbacks.data);
    restarter->is_free = true;
    log_info("%s another cast", restarter->asks ? "asking for" : "waiting to be asked for");
    if (restarter->asks)
        app_channel_ask(restarter->channel);
}

static void on_done(void *data, AppOutcome outcome, const AppIe *peer, const char *way) {
    Restarter *restarter = data;
    g_autofree char *failure =
        g_strconcat("--again: the sink ", app_outcome_explain(outcome), NULL);
    restarter->is_free = false;
    timer_set(&restarter->timer, USEC_NEVER);
    if (outcome == APP_STARTED)
        log_info("casting again, agreed by %s", way);
    else if (outcome == APP_BUSY && ++restarter->busy_answers < MAX_BUSY_ANSWERS)
        timer_set(&restarter->timer, usec_now() + BUSY_PAUSE);
    else
        restarter->callbacks.failed(restarter->callbacks.data, failure);
}

Restarter *restarter_new(int rtsp, const RestarterCallbacks *callbacks, GError **error) {
    Restarter *restarter = g_new(Restarter, 1);
    *restarter = (Restarter){.callbacks = *callbacks};
    timer_init(&restarter->timer, on_timer, restarter);
    AppChannelSetup setup = {.oui = APP_DEFAULT_OUI, is_free, on_done, restarter};
    address_of_socket(&setup.local, rtsp);
    getpeername(rtsp, &setup.peer.any, &(socklen_t){sizeof setup.peer});
    setup.self = app_ie_ours(APP_SOURCE, address_port(&setup.local));
    restarter->channel = app_channel_new(&setup, error);
    if (!restarter->channel)
        g_clear_pointer(&restarter, restarter_free);
    return restarter;
}

void restarter_free(Restarter *restarter) {
    g_clear_pointer(&restarter->channel, app_channel_free);
    timer_deinit(&restarter->timer);
    g_free(restarter);
}

void restarter_begin(Restarter *restarter, bool asks) {
    restarter->asks = asks;
    timer_set(&restarter->timer, 0);
}
