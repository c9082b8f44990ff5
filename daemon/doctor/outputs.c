/* Only the player knows GStreamer and the screen, so one is run to try them. A player that is
 * running already has them in use, and what it has reported counts instead. */
#include <pwd.h>
#include <string.h>

#include "base/bus-names.h"
#include "base/file.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "sink/player/settings.h"

#define TIME_LIMIT_SECONDS "120"

/* Root can open everything, which says nothing about the service. */
static bool should_be_console_user(void) {
    return geteuid() == 0 && getpwnam(CONSOLE_USER) && !g_getenv("DISPLAY") &&
           !g_getenv("WAYLAND_DISPLAY");
}

static char **run_player(const Config *config) {
    g_autofree char *program = file_find_sibling("mirasink-player");
    g_autoptr(GVariant) settings = player_settings(config, false);
    g_autofree char *text = g_variant_print(settings, TRUE);
    g_autofree char *output = NULL;
    char *argv[] = {"setpriv",
                    "--reuid",
                    CONSOLE_USER,
                    "--regid",
                    CONSOLE_USER,
                    "--init-groups",
                    "--reset-env",
                    "env",
                    "XDG_CACHE_HOME=/var/cache/mirasink-player",
                    "timeout",
                    TIME_LIMIT_SECONDS,
                    program,
                    "--check",
                    text,
                    NULL};
    const size_t as_ourselves = 9;
    g_spawn_sync(NULL, argv + (should_be_console_user() ? 0 : as_ourselves), NULL,
                 G_SPAWN_SEARCH_PATH | G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL, &output, NULL, NULL,
                 NULL);
    return text_split(output ? output : "", "\n");
}

/* A cast without sound or input is still a cast. */
static Verdict severity(const char *check) {
    return text_is(check, "sound") || text_is(check, "input") ? VERDICT_WARNING : VERDICT_FAILURE;
}

static bool take_running_players_report(const Inspection *inspection, const char *check) {
    bool lacks_player = inspection_problem(inspection, "player").cause != NULL;
    Problem problem = inspection_problem(inspection, check);
    const char *display = inspection_property(inspection, "Display");
    bool is_in_window = text_is(display, "x11") || text_is(display, "wayland");
    if (!inspection->sink || lacks_player || text_is(check, "decoder") ||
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

/* Takes the finding from the player's line for that check, as player/check.h describes it. */
static bool take_line(const Inspection *inspection, const char *check, char *const *lines) {
    for (; *lines; lines++) {
        g_auto(GStrv) fields = g_strsplit(*lines, "\t", 4);
        if (g_strv_length(fields) == 4 && text_is(fields[0], check)) {
            findings_add(inspection->findings, check,
                         text_is(fields[1], "ok") ? VERDICT_OK : severity(check), fields[3], "%s",
                         fields[2]);
            return true;
        }
    }
    return false;
}

void check_outputs(const Inspection *inspection) {
    static const char *const checks[] = {"decoder", "display", "sound", "input"};
    g_auto(GStrv) lines = run_player(inspection->config);
    for (size_t i = 0; i < G_N_ELEMENTS(checks); i++)
        if (!take_running_players_report(inspection, checks[i]) &&
            !take_line(inspection, checks[i], lines))
            findings_add(inspection->findings, checks[i], VERDICT_FAILURE,
                         "install the package again",
                         "mirasink-player failed before it got this far");
}
