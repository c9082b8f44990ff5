/* mirasink-doctor, which is mirasinkctl doctor. It is a program of its own because it needs the
 * daemon's knowledge of radios and of the configuration, with the daemon down. */
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "doctor/report.h"

#define EXIT_USAGE 2
#define DEFAULT_REPORT "mirasink-report.txt"

static char *report_path;

static gboolean on_report_option(const char *name, const char *value, void *data, GError **error) {
    g_free(report_path);
    report_path = g_strdup(value ? value : DEFAULT_REPORT);
    return TRUE;
}

static int examine(const ConfigSources *sources, const char *bus, bool json, bool bench,
                   bool tone) {
    /* The link's parts expect a loop, though it never runs. */
    g_autoptr(sd_event) loop = NULL;
    sd_event_default(&loop);
    Inspection inspection = {.findings = findings_new()};
    check_daemon(&inspection, sources, bus);
    check_wireless(&inspection);
    check_lan(&inspection);
    check_firewall(&inspection);
    inspection.player = own_player_new(inspection.config);
    check_outputs(&inspection);
    check_last_session(&inspection, sources->state_dir);
    if (tone)
        check_tone(&inspection);
    if (bench)
        check_speed(&inspection);
    own_player_free(inspection.player);

    g_autoptr(GError) error = NULL;
    const char *written =
        report_path && report_write(&inspection, report_path, &error) ? report_path : NULL;
    g_autofree char *text = findings_format(inspection.findings);
    if (json)
        findings_print_json(inspection.findings, written);
    else
        fputs(text, stdout);
    if (written && !json)
        printf(
            "\nWrote %s, with addresses, names and keys left out. Read it before you share it.\n",
            written);
    if (error)
        log_error("--report: %s", error->message);

    int status = error || findings_have_failure(inspection.findings) ? EXIT_FAILURE : EXIT_SUCCESS;
    g_ptr_array_unref(inspection.findings);
    g_clear_pointer(&inspection.sink, g_variant_unref);
    g_clear_pointer(&inspection.session, g_variant_unref);
    outcome_clear(&inspection.last);
    config_free(inspection.config);
    sd_bus_close_unref(inspection.sink_bus);
    sd_bus_close_unref(inspection.system_bus);
    return status;
}

int main(int argc, char **argv) {
    log_init("mirasinkctl");
    ConfigSources sources = {0};
    g_autofree char *bus = NULL;
    gboolean json = FALSE;
    gboolean bench = FALSE;
    gboolean tone = FALSE;
    const GOptionEntry entries[] = {
        {"report", 0, G_OPTION_FLAG_OPTIONAL_ARG | G_OPTION_FLAG_FILENAME, G_OPTION_ARG_CALLBACK,
         (void *)on_report_option,
         "Also write a file for a bug report (default: " DEFAULT_REPORT ")", "FILE"},
        {"bench", 0, 0, G_OPTION_ARG_NONE, &bench,
         "Also play a clip on the screen, and measure the delay", NULL},
        {"tone", 0, 0, G_OPTION_ARG_NONE, &tone, "Also play a tone where the sound will go", NULL},
        {"config", 0, 0, G_OPTION_ARG_FILENAME, &sources.file, "As given to mirasinkd", "FILE"},
        {"state-dir", 0, 0, G_OPTION_ARG_FILENAME, &sources.state_dir, "As given to mirasinkd",
         "DIR"},
        {"bus", 0, 0, G_OPTION_ARG_FILENAME, &bus, "Where to look for mirasinkd", "system|session"},
        {"json", 0, 0, G_OPTION_ARG_NONE, &json, "Print the findings as JSON", NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context =
        g_option_context_new("- find out why casting does not work");
    g_option_context_add_main_entries(context, entries, NULL);
    g_autoptr(GError) error = NULL;
    int status = EXIT_USAGE;
    if (!g_option_context_parse(context, &argc, &argv, &error) || argc > 1) {
        log_error("%s", error ? error->message
                              : "usage: mirasinkctl doctor [--report [FILE]] [--bench] [--tone]");
    } else {
        if (!sources.state_dir)
            sources.state_dir = config_sources_default_state_dir();
        status = examine(&sources, bus, json, bench, tone);
    }
    config_sources_clear(&sources);
    g_free(report_path);
    return status;
}
