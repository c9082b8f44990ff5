/* The decoder, the display, the sound and the input. A player that is running already has them in
 * use, and what it has reported counts before what a new one finds. */
#include "base/text.h"
#include "doctor/checks.h"
#include "doctor/player-runner.h"

/* A cast without sound or input is still a cast. */
static Verdict severity(const char *check) {
    return text_is(check, "sound") || text_is(check, "input") ? VERDICT_WARNING : VERDICT_FAILURE;
}

static bool take_running_players_report(const Inspection *inspection, const char *check) {
    Problem problem = inspection_problem(inspection, check);
    const char *display = inspection_property(inspection, "Display");
    bool is_in_window = text_is(display, "x11") || text_is(display, "wayland");
    if (!inspection_has_player(inspection) || text_is(check, "decoder") ||
        (text_is(check, "input") && !is_in_window))
        return false;
    if (problem.cause)
        findings_add(inspection->findings, check, severity(check), problem.remedy, "%s",
                     problem.cause);
    else if (text_is(check, "display"))
        findings_add(inspection->findings, check, VERDICT_OK, "", "the player has %s", display);
    else
        findings_add(inspection->findings, check, VERDICT_OK, "",
                     text_is(check, "sound") ? "the player has an output"
                                             : "comes through the window");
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

void check_outputs(const Inspection *inspection) {
    static const char *const checks[] = {"decoder", "display", "sound", "input"};
    g_auto(GStrv) lines = run_player(inspection->config, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(checks); i++)
        if (!take_running_players_report(inspection, checks[i]) &&
            !take_line(inspection, checks[i], lines))
            findings_add(inspection->findings, checks[i], VERDICT_FAILURE,
                         "install the package again",
                         "mirasink-player failed before it got this far");
    check_video_path(inspection, lines);
}
