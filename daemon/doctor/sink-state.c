/* What the sink itself can tell: its configuration, whether it runs, and how its last session
 * ended. */
#include <string.h>

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "link/net/mdns.h"
#include "sink/state/history.h"

#define SERVICE_STATE_DIR "/var/lib/mirasink"

static GVariant *get_all(sd_bus *bus, const char *path, const char *interface) {
    return bus_ask(bus, BUS_NAME, path, BUS_PROPERTIES, "GetAll", g_variant_new("(s)", interface),
                   NULL);
}

static void take_running_config(Config *config, sd_bus *bus) {
    g_autoptr(GVariant) properties = get_all(bus, BUS_SINK_PATH, BUS_CONFIG_INTERFACE);
    g_autoptr(GVariantIter) values = NULL;
    const char *key = NULL;
    const char *value = NULL;
    bus_lookup(properties, "Values", "a{ss}", &values);
    while (values && g_variant_iter_next(values, "{&s&s}", &key, &value))
        config_set(config, key, value, "mirasinkd", NULL);
}

static void ask_daemon(Inspection *inspection, sd_bus *bus) {
    if (inspection->sink || !bus_has_service(bus, BUS_NAME))
        return;
    const char *session = "/";
    sd_bus_unref(inspection->sink_bus);
    inspection->sink_bus = sd_bus_ref(bus);
    inspection->sink = get_all(bus, BUS_SINK_PATH, BUS_SINK_INTERFACE);
    if (bus_lookup(inspection->sink, "Session", "&o", &session) && strcmp(session, "/") != 0)
        inspection->session = get_all(bus, session, BUS_SESSION_INTERFACE);
    take_running_config(inspection->config, bus);
}

const char *inspection_property(const Inspection *inspection, const char *name) {
    const char *value = "";
    bus_lookup(inspection->sink, name, "&s", &value);
    return value;
}

static const char *member_of(GVariant *failure, const char *name) {
    const char *value = "";
    if (failure)
        g_variant_lookup(failure, name, "&s", &value);
    return value;
}

Problem inspection_problem(const Inspection *inspection, const char *stage) {
    g_autoptr(GVariant) failures = NULL;
    bus_lookup(inspection->sink, "Failures", "@aa{ss}", &failures);
    for (size_t i = 0; failures && i < g_variant_n_children(failures); i++) {
        g_autoptr(GVariant) each = g_variant_get_child_value(failures, i);
        if (text_is(member_of(each, "Stage"), stage))
            return (Problem){member_of(each, "Cause"), member_of(each, "Remedy")};
    }
    return (Problem){0};
}

bool inspection_has_player(const Inspection *inspection) {
    return inspection->sink && !inspection_problem(inspection, "player").cause;
}

/* Stored values that are ignored, and files that are not saved. */
static void check_stored_state(const Inspection *inspection) {
    g_autoptr(GVariant) failures = NULL;
    bus_lookup(inspection->sink, "Failures", "@aa{ss}", &failures);
    for (size_t i = 0; failures && i < g_variant_n_children(failures); i++) {
        g_autoptr(GVariant) each = g_variant_get_child_value(failures, i);
        if (text_is(member_of(each, "Stage"), stage_name(STAGE_DAEMON)))
            findings_add(inspection->findings, "state", VERDICT_WARNING, member_of(each, "Remedy"),
                         "%s", member_of(each, "Cause"));
    }
}

