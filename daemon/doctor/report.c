/* The log and the list of devices stay out altogether: nothing could find every peer's name in
 * them. What does go in is searched for what might identify anyone. */
#include "doctor/report.h"

#include <jansson.h>
#include <sys/utsname.h>

#include "base/bus-client.h"
#include "base/file.h"
#include "lib/rtsp/transcript.h"

static const char *const private_patterns[][2] = {
    {"(?m)^name = .*", "name = NAME"},
    {"(?m)^key = .*", "key = KEY"},
    {"(?m)^leader = .*", "leader = ADDRESS"},
    {"\\b[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}\\b", "ID"},
    {"\\b[[:xdigit:]]{2}([:-][[:xdigit:]]{2}){5}\\b", "ADDRESS"},
    /* Also in an interface's name, such as wlx00c0ca123456. */
    {"[[:xdigit:]]{12,}", "ADDRESS"},
    {"(?<![\\w./])\\d{1,3}(\\.\\d{1,3}){3}\\b", "ADDRESS"},
    {"(?<=//)[^/\\s]+", "ADDRESS"},
    {"(?<![\\w:])(?=[[:xdigit:]:]*::|([[:xdigit:]]+:){7})[[:xdigit:]:]+(%\\w+)?", "ADDRESS"},
    {"(?<=/home/)[^/\\s]+", "NAME"},
};

static void replace(char **text, const char *pattern, const char *replacement) {
    g_autoptr(GRegex) regex = g_regex_new(pattern, 0, 0, NULL);
    g_autofree char *before = *text;
    *text = g_regex_replace_literal(regex, before, -1, 0, replacement, 0, NULL);
}

static void remove_name(char **text, const char *name) {
    g_autofree char *valid = g_utf8_make_valid(name ? name : "", -1);
    g_autofree char *escaped = g_regex_escape_string(valid, -1);
    g_autofree char *pattern = g_strdup_printf("(?<![\\w-])%s(?![\\w-])", escaped);
    /* These names identify no one, and removing them would spoil the rest of the report. */
    if (*valid && !g_strv_contains((const char *const[]){"root", "mirasink", NULL}, valid))
        replace(text, pattern, "NAME");
}

static void add_session(GString *text, GVariant *session) {
    static const char *const harmless[] = {"State",        "Product",  "Kind",       "VideoMode",
                                           "VideoProfile", "Decoder",  "AudioCodec", "LatencyMode",
                                           "Signal",       "LinkRate", "Statistics"};
    g_string_append(text, "\nThe session in progress\n\n");
    for (size_t i = 0; i < G_N_ELEMENTS(harmless); i++) {
        g_autoptr(GVariant) value = NULL;
        g_autofree char *printed =
            bus_lookup(session, harmless[i], "*", &value) ? g_variant_print(value, FALSE) : NULL;
        g_string_append_printf(text, "%s: %s\n", harmless[i], printed ? printed : "");
    }
}

static json_t *describe_turn(const char *turn) {
    if (*turn == TRANSCRIPT_CLOSED || *turn == TRANSCRIPT_BROKEN)
        return json_pack("{ss}", "connection", *turn == TRANSCRIPT_CLOSED ? "closed" : "broken");
    g_autofree char *text = g_utf8_make_valid(*turn ? turn + 1 : turn, -1);
    return json_pack("{ss}", *turn == TRANSCRIPT_SINK ? "sink" : "source", text);
}

/* As a row of tests/cast/dialects.json. The daemon has taken out what is private. */
static char *describe_exchange(const Inspection *inspection) {
    const Outcome *outcome = &inspection->last;
    if (inspection->last_is_unreadable)
        return g_strdup("\nThe last session's record cannot be read, so its RTSP exchange is "
                        "missing; make the report with sudo.\n");
    if (!outcome->exchange)
        return g_strdup("");
    json_t *turns = json_array();
    for (char **turn = outcome->exchange; *turn; turn++)
        json_array_append_new(turns, describe_turn(*turn));
    json_t *row = json_pack("{ssssssso}", "name", "report", "stage", outcome->exchange_stage,
                            "failure", outcome->exchange_code, "exchange", turns);
    g_autofree char *text = json_dumps(row, JSON_INDENT(1) | JSON_ENSURE_ASCII);
    json_decref(row);
    return g_strconcat("\nThe last session's RTSP exchange\n\n", text, "\n", NULL);
}

bool report_write(const Inspection *inspection, const char *path, GError **error) {
    struct utsname kernel;
    uname(&kernel);
    g_autofree char *system = file_read_variable("/etc/os-release", "PRETTY_NAME");
    g_autofree char *findings = findings_format(inspection->findings);
    g_autofree char *config = config_format(inspection->config);
    /* What an error quotes may be anything. */
    replace(&findings, "(?<!iifname )(?<![*])\".*\"", "\"…\"");

    GString *whole = g_string_new(NULL);
    g_string_printf(whole, "mirasink %s on %s, Linux %s, %s\n\n%s\nThe configuration\n\n%s",
                    MIRASINK_VERSION, system ? system : "an unknown system", kernel.release,
                    kernel.machine, findings, config);
    if (inspection->session)
        add_session(whole, inspection->session);
    g_autofree char *raw = g_string_free(whole, FALSE);
    g_autofree char *text = g_utf8_make_valid(raw, -1);
    for (size_t i = 0; i < G_N_ELEMENTS(private_patterns); i++)
        replace(&text, private_patterns[i][0], private_patterns[i][1]);
    const char *device = NULL;
    if (inspection->session)
        bus_lookup(inspection->session, "Name", "&s", &device);
    const char *names[] = {inspection->config->name, device, g_get_host_name(), g_get_user_name(),
                           g_getenv("SUDO_USER")};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        remove_name(&text, names[i]);
    g_autofree char *exchange = describe_exchange(inspection);
    g_autofree char *all = g_strconcat(text, exchange, NULL);
    return g_file_set_contents_full(path, all, -1, G_FILE_SET_CONTENTS_NONE, 0644, error);
}
