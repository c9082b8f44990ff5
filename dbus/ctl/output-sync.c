#include "output-sync.h"

#include "base/text.h"
#include "output.h"

static int number_of(GVariant *dictionary, const char *key) {
    int number = 0;
    g_variant_lookup(dictionary, key, "i", &number);
    return number;
}

static const char *explain_origin(const char *origin) {
    static const char *const words[][2] = {
        {"configured", "from lipsync.latencies"},
        {"edid", "from the screen's EDID"},
        {"cec", "as the television reports over CEC"},
        {"vendor", "as reported in vendor CEC messages"},
        {"negotiated", "as negotiated over CEC"},
        {"default", "by the default for MPEG-H"},
        {"screen", "since the screen keeps its own speakers in step"},
        {"server", "beyond what the sound server reports, which is counted already"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(words); i++)
        if (text_is(origin, words[i][0]))
            return words[i][1];
    return NULL;
}

static void print_figure(const char *label, GVariant *state, const char *key) {
    g_autoptr(GVariant) figure = g_variant_lookup_value(state, key, G_VARIANT_TYPE_VARDICT);
    unsigned equation = 0;
    if (!figure)
        return;
    g_variant_lookup(figure, "Equation", "u", &equation);
    const char *origin = explain_origin(output_text_of(figure, "Origin"));
    g_autofree char *rule = equation ? g_strdup_printf(" (equation %u)", equation) : g_strdup("");
    if (origin)
        output_row(label, "%d ms, %s%s", number_of(figure, "Ms"), origin, rule);
    else
        output_row(label, "nothing is known%s", rule);
}

void output_lip_sync(GVariant *state) {
    int delay = number_of(state, "DelayMs");
    output_row("Output", "%s", output_text_of(state, "Output"));
    if (delay)
        output_row("Delay", "the %s by %d ms", delay > 0 ? "picture" : "sound", ABS(delay));
    else
        output_row("Delay", "none");
    output_row("Automatic", "%+d ms", number_of(state, "AutomaticMs"));
    print_figure("  Picture", state, "Video");
    print_figure("  To sound", state, "SoundPath");
    print_figure("  Sound", state, "SoundDecoder");
    if (number_of(state, "UncorrectedMs"))
        output_row("Uncorrected", "%d ms, to keep input quick; see lipsync.input-cap-ms",
                   number_of(state, "UncorrectedMs"));
    output_row("Trim", "%+d ms, %s", number_of(state, "TrimMs"),
               output_flag_of(state, "TrimIsStored") ? "stored for this output"
                                                     : "from lipsync.trim-ms");
    output_row("CEC", "%s, negotiation %s", output_flag_of(state, "Cec") ? "connected" : "none",
               output_text_of(state, "Negotiation"));
}

static void output_missing_channels(GVariant *properties) {
    const char *missing = output_text_of(properties, "MissingChannels");
    if (*missing)
        output_row("Note", "the sound has no %s, so that is made from its left and right", missing);
}

static void output_member(GVariant *member, bool is_on_leader) {
    if (output_flag_of(member, "VersionsDiffer")) {
        output_row("Member", "%s runs another version, and so is not linked",
                   is_on_leader ? output_text_of(member, "Address") : "the leader");
        return;
    }
    unsigned resent = 0;
    unsigned lost = 0;
    g_variant_lookup(member, "PacketsResent", "u", &resent);
    g_variant_lookup(member, "PacketsLost", "u", &lost);
    output_row("Member", "%-8s path %.2f ms, clock error %.2f ms, offset %+d ms%s  %s %s",
               output_text_of(member, "Plays"), number_of(member, "DelayUs") / 1e3,
               number_of(member, "ClockErrorUs") / 1e3, number_of(member, "OffsetUs") / 1000,
               output_flag_of(member, "IsLate") ? ", too slow" : "",
               output_text_of(member, "Address"), output_text_of(member, "Name"));
    output_row("Channels", "%s", output_text_of(member, "Channels"));
    output_missing_channels(member);
    output_row("Link", "jitter %.1f ms, margin %.0f ms, %u packets resent and %u lost",
               number_of(member, "JitterUs") / 1e3, number_of(member, "MarginUs") / 1e3, resent,
               lost);
}

void output_multiroom(GVariant *state) {
    guint64 delay = 0;
    g_variant_lookup(state, "CommonDelayUs", "t", &delay);
    output_row("Role", "%s", output_text_of(state, "Role"));
    output_row("State", "%s", output_text_of(state, "State"));
    output_row("Problem", "%s", output_text_of(state, "Problem"));
    if (delay)
        output_row("Delay", "%.1f ms", (double)delay / 1e3);
    bool is_leader = text_is(output_text_of(state, "Role"), "leader");
    if (is_leader)
        output_missing_channels(state);
    g_autoptr(GVariantIter) members = NULL;
    g_variant_lookup(state, "Members", "aa{sv}", &members);
    for (GVariant *member; members && g_variant_iter_loop(members, "@a{sv}", &member);)
        output_member(member, is_leader);
}
