#include "sink/screen/notices.h"

#include "base/language.h"
#include "base/text.h"

#define FAILURE_TIME SECONDS(30)

struct Notices {
    Admission *admission;
    Timer timer;
};

typedef struct {
    const char *kind;         /* as docs/architecture.md lists them */
    GVariant *heading, *text; /* floating phrases; the text may be NULL */
    const Failure *failure;   /* in the text's place, or NULL */
    bool is_standing;         /* it reports no new event, so a desktop shows no notification */
} Notice;

static Notice about_session(const Session *session) {
    WfdState state = rtsp_connection_status(session->rtsp)->state;
    g_autofree char *label = session_label(session);
    if (session->is_in_standby)
        return (Notice){
            .kind = "progress", .heading = PHRASE("{0} is in standby", label), .is_standing = true};
    GVariant *heading = PHRASE("Connecting to {0}", label);
    if (session->problem.code)
        return (Notice){
            .kind = "problem", .heading = heading, .text = NULL, .failure = &session->problem};
    return (Notice){.kind = "progress",
                    .heading = heading,
                    .text = text_is(rtsp_connection_state_name(session->rtsp), "connecting")
                                ? PHRASE("Calling the device…", "")
                            : state == WFD_NEGOTIATING
                                ? PHRASE("Agreeing on picture and sound…", "")
                                : PHRASE("Waiting for the picture…", "")};
}

static GVariant *describe_time_to_type(Usec left) {
    int seconds = (int)((left + SECONDS(1) - 1) / SECONDS(1));
    if (seconds == 0)
        return PHRASE("Checking the PIN…", "");
    return COUNTED_PHRASE("{0} second left", "{0} seconds left", FAILURE_NUMBER(seconds));
}

static Notice about_pairing(const char *stage, const Peer *peer, Usec time_to_type) {
    if (text_is(stage, "asking"))
        return (Notice){.kind = "prompt",
                        .heading = PHRASE("Let “{0}” cast here?", peer_label(peer)),
                        .text = peer->host[0] ? PHRASE("{0}, on the network", peer->host)
                                              : PHRASE("{0}", peer->address.text)};
    if (text_is(stage, "pin"))
        return (Notice){.kind = "pin",
                        .heading = PHRASE("Type this PIN on “{0}”", peer_label(peer)),
                        .text = describe_time_to_type(time_to_type)};
    return (Notice){.kind = "progress",
                    .heading = PHRASE("Connecting to {0}", peer_label(peer)),
                    .text = text_is(stage, "joining") ? PHRASE("Pairing…", "")
                                                      : PHRASE("Setting up the link…", "")};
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
    if (sink->lip_sync.calibrating) {
        g_autofree char *trim = g_strdup_printf("%+d", sink_lip_delay(sink).trim);
        return (Notice){
            .kind = "calibration",
            .heading = PHRASE("Lip-sync: {0} ms", trim),
            .text =
                PHRASE("Press Right if the flash comes before the beep, and Left if after.", "")};
    }
    MultiroomStatus multiroom = sink_multiroom_status(sink->multiroom);
    if (sink->config->multiroom_role == MULTIROOM_FOLLOWER && !text_is(wifi.state, "ready") &&
        !is_on_lan)
        return (Notice){multiroom.problem ? "problem" : "progress",
                        text_is(multiroom.state, "searching")
                            ? PHRASE("Looking for the leader", "")
                            : PHRASE("Waiting for a cast to the leader", ""),
                        NULL, multiroom.problem, true};
    if (wifi.problem && !is_on_lan)
        return (Notice){"problem", PHRASE("Phones cannot find this screen", ""), NULL, wifi.problem,
                        true};
    if (sink->last_failure.code && now < sink->last_failure_time + FAILURE_TIME)
        return (Notice){.kind = "problem",
                        .heading = PHRASE("That did not work", ""),
                        .text = NULL,
                        .failure = &sink->last_failure};
    if (is_on_lan && (wifi.problem || text_is(wifi.state, "off")))
        return (Notice){"progress", PHRASE("Ready to connect over the network", ""),
                        PHRASE("Wi-Fi Direct is turned off.", ""), wifi.problem, true};
    if (text_is(wifi.state, "off"))
        return (Notice){.kind = "progress",
                        .heading = PHRASE("Wi-Fi Direct is turned off", ""),
                        .text = PHRASE("Call a source with mirasinkctl connect.", ""),
                        .is_standing = true};
    if (!text_is(wifi.state, "ready"))
        return (Notice){.kind = "progress",
                        .heading = PHRASE("Starting Wi-Fi Direct…", ""),
                        .is_standing = true};
    return (Notice){.kind = "ready",
                    .heading = now < admission->consent.window_until
                                   ? PHRASE("Ready to pair", "")
                                   : PHRASE("Ready to connect", ""),
                    .is_standing = true};
}

static GVariant *list_footnotes(const Admission *admission) {
    const Capabilities *capabilities = admission->sink->capabilities;
    GVariantBuilder all = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a" FAILURE_TYPE));
    if (admission->devices.failure.code)
        g_variant_builder_add_value(&all, failure_to_variant(&admission->devices.failure));
    else
        for (unsigned i = 0; capabilities && i < capabilities->lacking->len; i++)
            g_variant_builder_add_value(
                &all, failure_to_variant(&g_array_index(capabilities->lacking, Failure, i)));
    return g_variant_builder_end(&all);
}

static void update(void *data) {
    Notices *notices = data;
    const Admission *admission = notices->admission;
    Sink *sink = admission->sink;
    Usec now = usec_now();
    Notice notice = choose_notice(admission, now);
    player_tell(player_channel(sink->player), "Show",
                FIELDS(NAMED("kind", "s", notice.kind), NAMED("heading", "@*", notice.heading),
                       NAMED("text", "@*", notice.text ? notice.text : PHRASE("{0}", "")),
                       NAMED("failure", "F", notice.failure),
                       NAMED("pin", "s", text_is(notice.kind, "pin") ? admission->consent.pin : ""),
                       NAMED("footnotes", "@*", list_footnotes(admission)),
                       NAMED("serial", "u", admission->consent.serial),
                       NAMED("news", "b", !notice.is_standing)));
    Usec expiry = sink->last_failure_time + FAILURE_TIME;
    Usec time_to_type = consent_time_to_type(&admission->consent, now);
    if (time_to_type)
        timer_set(&notices->timer, now + (time_to_type - 1) % SECONDS(1) + 1);
    else
        timer_set(&notices->timer, sink->last_failure.code && now < expiry ? expiry : USEC_NEVER);
}

/* The serial says which prompt was on the screen, in case another has replaced it. */
static void on_answer(void *data, GVariant *fields) {
    Admission *admission = ((Notices *)data)->admission;
    unsigned serial = 0;
    bool accept = false;
    if (READ_FIELDS(fields, NAMED("serial", "u", &serial), NAMED("accept", "b", &accept)) &&
        admission->consent.stage == CONSENT_ASKING && serial == admission->consent.serial)
        admission_answer(admission, accept);
}

Notices *notices_new(Admission *admission) {
    Notices *notices = g_new0(Notices, 1);
    notices->admission = admission;
    timer_init(&notices->timer, update, notices);
    sink_observe(admission->sink, update, notices);
    player_listen(player_channel(admission->sink->player), "Answered", on_answer, notices);
    update(notices);
    return notices;
}

void notices_free(Notices *notices) {
    sink_unobserve(notices->admission->sink, notices);
    player_unlisten(player_channel(notices->admission->sink->player), notices);
    timer_deinit(&notices->timer);
    g_free(notices);
}
