/* The decoder, the display, the sound and the input. A player that is running already has them in
 * use, and what it has reported counts before what a new one finds. */
#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/failure.h"
#include "base/landlock.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "doctor/player-runner.h"

/* A cast without sound, input or fonts is still a cast. */
static Verdict severity(const char *check) {
    return text_is(check, "decoder") || text_is(check, "display") ? VERDICT_FAILURE
                                                                  : VERDICT_WARNING;
}

static GVariant *ask_sink(const Inspection *inspection, const char *method, GError **error) {
    return bus_ask(inspection->sink_bus, BUS_NAME, BUS_SINK_PATH, BUS_SINK_INTERFACE, method, NULL,
                   error);
}

/* Not every user may ask. */
static char *say_where_sound_goes(const Inspection *inspection) {
    g_autoptr(GVariant) reply = ask_sink(inspection, "ListOutputs", NULL);
    g_autoptr(GVariantIter) outputs = NULL;
    if (reply && g_variant_is_of_type(reply, G_VARIANT_TYPE("(aa{sv})")))
        g_variant_get(reply, "(aa{sv})", &outputs);
    const char *description = NULL;
    for (GVariant *each; outputs && g_variant_iter_loop(outputs, "@a{sv}", &each);) {
        const char *kind = NULL;
        gboolean is_in_use = FALSE;
        g_variant_lookup(each, "Kind", "&s", &kind);
        g_variant_lookup(each, "InUse", "b", &is_in_use);
        if (is_in_use && text_is(kind, "sound"))
            g_variant_lookup(each, "Description", "&s", &description);
    }
    return description ? g_strconcat("goes to: ", description, NULL)
                       : g_strdup("the player has an output");
}

static bool take_running_players_report(const Inspection *inspection, const char *check) {
    Problem problem = inspection_problem(inspection, check);
    const char *display = inspection_property(inspection, "Display");
    bool is_in_window = text_is(display, "x11") || text_is(display, "wayland");
    if (!inspection_has_player(inspection) || text_is(check, "decoder") ||
        text_is(check, "fonts") || (text_is(check, "input") && !is_in_window))
        return false;
    g_autofree char *sound = text_is(check, "sound") ? say_where_sound_goes(inspection) : NULL;
    if (problem.cause)
        findings_add(inspection->findings, check, severity(check), problem.remedy, "%s",
                     problem.cause);
    else if (text_is(check, "display"))
        findings_add(inspection->findings, check, VERDICT_OK, "", "the player has %s", display);
    else
        findings_add(inspection->findings, check, VERDICT_OK, "", "%s",
                     sound ? sound : "comes through the window");
    return true;
}

static bool take_line(const Inspection *inspection, const char *check, char *const *lines) {
    g_auto(GStrv) fields = player_line(lines, check);
    if (fields)
        findings_add(inspection->findings, check,
                     text_is(fields[1], "ok") ? VERDICT_OK : severity(check), fields[3], "%s",
                     fields[2]);
    return fields != NULL;
}

/* The console's unit keeps its player from the users' files on any kernel. */
static void check_confinement(const Inspection *inspection) {
    if (landlock_is_available() || text_is(inspection_property(inspection, "Player"), "console"))
        return;
    const Failure *failure = FAILURE(FAILURE_NOT_CONFINED, "the kernel has no Landlock");
    g_autofree char *cause = failure_cause(failure);
    g_autofree char *remedy = failure_remedy(failure);
    findings_add(inspection->findings, "player", VERDICT_WARNING, remedy, "%s", cause);
}

void check_outputs(const Inspection *inspection) {
    static const char *const checks[] = {"decoder", "display", "sound", "input", "fonts"};
    g_auto(GStrv) lines = run_player(inspection->config, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(checks); i++)
        if (!take_running_players_report(inspection, checks[i]) &&
            !take_line(inspection, checks[i], lines))
            findings_add(inspection->findings, checks[i], VERDICT_FAILURE,
                         "install the package again",
                         "mirasink-player failed before it got this far");
    check_video_path(inspection, lines);
    check_confinement(inspection);
}

void check_tone(const Inspection *inspection) {
    g_autofree char *cause = NULL;
    if (inspection_has_player(inspection)) {
        g_autoptr(GError) error = NULL;
        g_autoptr(GVariant) reply = ask_sink(inspection, "PlayTone", &error);
        cause = reply ? NULL : g_strdup(error->message);
    } else {
        g_auto(GStrv) lines = run_player(inspection->config, "--tone");
        g_auto(GStrv) fields = player_line(lines, "tone");
        if (!fields || !text_is(fields[1], "ok"))
            cause = g_strdup(fields ? fields[2] : "mirasink-player failed");
    }
    findings_add(inspection->findings, "tone", cause ? VERDICT_FAILURE : VERDICT_OK,
                 cause ? "choose another output from mirasinkctl outputs" : "", "%s",
                 cause ? cause : "a tone has played for two seconds");
}
