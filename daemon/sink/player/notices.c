#include "sink/player/notices.h"

#include "base/text.h"

#define FAILURE_TIME SECONDS(30)

struct Notices {
    Admission *admission;
    Timer timer;
};

typedef struct {
    const char *kind; /* as docs/architecture.md lists them */
    char *heading, *text;
    bool is_standing; /* it reports no new event, so a desktop shows no notification */
} Notice;

static Notice about_session(const Session *session) {
    WfdState state = rtsp_connection_status(session->rtsp)->state;
    g_autofree char *address = address_format_host(rtsp_connection_source(session->rtsp));
    char *heading = g_strdup_printf("Connecting to %s", *session->name ? session->name : address);
    if (session->problem.code)
        return (Notice){"problem", heading, failure_format_sentences(&session->problem)};
    return (Notice){"progress", heading,
                    g_strdup(text_is(rtsp_connection_state_name(session->rtsp), "connecting")
                                 ? "Calling the device…"
                             : state == WFD_NEGOTIATING ? "Agreeing on picture and sound…"
                                                        : "Waiting for the picture…")};
}

static char *describe_time_to_type(Usec left) {
    int seconds = (int)((left + SECONDS(1) - 1) / SECONDS(1));
    return seconds ? g_strdup_printf("%d second%s left", seconds, seconds == 1 ? "" : "s")
                   : g_strdup("Checking the PIN…");
}

static Notice about_pairing(const char *stage, const Peer *peer, Usec time_to_type) {
    if (text_is(stage, "asking"))
        return (Notice){"prompt", g_strdup_printf("Let “%s” cast here?", peer_label(peer)),
                        peer->host[0] ? g_strdup_printf("%s, on the network", peer->host)
                                      : g_strdup(peer->address.text)};
    if (text_is(stage, "pin"))
        return (Notice){"pin", g_strdup_printf("Type this PIN on “%s”", peer_label(peer)),
                        describe_time_to_type(time_to_type)};
    return (Notice){"progress", g_strdup_printf("Connecting to %s", peer_label(peer)),
                    g_strdup(text_is(stage, "joining") ? "Pairing…" : "Setting up the link…")};
}

static Notice choose_notice(const Admission *admission, Usec now) {
    const Sink *sink = admission->sink;
    const Peer *peer = NULL;
    const char *stage = admission_stage(admission, &peer);
    WifiStatus wifi = admission_wifi_status(admission);
    bool is_on_lan = text_is(lan_admission_status(admission->lan).state, "ready");
    if (sink->session && !(sink->session->is_held && text_is(stage, "asking")))
        return about_session(sink->session);
    if (!text_is(stage, "none"))
        return about_pairing(stage, peer, consent_time_to_type(&admission->consent, now));
    if (sink->lip_sync.calibrating)
        return (Notice){
            "calibration", g_strdup_printf("Lip-sync: %+d ms", sink_lip_delay(sink).trim),
            g_strdup("Press Right if the flash comes before the beep, and Left if after.")};
    MultiroomStatus multiroom = sink_multiroom_status(sink->multiroom);
    if (sink->config->multiroom_role == MULTIROOM_FOLLOWER && !text_is(wifi.state, "ready") &&
        !is_on_lan)
        return (Notice){
            multiroom.problem ? "problem" : "progress",
            g_strdup(text_is(multiroom.state, "searching") ? "Looking for the leader"
                                                           : "Waiting for a cast to the leader"),
            multiroom.problem ? failure_format_sentences(multiroom.problem) : g_strdup(""), true};
    if (wifi.problem && !is_on_lan)
        return (Notice){"problem", g_strdup("Phones cannot find this screen"),
                        failure_format_sentences(wifi.problem), true};
    if (sink->last_failure.code && now < sink->last_failure_time + FAILURE_TIME)
        return (Notice){"problem", g_strdup("That did not work"),
                        failure_format_sentences(&sink->last_failure)};
    if (is_on_lan && (wifi.problem || text_is(wifi.state, "off")))
        return (Notice){"progress", g_strdup("Ready to connect over the network"),
                        wifi.problem ? failure_format_sentences(wifi.problem)
                                     : g_strdup("Wi-Fi Direct is turned off."),
                        true};
    if (text_is(wifi.state, "off"))
        return (Notice){"progress", g_strdup("Wi-Fi Direct is turned off"),
                        g_strdup("Call a source with mirasinkctl connect."), true};
    if (!text_is(wifi.state, "ready"))
        return (Notice){"progress", g_strdup("Starting Wi-Fi Direct…"), g_strdup(""), true};
    return (Notice){
        "ready",
        g_strdup(now < admission->consent.window_until ? "Ready to pair" : "Ready to connect"),
        g_strdup(""), true};
}

static void update(void *data) {
    Notices *notices = data;
    const Admission *admission = notices->admission;
    Sink *sink = admission->sink;
    Usec now = usec_now();
    Notice notice = choose_notice(admission, now);
    g_autofree char *unreadable = failure_format(failure_if_any(&admission->devices.failure));
    const char *footnote = *unreadable || !sink->logged_lack ? unreadable : sink->logged_lack;
    player_tell(player_channel(sink->player), "Show",
                g_variant_new("(sssssub)", notice.kind, notice.heading, notice.text,
                              text_is(notice.kind, "pin") ? admission->consent.pin : "", footnote,
                              admission->consent.serial, !notice.is_standing));
    g_free(notice.heading);
    g_free(notice.text);
    Usec expiry = sink->last_failure_time + FAILURE_TIME;
    Usec time_to_type = consent_time_to_type(&admission->consent, now);
    if (time_to_type)
        timer_set(&notices->timer, now + (time_to_type - 1) % SECONDS(1) + 1);
    else
        timer_set(&notices->timer, sink->last_failure.code && now < expiry ? expiry : USEC_NEVER);
}

/* The serial says which prompt was on the screen, in case another has replaced it. */
static void on_answer(void *data, GVariant *arguments) {
    Admission *admission = ((Notices *)data)->admission;
    unsigned serial = 0;
    gboolean accept = FALSE;
    if (!arguments)
        return;
    g_variant_get(arguments, "(ub)", &serial, &accept);
    if (admission->consent.stage == CONSENT_ASKING && serial == admission->consent.serial)
        admission_answer(admission, accept);
}

Notices *notices_new(Admission *admission) {
    Notices *notices = g_new0(Notices, 1);
    notices->admission = admission;
    timer_init(&notices->timer, update, notices);
    sink_observe(admission->sink, update, notices);
    player_listen(player_channel(admission->sink->player), "Answered", "(ub)", on_answer, notices);
    update(notices);
    return notices;
}

void notices_free(Notices *notices) {
    sink_unobserve(notices->admission->sink, notices);
    player_unlisten(player_channel(notices->admission->sink->player), notices);
    timer_deinit(&notices->timer);
    g_free(notices);
}
