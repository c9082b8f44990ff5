#include "lib/hdmi/output-latencies.h"

#include "base/text.h"

static bool read_figure(const char *text, int *ms) {
    unsigned value = 0;
    bool is_number = text_to_unsigned(text, 10, LIP_MAX_LATENCY, &value);
    *ms = is_number ? (int)value : LIP_UNKNOWN;
    return is_number || text_is(text, "auto");
}

bool output_latencies_read(const char *list, const char *output, LipFacts *facts) {
    g_auto(GStrv) entries = text_split(list, ",; \t");
    g_autofree char *name = g_ascii_strdown(output, -1);
    bool found = false;
    for (char **entry = entries; *entry && !text_is(list, "none"); entry++) {
        g_auto(GStrv) parts = g_strsplit_set(*entry, "=/", 0);
        int video = 0;
        int audio = 0;
        if (g_strv_length(parts) != 3 || !read_figure(parts[1], &video) ||
            !read_figure(parts[2], &audio))
            return false;
        g_autofree char *pattern = g_ascii_strdown(parts[0], -1);
        if (!found && g_pattern_match_simple(pattern, name)) {
            facts->configured_video = video;
            facts->configured_audio = audio;
            found = true;
        }
    }
    return entries[0] != NULL;
}
