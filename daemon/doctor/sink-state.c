/* What the sink itself can tell: its configuration, whether it runs, and how its last session
 * ended. */
#include <string.h>

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "link/mice/mdns.h"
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

char *inspection_problem(const Inspection *inspection, const char *stage) {
    g_autofree const char **problems = NULL;
    g_autofree char *prefix = g_strconcat(stage, ": ", NULL);
    bus_lookup(inspection->sink, "Problems", "^a&s", &problems);
    for (const char **each = problems; each && *each; each++)
        if (g_str_has_prefix(*each, prefix))
            return g_strdup(*each + strlen(prefix));
    return NULL;
}

void check_daemon(Inspection *inspection, const ConfigSources *sources, const char *bus) {
    Findings *findings = inspection->findings;
    g_autoptr(GError) error = NULL;
    inspection->config = config_sources_load(sources, &error);
    if (error) {
        findings_add(findings, "configuration", VERDICT_FAILURE, "%s%s", error->message,
                     strstr(error->message, "; ") ? ""
                                                  : "; correct it, or the sink will not start");
        inspection->config = config_new();
    } else {
        findings_add(findings, "configuration", VERDICT_OK, "it can be read");
    }

    g_autoptr(sd_bus) session_bus = NULL;
    sd_bus_open_system(&inspection->system_bus);
    if (!text_is(bus, "system") && sd_bus_open_user(&session_bus) >= 0)
        ask_daemon(inspection, session_bus);
    if (!text_is(bus, "session"))
        ask_daemon(inspection, inspection->system_bus);

    g_autofree char *no_player = inspection_problem(inspection, "player");
    if (!inspection->sink)
        findings_add(findings, "service", VERDICT_FAILURE,
                     "mirasinkd is not running; run: sudo systemctl enable --now mirasink");
    else if (no_player)
        findings_add(findings, "service", VERDICT_FAILURE, "no player can show a cast: %s",
                     no_player);
    else
        findings_add(findings, "service", VERDICT_OK, "mirasinkd %s is %s, with a %s player",
                     inspection_property(inspection, "Version"),
                     inspection_property(inspection, "State"),
                     inspection_property(inspection, "Player"));
}

void check_lan(const Inspection *inspection) {
    g_autofree char *complaint = inspection_problem(inspection, "lan");
    if (!inspection->config->lan_enabled)
        findings_add(inspection->findings, "lan", VERDICT_OK, "casting over the LAN is turned off");
    else if (complaint)
        findings_add(inspection->findings, "lan", VERDICT_FAILURE, "%s", complaint);
    else if (!inspection->sink && !bus_has_service(inspection->system_bus, AVAHI_SERVICE))
        findings_add(inspection->findings, "lan", VERDICT_FAILURE,
                     "avahi-daemon is not running; install and start it");
    else if (inspection->config->pairing_mode == PAIRING_MODE_PIN)
        findings_add(inspection->findings, "lan", VERDICT_WARNING,
                     "pairing.mode is pin, and there is no PIN on the LAN; set it to auto");
    else
        findings_add(inspection->findings, "lan", VERDICT_OK,
                     "sources can find the sink through Avahi");
}

/* A failed pairing is recorded a moment late, and not everyone may read the record. */
static bool check_running_daemons_word(const Inspection *inspection, const Outcome *outcome) {
    const char *error = inspection_property(inspection, "LastError");
    g_autofree char *stage = g_strndup(error, strcspn(error, ":"));
    if (inspection->session)
        findings_add(inspection->findings, "last-session", VERDICT_OK, "one is in progress");
    else if (*error && !text_is(stage, outcome->stage))
        findings_add(inspection->findings, "last-session", VERDICT_WARNING,
                     "it ended at the stage %s; see mirasinkctl status", stage);
    else
        return false;
    return true;
}

void check_last_session(const Inspection *inspection, const char *state_dir) {
    g_auto(Outcome) outcome = {0};
    g_autoptr(GError) error = NULL;
    g_autofree char *usual = config_sources_default_state_dir();
    history_read(state_dir, &outcome, &error);
    if (!error && !outcome.time && strcmp(state_dir, usual) == 0) {
        outcome_clear(&outcome);
        history_read(SERVICE_STATE_DIR, &outcome, &error);
    }
    if (check_running_daemons_word(inspection, &outcome))
        return;

    g_autoptr(GDateTime) time = outcome.time ? g_date_time_new_from_unix_local(outcome.time) : NULL;
    g_autofree char *when = time ? g_date_time_format(time, "%F %R") : NULL;
    if (error)
        findings_add(inspection->findings, "last-session", VERDICT_WARNING,
                     "its record cannot be read; run the doctor with sudo");
    else if (!when)
        findings_add(inspection->findings, "last-session", VERDICT_OK, "there has been none");
    else
        findings_add(
            inspection->findings, "last-session", outcome.failed ? VERDICT_WARNING : VERDICT_OK,
            "on %s%s%s it ended at the stage %s: %s", when, *outcome.source ? " with " : "",
            g_strdelimit(outcome.source, ";", ','), outcome.stage, outcome.text);
}
