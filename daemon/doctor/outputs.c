/* The decoder, the display, the sound and the input. A player that is running already has them in
 * use, and what it has reported counts before what a new one finds. */
#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/failure.h"
#include "base/landlock.h"
#include "base/text.h"
#include "doctor/checks.h"

#define MAX_TEXT 600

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

/* The cause is NULL if all is well. */
static void add_finding(const Inspection *inspection, const char *check, Problem problem,
                        const char *found) {
    g_autofree char *clean = text_clean(problem.cause ? problem.cause : found, MAX_TEXT);
    findings_add(inspection->findings, check, problem.cause ? severity(check) : VERDICT_OK,
                 problem.cause ? problem.remedy : "", "%s", clean);
}

static void add_outcome(const Inspection *inspection, const char *check, const Failure *failure,
                        const char *found) {
    g_autofree char *cause = failure->code ? failure_cause(failure) : NULL;
    g_autofree char *remedy = failure->code ? failure_remedy(failure) : NULL;
    add_finding(inspection, check, (Problem){cause, remedy}, found);
}

static void add_unknown(const Inspection *inspection, const char *check, bool has_answered) {
    if (has_answered)
        findings_add(inspection->findings, check, VERDICT_WARNING, "",
                     "was not tried, since the player cannot start");
    else
        findings_add(inspection->findings, check, VERDICT_FAILURE, "install the package again",
                     "mirasink-player failed before it got this far");
}

static void check_decoders(const Inspection *inspection, const Failure *refusal, GVariant *found) {
    g_autoptr(GVariant) list = NULL;
    bool has_aac = false;
    if (!READ_FIELDS(found, NAMED("decoders", "@as", &list), NAMED("aac", "b", &has_aac)) &&
        !refusal->code) {
        add_unknown(inspection, "decoder", false);
        return;
    }
    g_auto(GStrv) decoders = list ? g_variant_dup_strv(list, NULL) : NULL;
    g_autofree char *names = decoders ? g_strjoinv(", then ", decoders) : NULL;
    add_outcome(inspection, "decoder",
                refusal->code || has_aac ? refusal : FAILURE(FAILURE_NO_AAC_DECODER), names);
}

/* Returns the display's kind, or NULL. */
static const char *check_own_outputs(const Inspection *inspection, GVariant *description,
                                     bool has_refused) {
    const char *display = NULL;
    const char *connector = NULL;
    const char *sound = NULL;
    unsigned width = 0;
    unsigned height = 0;
    Failure for_display;
    Failure for_sound;
    if (!READ_FIELDS(description, NAMED("display", "s", &display),
                     NAMED("connector", "s", &connector), NAMED("width", "u", &width),
                     NAMED("height", "u", &height), NAMED("display-failure", "F", &for_display),
                     NAMED("sound-output", "s", &sound), NAMED("sound-failure", "F", &for_sound))) {
        add_unknown(inspection, "display", has_refused);
        add_unknown(inspection, "sound", has_refused);
        return NULL;
    }
    g_autofree char *screen = g_strdup_printf("%s, %ux%u %s", display, width, height, connector);
    g_autofree char *speakers = g_strconcat("goes to: ", sound, NULL);
    add_outcome(inspection, "display", &for_display,
                text_is(display, "none") ? "video.sink needs none" : g_strchomp(screen));
    add_outcome(inspection, "sound", &for_sound, speakers);
    return display;
}

static const char *check_running_outputs(const Inspection *inspection) {
    const char *display = inspection_property(inspection, "Display");
    g_autofree char *screen = g_strconcat("the player has ", display, NULL);
    g_autofree char *speakers = say_where_sound_goes(inspection);
    add_finding(inspection, "display", inspection_problem(inspection, "display"), screen);
    add_finding(inspection, "sound", inspection_problem(inspection, "sound"), speakers);
    return display;
}

static void check_input(const Inspection *inspection, const char *display, GVariant *found) {
    unsigned count = 0;
    unsigned forbidden = 0;
    if (text_is(display, "x11") || text_is(display, "wayland")) {
        add_finding(inspection, "input", inspection_problem(inspection, "input"),
                    "comes through the window");
    } else if (READ_FIELDS(found, NAMED("input-devices", "u", &count),
                           NAMED("forbidden-input-devices", "u", &forbidden))) {
        g_autofree char *devices = g_strdup_printf("%u devices may be opened", count);
        add_outcome(inspection, "input",
                    FAILURE(forbidden ? FAILURE_INPUT_DEVICES_FORBIDDEN : FAILURE_NONE,
                            FAILURE_NUMBER(forbidden), FAILURE_NUMBER(count)),
                    devices);
    } else {
        add_unknown(inspection, "input", false);
    }
}

static void check_fonts(const Inspection *inspection, GVariant *found) {
    const char *missing = NULL;
    if (READ_FIELDS(found, NAMED("missing-scripts", "s", &missing)))
        add_outcome(inspection, "fonts",
                    FAILURE(*missing ? FAILURE_NO_FONTS : FAILURE_NONE, missing),
                    "names can be drawn in the common scripts, and with emoji");
    else
        add_unknown(inspection, "fonts", false);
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
    g_autoptr(GVariant) answer = own_player_inspect(inspection->player, NULL);
    g_autoptr(GVariant) found = NULL;
    Failure refusal = {0};
    READ_FIELDS(answer, NAMED("failure", "F", &refusal), NAMED("found", "@a{sv}", &found));
    check_decoders(inspection, &refusal, found);
    bool is_running = inspection_has_player(inspection);
    g_autoptr(GVariant) description =
        is_running ? NULL : own_player_ask(inspection->player, "Describe", NULL, NULL);
    check_input(inspection,
                is_running ? check_running_outputs(inspection)
                           : check_own_outputs(inspection, description, refusal.code),
                found);
    check_fonts(inspection, found);
    check_video_path(inspection, refusal.code ? NULL : description);
    check_confinement(inspection);
}

void check_tone(const Inspection *inspection) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) reply = inspection_has_player(inspection)
                                    ? ask_sink(inspection, "PlayTone", &error)
                                    : own_player_ask(inspection->player, "Tone", NULL, &error);
    const char *cause = reply ? NULL : error->message;
    findings_add(inspection->findings, "tone", cause ? VERDICT_FAILURE : VERDICT_OK,
                 cause ? "choose another output from mirasinkctl outputs" : "", "%s",
                 cause ? cause : "a tone has played for two seconds");
}