void check_daemon(Inspection *inspection, const ConfigSources *sources, const char *bus) {
    Findings *findings = inspection->findings;
    g_autoptr(GError) error = NULL;
    inspection->config = config_sources_load(sources, &error);
    if (error) {
        findings_add(findings, "configuration", VERDICT_FAILURE,
                     "correct it, or the sink will not start", "%s", error->message);
        inspection->config = config_new();
    } else {
        findings_add(findings, "configuration", VERDICT_OK, "", "it can be read");
    }

    sd_bus *session_bus = NULL;
    sd_bus_open_system(&inspection->system_bus);
    if (!text_is(bus, "system") && sd_bus_open_user(&session_bus) >= 0)
        ask_daemon(inspection, session_bus);
    sd_bus_unref(session_bus);
    if (!text_is(bus, "session"))
        ask_daemon(inspection, inspection->system_bus);

    Problem no_player = inspection_problem(inspection, "player");
    if (!inspection->sink)
        findings_add(findings, "service", VERDICT_FAILURE,
                     "run: sudo systemctl enable --now mirasink", "mirasinkd is not running");
    else if (no_player.cause)
        findings_add(findings, "service", VERDICT_FAILURE, no_player.remedy,
                     "no player can show a cast: %s", no_player.cause);
    else
        findings_add(findings, "service", VERDICT_OK, "", "mirasinkd %s is %s, with a %s player",
                     inspection_property(inspection, "Version"),
                     inspection_property(inspection, "State"),
                     inspection_property(inspection, "Player"));
    check_stored_state(inspection);
}

void check_lan(const Inspection *inspection) {
    Problem problem = inspection_problem(inspection, "lan");
    if (!inspection->config->lan_enabled)
        findings_add(inspection->findings, "lan", VERDICT_OK, "",
                     "casting over the LAN is turned off");
    else if (problem.cause)
        findings_add(inspection->findings, "lan", VERDICT_FAILURE, problem.remedy, "%s",
                     problem.cause);
    else if (!inspection->sink && !bus_has_service(inspection->system_bus, AVAHI_SERVICE))
        findings_add(inspection->findings, "lan", VERDICT_FAILURE, "install and start it",
                     "avahi-daemon is not running");
    else if (inspection->config->pairing_mode == PAIRING_MODE_PIN)
        findings_add(inspection->findings, "lan", VERDICT_WARNING, "set it to auto",
                     "pairing.mode is pin, and there is no PIN on the LAN");
    else
        findings_add(inspection->findings, "lan", VERDICT_OK, "",
                     "sources can find the sink through Avahi");
}

/* A failed pairing is recorded a moment late, and not everyone may read the record. */
static bool check_running_daemons_report(const Inspection *inspection, const Outcome *outcome) {
    g_autoptr(GVariant) failure = NULL;
    bus_lookup(inspection->sink, "LastFailure", "@a{ss}", &failure);
    const char *stage = member_of(failure, "Stage");
    if (inspection->session)
        findings_add(inspection->findings, "last-session", VERDICT_OK, "", "one is in progress");
    else if (*stage && !text_is(stage, outcome->stage))
        findings_add(inspection->findings, "last-session", VERDICT_WARNING,
                     "see mirasinkctl status", "it ended at the stage %s", stage);
    else
        return false;
    return true;
}

void check_last_session(Inspection *inspection, const char *state_dir) {
    Outcome *outcome = &inspection->last;
    g_autoptr(GError) error = NULL;
    g_autofree char *usual = config_sources_default_state_dir();
    history_read(state_dir, outcome, &error);
    if (!error && !outcome->time && strcmp(state_dir, usual) == 0) {
        outcome_clear(outcome);
        history_read(SERVICE_STATE_DIR, outcome, &error);
    }
    inspection->last_is_unreadable = error != NULL;
    if (check_running_daemons_report(inspection, outcome))
        return;

    g_autoptr(GDateTime) time =
        outcome->time ? g_date_time_new_from_unix_local(outcome->time) : NULL;
    g_autofree char *when = time ? g_date_time_format(time, "%F %R") : NULL;
    if (error)
        findings_add(inspection->findings, "last-session", VERDICT_WARNING,
                     "run the doctor with sudo", "its record cannot be read");
    else if (!when)
        findings_add(inspection->findings, "last-session", VERDICT_OK, "", "there has been none");
    else
        findings_add(
            inspection->findings, "last-session", outcome->failed ? VERDICT_WARNING : VERDICT_OK,
            outcome->remedy, "on %s%s%s it ended at the stage %s: %s", when,
            *outcome->source ? " with " : "", outcome->source, outcome->stage, outcome->cause);
}
