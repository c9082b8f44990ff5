/* Without systemd, sd_notify does nothing. */
#include "sink/api/service-status.h"

#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/text.h"

struct ServiceStatus {
    Reception *reception;
    char *sent;
};

static char *describe(const Reception *reception) {
    const Sink *sink = reception->sink;
    const Peer *peer = NULL;
    const char *stage = reception_stage(reception, &peer);
    g_auto(GStrv) problems = reception_problems(reception);
    if (sink->session && !sink->session->is_held) {
        g_autofree char *address = address_format_host(cast_source(sink->session->cast));
        return g_strdup_printf("Cast from %s: %s",
                               *sink->session->name ? sink->session->name : address,
                               cast_state_name(sink->session->cast));
    }
    if (!text_is(stage, "none"))
        return g_strdup_printf("Pairing with %s: %s", peer_label(peer), stage);
    if (problems[0])
        return g_strdup(problems[0]);
    return g_strdup_printf("Waiting as \"%s\"; Wi-Fi Direct is %s", sink->config->name,
                           reception_wifi_status(reception).state);
}

static void update(void *data) {
    ServiceStatus *status = data;
    if (text_is(sink_state_name(status->reception->sink), "starting"))
        return;
    g_autofree char *words = describe(status->reception);
    g_autofree char *before = status->sent;
    status->sent = text_clean(words, 300);
    if (g_strcmp0(before, status->sent) != 0)
        sd_notifyf(false, "%sSTATUS=%s", before ? "" : "READY=1\n", status->sent);
}

ServiceStatus *service_status_new(Reception *reception) {
    ServiceStatus *status = g_new0(ServiceStatus, 1);
    status->reception = reception;
    sink_observe(reception->sink, update, status);
    update(status);
    return status;
}

void service_status_free(ServiceStatus *status) {
    sink_unobserve(status->reception->sink, status);
    g_free(status->sent);
    g_free(status);
}
