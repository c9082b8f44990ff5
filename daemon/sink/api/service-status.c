/* Without systemd, sd_notify does nothing. Any user can read the status line, so it names no
 * device. */
#include "sink/api/service-status.h"

#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/text.h"

struct ServiceStatus {
    Admission *admission;
    char *sent;
};

static char *describe(const Admission *admission) {
    const Sink *sink = admission->sink;
    const Peer *peer = NULL;
    const char *stage = admission_stage(admission, &peer);
    g_autoptr(GArray) problems = admission_problems(admission);
    if (sink->session && !sink->session->is_held)
        return g_strdup_printf("Cast: %s", rtsp_connection_state_name(sink->session->rtsp));
    if (!text_is(stage, "none"))
        return g_strdup_printf("Pairing: %s", stage);
    if (problems->len > 0)
        return failure_format(&g_array_index(problems, Failure, 0));
    return g_strdup_printf("Waiting as \"%s\"; Wi-Fi Direct is %s", sink->config->name,
                           admission_wifi_status(admission).state);
}

static void update(void *data) {
    ServiceStatus *status = data;
    if (text_is(sink_state_name(status->admission->sink), "starting"))
        return;
    g_autofree char *text = describe(status->admission);
    g_autofree char *before = status->sent;
    status->sent = text_clean(text, 300);
    if (g_strcmp0(before, status->sent) != 0)
        sd_notifyf(false, "%sSTATUS=%s", before ? "" : "READY=1\n", status->sent);
}

ServiceStatus *service_status_new(Admission *admission) {
    ServiceStatus *status = g_new0(ServiceStatus, 1);
    status->admission = admission;
    sink_observe(admission->sink, update, status);
    update(status);
    return status;
}

void service_status_free(ServiceStatus *status) {
    sink_unobserve(status->admission->sink, status);
    g_free(status->sent);
    g_free(status);
}
