/* The words on the idle screen. The player only lays them out. */
#include "sink/player/notices.h"

#include <string.h>

#include "base/text.h"

#define FAILURE_TIME SECONDS(30)

struct Notices {
    Reception *reception;
    Timer timer;
};

typedef struct {
    const char *kind; /* as docs/architecture.md lists them */
    char *heading, *text;
    bool is_standing; /* it is no news, so a desktop need not be disturbed */
} Words;

/* "stage: cause; remedy" as sentences. */
static char *in_plain_words(const char *problem) {
    const char *colon = strstr(problem, ": ");
    g_auto(GStrv) parts = g_strsplit(colon ? colon + 2 : problem, "; ", 2);
    for (char **part = parts; *part; part++)
        if (!g_str_has_prefix(*part, "wl") && !g_str_has_prefix(*part, "wpa_"))
            **part = g_ascii_toupper(**part);
    g_autofree char *joined = g_strjoinv(".\n", parts);
    return g_strconcat(joined, ".", NULL);
}

static Words about_session(const Session *session) {
    WfdState state = cast_status(session->cast)->state;
    g_autofree char *address = address_format_host(cast_source(session->cast));
    char *heading = g_strdup_printf("Connecting to %s", *session->name ? session->name : address);
    if (session->problem)
        return (Words){"problem", heading, in_plain_words(session->problem)};
    return (Words){"progress", heading,
                   g_strdup(text_is(cast_state_name(session->cast), "connecting")
                                ? "Calling the device…"
                            : state == WFD_NEGOTIATING ? "Agreeing on picture and sound…"
                                                       : "Waiting for the picture…")};
}

static char *describe_time_to_type(Usec left) {
    int seconds = (int)((left + SECONDS(1) - 1) / SECONDS(1));
    return seconds ? g_strdup_printf("%d second%s left", seconds, seconds == 1 ? "" : "s")
                   : g_strdup("Checking the PIN…");
}

static Words about_pairing(const char *stage, const Peer *peer, Usec time_to_type) {
    if (text_is(stage, "asking"))
        return (Words){"prompt", g_strdup_printf("Let “%s” cast here?", peer_label(peer)),
                       peer->host[0] ? g_strdup_printf("%s, on the network", peer->host)
                                     : g_strdup(peer->address.text)};
    if (text_is(stage, "pin"))
        return (Words){"pin", g_strdup_printf("Type this PIN on “%s”", peer_label(peer)),
                       describe_time_to_type(time_to_type)};
    return (Words){"progress", g_strdup_printf("Connecting to %s", peer_label(peer)),
                   g_strdup(text_is(stage, "joining") ? "Pairing…" : "Setting up the link…")};
}

static Words choose_words(const Reception *reception, Usec now) {
    const Sink *sink = reception->sink;
    const Peer *peer = NULL;
    const char *stage = reception_stage(reception, &peer);
    WifiStatus wifi = reception_wifi_status(reception);
    bool is_on_lan = text_is(lan_door_status(reception->lan).state, "ready");
    if (sink->session && !(sink->session->is_held && text_is(stage, "asking")))
        return about_session(sink->session);
    if (!text_is(stage, "none"))
        return about_pairing(stage, peer, consent_time_to_type(&reception->consent, now));
    if (sink->lip_sync.calibrating)
        return (Words){
            "calibration", g_strdup_printf("Lip-sync: %+d ms", sink_lip_delay(sink).trim),
            g_strdup("Press Right if the flash comes before the beep, and Left if after.")};
    GroupStatus group = sink_group_status(sink->group);
    if (sink->config->group_role == GROUP_FOLLOWER && !text_is(wifi.state, "ready") && !is_on_lan)
        return (Words){group.problem ? "problem" : "progress",
                       g_strdup(text_is(group.state, "searching")
                                    ? "Looking for the leader"
                                    : "Waiting for a cast to the leader"),
                       group.problem ? in_plain_words(group.problem) : g_strdup(""), true};
    if (*wifi.problem && !is_on_lan)
        return (Words){"problem", g_strdup("Phones cannot find this screen"),
                       in_plain_words(wifi.problem), true};
    if (sink->last_error && now < sink->last_error_time + FAILURE_TIME)
        return (Words){"problem", g_strdup("That did not work"), in_plain_words(sink->last_error)};
    if (is_on_lan && (*wifi.problem || !reception->wifi))
        return (Words){"progress", g_strdup("Ready to connect over the network"),
                       *wifi.problem ? in_plain_words(wifi.problem)
                                     : g_strdup("Wi-Fi Direct is turned off."),
                       true};
    if (!reception->wifi)
        return (Words){"progress", g_strdup("Wi-Fi Direct is turned off"),
                       g_strdup("Call a source with mirasinkctl connect."), true};
    if (!text_is(wifi.state, "ready"))
        return (Words){"progress", g_strdup("Starting Wi-Fi Direct…"), g_strdup(""), true};
    return (Words){
        "ready",
        g_strdup(now < reception->consent.window_until ? "Ready to pair" : "Ready to connect"),
        g_strdup(""), true};
}

static void update(void *data) {
    Notices *notices = data;
    const Reception *reception = notices->reception;
    Sink *sink = reception->sink;
    Usec now = usec_now();
    Words words = choose_words(reception, now);
    const char *footnote = reception->devices.trouble ? reception->devices.trouble
                           : sink->logged_lack        ? sink->logged_lack
                                                      : "";
    player_tell(sink->player, "Show",
                g_variant_new("(sssssub)", words.kind, words.heading, words.text,
                              text_is(words.kind, "pin") ? reception->consent.pin : "", footnote,
                              reception->consent.serial, !words.is_standing));
    g_free(words.heading);
    g_free(words.text);
    Usec expiry = sink->last_error_time + FAILURE_TIME;
    Usec time_to_type = consent_time_to_type(&reception->consent, now);
    if (time_to_type)
        timer_set(&notices->timer, now + (time_to_type - 1) % SECONDS(1) + 1);
    else
        timer_set(&notices->timer, sink->last_error && now < expiry ? expiry : USEC_NEVER);
}

/* The serial says which prompt was on the screen, in case another has replaced it. */
static void on_answer(void *data, GVariant *news) {
    Reception *reception = ((Notices *)data)->reception;
    unsigned serial = 0;
    gboolean accept = FALSE;
    if (!news)
        return;
    g_variant_get(news, "(ub)", &serial, &accept);
    if (reception->consent.stage == CONSENT_ASKING && serial == reception->consent.serial)
        reception_answer(reception, accept);
}

Notices *notices_new(Reception *reception) {
    Notices *notices = g_new0(Notices, 1);
    notices->reception = reception;
    timer_init(&notices->timer, update, notices);
    sink_observe(reception->sink, update, notices);
    player_listen(reception->sink->player, "Answered", "(ub)", on_answer, notices);
    update(notices);
    return notices;
}

void notices_free(Notices *notices) {
    sink_unobserve(notices->reception->sink, notices);
    player_unlisten(notices->reception->sink->player, notices);
    timer_deinit(&notices->timer);
    g_free(notices);
}
