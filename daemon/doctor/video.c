/* Which way the pictures take, and for --bench how fast that is. A daemon's player has the screen,
 * so where one is running, it is asked. */
#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/text.h"
#include "base/video-path.h"
#include "doctor/checks.h"

void check_video_path(const Inspection *inspection, GVariant *description) {
    g_autoptr(GVariant) path = NULL;
    g_autoptr(GVariant) fields = NULL;
    if (inspection_has_player(inspection))
        bus_lookup(inspection->sink, "VideoPath", "@a{sv}", &path);
    else if (READ_FIELDS(description, NAMED("path", "@a{sv}", &fields)))
        path = g_variant_ref_sink(video_path_to_dictionary(fields));
    g_autofree char *line = video_path_format(path);
    if (!*line)
        return;

    g_autofree char **reasons = NULL;
    g_variant_lookup(path, "PassedOver", "^a&s", &reasons);
    g_autoptr(GString) text = g_string_new(line);
    for (char **each = reasons; each && *each; each++)
        g_string_append_printf(text, ". Passed over a faster path: %s", *each);
    findings_add(inspection->findings, "video", VERDICT_OK, "", "%s", text->str);
}

static GVariant *ask_for_benchmark(const Inspection *inspection, unsigned rate, char **cause) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) reply =
        bus_ask(inspection->sink_bus, BUS_NAME, BUS_SINK_PATH, BUS_SINK_INTERFACE, "Benchmark",
                g_variant_new("(u)", rate), &error);
    if (reply && g_variant_is_of_type(reply, G_VARIANT_TYPE("(a{sv})")))
        return g_variant_get_child_value(reply, 0);
    *cause = g_strdup(error ? error->message : "mirasinkd gave a strange answer");
    return NULL;
}

static GVariant *run_benchmark(const Inspection *inspection, unsigned rate, char **cause) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) description = own_player_ask(inspection->player, "Describe", NULL, &error);
    Failure lack = {0};
    READ_FIELDS(description, NAMED("display-failure", "F", &lack));
    if (lack.code)
        failure_to_error(&error, &lack);
    g_autoptr(GVariant) result = error ? NULL
                                       : own_player_ask(inspection->player, "Benchmark",
                                                        FIELDS(NAMED("rate", "u", rate)), &error);
    *cause = result ? NULL : g_strdup(error->message);
    return result ? g_variant_ref_sink(benchmark_to_dictionary(result)) : NULL;
}

static unsigned figure(GVariant *result, const char *key) {
    guint32 value = 0;
    g_variant_lookup(result, key, "u", &value);
    return value;
}

static void check_rate(const Inspection *inspection, const char *check, unsigned rate) {
    g_autofree char *cause = NULL;
    g_autoptr(GVariant) result = inspection_has_player(inspection)
                                     ? ask_for_benchmark(inspection, rate, &cause)
                                     : run_benchmark(inspection, rate, &cause);
    if (!result) {
        findings_add(inspection->findings, check, VERDICT_FAILURE, "", "%s", cause);
        return;
    }
    g_autoptr(GVariant) path = g_variant_lookup_value(result, "VideoPath", G_VARIANT_TYPE_VARDICT);
    g_autofree char *line = video_path_format(path);
    findings_add(
        inspection->findings, check, VERDICT_OK, "",
        "%u of %u pictures shown, delay %.1f ms (95th percentile %.1f), %u%% of a core; %s",
        figure(result, "Shown"), figure(result, "Sent"), figure(result, "MedianUs") / 1e3,
        figure(result, "Percentile95Us") / 1e3, figure(result, "ProcessorPercent"), line);
}

void check_speed(const Inspection *inspection) {
    check_rate(inspection, "1080p30", 30);
    check_rate(inspection, "1080p60", 60);
}
