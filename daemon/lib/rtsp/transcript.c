/* Nothing could find every private text that a source might send. So a value is kept only if its
 * name is known to be harmless, and even then it is searched for addresses. */
#include "lib/rtsp/transcript.h"

#include <string.h>

/* The negotiation takes about a dozen turns. The counts are even, so the sides still alternate. */
#define FIRST_TURNS 24
#define LAST_TURNS 16
#define MAX_TURN_SIZE 20000

#define HARMLESS_NAMES \
    "cseq|content-(length|type)|require|public|transport|server|user-agent|" \
    "wfd[2x]?_(video_formats|audio_codecs|client_rtp_ports|presentation_url|trigger_method|" \
    "uibc_capability|uibc_setting|connector_type|content_protection|av_format_change_timing|" \
    "standby_resume_capability|idr_request_capability)|" \
    "microsoft_(\\w+_capability|\\w*video_formats|cursor|max_bitrate|teardown_reason)"
#define NAME "\\0*\\s*[\\w-]+"

/* Each pattern is for one line. What its first group matches stays, and the rest is replaced. */
static const char *const line_patterns[] = {
    "^(\\0*\\s*(?:" HARMLESS_NAMES ")\\s*:.*)",
    "^(\\0*\\s*[A-Z_]+\\s+(?:\\*|rtsp://\\S+|/wfd\\S*)\\s+RTSP/\\d\\.\\d)",
    "^(\\0*\\s*RTSP/\\d\\.\\d\\s+\\d{3}(?: OK)?)",
    "^(" NAME "\\s*:\\s*none\\s*$)",
    "^(" NAME "\\s*:)",
    "^(\\s*(?:wfd[2x]?|wd|intel|microsoft|mirasink)_\\w+\\s*$)",
};

/* In a line that stays. */
static const char *const private_patterns[] = {
    "(?<=//)[^/\\s]+",
    "\\b[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}\\b",
    "\\b[[:xdigit:]]{2}([:-][[:xdigit:]]{2}){5}\\b",
    "(?<![\\w./])\\d{1,3}(\\.\\d{1,3}){3}\\b",
    "(?<![\\w:])(?=[[:xdigit:]:]*::|([[:xdigit:]]+:){7})[[:xdigit:]:]+(%\\w+)?",
    "(?<=guid/)\\S+",
};

struct Transcript {
    GPtrArray *turns; /* of GString */
};

static void free_turn(void *turn) {
    g_string_free(turn, TRUE);
}

Transcript *transcript_new(void) {
    Transcript *transcript = g_new(Transcript, 1);
    transcript->turns = g_ptr_array_new_with_free_func(free_turn);
    return transcript;
}

void transcript_free(Transcript *transcript) {
    g_ptr_array_unref(transcript->turns);
    g_free(transcript);
}

void transcript_add(Transcript *transcript, TranscriptSide side, const char *bytes, size_t size) {
    GPtrArray *turns = transcript->turns;
    GString *turn = turns->len ? turns->pdata[turns->len - 1] : NULL;
    if (!turn || turn->str[0] != (char)side) {
        if (turns->len == FIRST_TURNS + LAST_TURNS)
            g_ptr_array_remove_range(turns, FIRST_TURNS, 2);
        turn = g_string_append_c(g_string_new(NULL), (char)side);
        g_ptr_array_add(turns, turn);
    }
    g_string_append_len(turn, bytes, (gssize)MIN(size, MAX_TURN_SIZE - turn->len));
}

/* Spaces and punctuation stay, since the parser goes by them. */
static void replace(char *text, size_t size) {
    for (size_t i = 0; i < size; i++)
        if (g_ascii_isalnum(text[i]) || (unsigned char)text[i] > 0x7f)
            text[i] = 'x';
}

static GPtrArray *compile(const char *const *patterns, size_t count) {
    GPtrArray *all = g_ptr_array_new_with_free_func((GDestroyNotify)g_regex_unref);
    for (size_t i = 0; i < count; i++)
        g_ptr_array_add(all, g_regex_new(patterns[i], G_REGEX_RAW | G_REGEX_CASELESS, 0, NULL));
    return all;
}

static size_t harmless_size(const GPtrArray *patterns, const char *line, size_t size) {
    int end = 0;
    for (unsigned i = 0; i < patterns->len && end == 0; i++) {
        g_autoptr(GMatchInfo) match = NULL;
        if (g_regex_match_full(patterns->pdata[i], line, (gssize)size, 0, 0, &match, NULL))
            g_match_info_fetch_pos(match, 1, NULL, &end);
    }
    return (size_t)end;
}

static void replace_matches(const GRegex *pattern, char *text, size_t size) {
    g_autofree char *before = g_memdup2(text, size + 1);
    g_autoptr(GMatchInfo) match = NULL;
    g_regex_match_full(pattern, before, (gssize)size, 0, 0, &match, NULL);
    for (int start, end; g_match_info_matches(match); g_match_info_next(match, NULL))
        if (g_match_info_fetch_pos(match, 0, &start, &end))
            replace(text + start, (size_t)(end - start));
}

static void replace_in_line(char *line, size_t size, const GPtrArray *kept,
                            const GPtrArray *private, const char *device) {
    size_t from = harmless_size(kept, line, size);
    size_t to = size;
    /* The time that follows a session's identifier is needed. */
    const char *semicolon = memchr(line, ';', size);
    if (semicolon && g_ascii_strncasecmp(line, "Session", strlen("Session")) == 0)
        to = MAX(from, (size_t)(semicolon - line));
    replace(line + from, to - from);
    for (unsigned i = 0; i < private->len; i++)
        replace_matches(private->pdata[i], line, from);

    bool names_product = g_ascii_strncasecmp(line, "Server", strlen("Server")) == 0 ||
                         g_ascii_strncasecmp(line, "User-Agent", strlen("User-Agent")) == 0;
    size_t length = strlen(device);
    for (char *at = memchr(line, ':', size); names_product && length && at;)
        if ((at = memmem(at + 1, size - (size_t)(at + 1 - line), device, length)))
            replace(at, length);
}

char **transcript_export(const Transcript *transcript, const char *device) {
    g_autoptr(GPtrArray) kept = compile(line_patterns, G_N_ELEMENTS(line_patterns));
    g_autoptr(GPtrArray) private = compile(private_patterns, G_N_ELEMENTS(private_patterns));
    char **turns = g_new0(char *, transcript->turns->len + 1);
    for (unsigned i = 0; i < transcript->turns->len; i++) {
        const GString *turn = transcript->turns->pdata[i];
        char *text = turns[i] = g_memdup2(turn->str, turn->len + 1);
        for (size_t at = 1, size = 0; at < turn->len; at += size + 1) {
            const char *end = memchr(text + at, '\n', turn->len - at);
            size = end ? (size_t)(end - text) - at : turn->len - at;
            replace_in_line(text + at, size, kept, private, device);
        }
        /* Wherever the parser takes a NUL, it takes a line feed for the same. */
        for (size_t at = 0; at < turn->len; at++)
            text[at] = (char)(!text[at] ? '\n' : (unsigned char)text[at] > 0x7f ? 'x' : text[at]);
    }
    return turns;
}
