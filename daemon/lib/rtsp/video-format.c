/* The tables of video modes, and the values that refer to them by bit.
 * Nothing outside this file sees a mask. */
#include "lib/rtsp/video-format.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"

#define TABLE_SIZE 64
#define STANDARD_TABLES 3
#define TABLE_3_2 3
#define MAX_CUSTOM_RATE 60U
#define MAY_SKIP_FRAMES_AND_CHANGE_RATE 0x11
#define MODE_COUNT (WFD_MODE_TABLES * TABLE_SIZE)
/* clang-format off */
#define BOTH_RATES(width, height) {width, height, 30}, {width, height, 60}
/* clang-format on */

/* Interlaced modes are left empty: they are not offered, and the stream gives their size. */
/* clang-format off */
#define FIVE_RATES(width, height) \
    {width, height, 24}, {width, height, 25}, {width, height, 30}, {width, height, 50}, \
    {width, height, 60}
#define THREE_RATES(width, height) BOTH_RATES(width, height), {width, height, 24}
static const WfdMode tables[WFD_MODE_TABLES][TABLE_SIZE] = {
    {{640, 480, 60}, {720, 480, 60}, {0}, {720, 576, 50}, {0}, BOTH_RATES(1280, 720),
     BOTH_RATES(1920, 1080), {0}, {1280, 720, 25}, {1280, 720, 50}, {1920, 1080, 25},
     {1920, 1080, 50}, {0}, {1280, 720, 24}, {1920, 1080, 24}, FIVE_RATES(3840, 2160),
     FIVE_RATES(4096, 2160)},
    {BOTH_RATES(800, 600), BOTH_RATES(1024, 768), BOTH_RATES(1152, 864), BOTH_RATES(1280, 768),
     BOTH_RATES(1280, 800), BOTH_RATES(1360, 768), BOTH_RATES(1366, 768), BOTH_RATES(1280, 1024),
     BOTH_RATES(1400, 1050), BOTH_RATES(1440, 900), BOTH_RATES(1600, 900), BOTH_RATES(1600, 1200),
     BOTH_RATES(1680, 1024), BOTH_RATES(1680, 1050), BOTH_RATES(1920, 1200),
     BOTH_RATES(2560, 1440), BOTH_RATES(2560, 1600)},
    {BOTH_RATES(800, 480), BOTH_RATES(854, 480), BOTH_RATES(864, 480), BOTH_RATES(640, 360),
     BOTH_RATES(960, 540), BOTH_RATES(848, 480)},
    {THREE_RATES(1920, 1280), THREE_RATES(2160, 1440), THREE_RATES(2256, 1504),
     THREE_RATES(2736, 1824), THREE_RATES(3000, 2000), THREE_RATES(3240, 2160),
     THREE_RATES(4500, 3000)},
};
/* clang-format on */

static const uint64_t release1_modes[WFD_MODE_TABLES] = {0x1ffff, 0x1fffffff, 0xfff, 0};

/* From H.264 table A-1, in the order of the level field's bits. */
static const struct {
    unsigned level, macroblocks, macroblocks_per_second;
} levels[] = {
    {31, 3600, 108000}, {32, 5120, 216000},  {40, 8192, 245760},  {41, 8192, 245760},
    {42, 8704, 522240}, {50, 22080, 589824}, {51, 36864, 983040}, {52, 36864, 2073600},
};
#define LAST_RELEASE1_LEVEL 4

/* Modes are numbered through all the tables. */
enum {
    MANDATORY_MODE = 0,
    ANDROID_MODE = 5,
};

static WfdMode mode_at(unsigned number) {
    return tables[number / TABLE_SIZE][number % TABLE_SIZE];
}

static bool holds(const WfdVideoFormats *formats, unsigned number) {
    return mode_at(number).width && formats->modes[number / TABLE_SIZE] >> number % TABLE_SIZE & 1;
}

static void add(WfdVideoFormats *formats, unsigned number) {
    formats->modes[number / TABLE_SIZE] |= UINT64_C(1) << number % TABLE_SIZE;
}

static void drop(WfdVideoFormats *formats, unsigned number) {
    if (number != MANDATORY_MODE)
        formats->modes[number / TABLE_SIZE] &= ~(UINT64_C(1) << number % TABLE_SIZE);
}

static int number_of(WfdMode mode) {
    for (unsigned number = 0; number < MODE_COUNT; number++) {
        WfdMode each = mode_at(number);
        if (each.width && memcmp(&each, &mode, sizeof mode) == 0)
            return (int)number;
    }
    return -1;
}

static bool fits(WfdMode mode, WfdMode limit) {
    return (!limit.width || mode.width <= limit.width) &&
           (!limit.height || mode.height <= limit.height) &&
           (!limit.rate || mode.rate <= limit.rate);
}

static unsigned macroblocks_of(WfdMode mode) {
    return ((mode.width + 15) / 16) * ((mode.height + 15) / 16);
}

static unsigned level_index(WfdMode mode) {
    unsigned macroblocks = macroblocks_of(mode);
    unsigned index = 0;
    while (index + 1 < G_N_ELEMENTS(levels) &&
           (macroblocks > levels[index].macroblocks ||
            macroblocks * mode.rate > levels[index].macroblocks_per_second))
        index++;
    return index;
}

static WfdVideoFormats only_release1(WfdVideoFormats formats) {
    for (unsigned table = 0; table < WFD_MODE_TABLES; table++)
        formats.modes[table] &= release1_modes[table];
    return formats;
}

bool wfd_mode_parse(const char *text, WfdMode *mode) {
    g_autoptr(GRegex) pattern = g_regex_new(
        "^(?:([1-9][0-9]{2,4}) *(?:x|×) *)?([1-9][0-9]{2,4})(?: *([p@]) *([1-9][0-9]{0,2})?)?$",
        G_REGEX_CASELESS, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    if (!g_utf8_validate(text, -1, NULL) || !g_regex_match(pattern, text, 0, &match))
        return false;

    g_autofree char *width = g_match_info_fetch(match, 1);
    g_autofree char *height = g_match_info_fetch(match, 2);
    g_autofree char *letter = g_match_info_fetch(match, 3);
    g_autofree char *rate = g_match_info_fetch(match, 4);
    *mode = (WfdMode){0};
    text_to_unsigned(height, 10, G_MAXUINT, &mode->height);
    text_to_unsigned(rate, 10, G_MAXUINT, &mode->rate);
    if (text_to_unsigned(width, 10, G_MAXUINT, &mode->width))
        return true;
    mode->width = (mode->height * 16 + 8) / 9;
    return text_is(letter, "p");
}

char *wfd_mode_format(WfdMode mode) {
    return g_strdup_printf("%ux%up%u", mode.width, mode.height, mode.rate);
}

WfdVideoFormats wfd_video_formats_all(unsigned profiles) {
    WfdVideoFormats formats = {.profiles = profiles};
    for (unsigned number = 0; number < MODE_COUNT; number++)
        if (mode_at(number).width)
            add(&formats, number);
    return only_release1(formats);
}

void wfd_video_formats_add_large(WfdVideoFormats *formats, WfdMode limit) {
    for (unsigned number = 0; number < MODE_COUNT; number++) {
        bool is_large = !(release1_modes[number / TABLE_SIZE] >> number % TABLE_SIZE & 1);
        if (is_large && mode_at(number).width && fits(mode_at(number), limit))
            add(formats, number);
    }
}

void wfd_video_formats_limit(WfdVideoFormats *formats, WfdMode limit) {
    for (unsigned number = 0; number < MODE_COUNT; number++)
        if (!fits(mode_at(number), limit))
            drop(formats, number);
}

void wfd_video_formats_limit_level(WfdVideoFormats *formats, unsigned level) {
    for (unsigned number = 0; number < MODE_COUNT; number++)
        if (levels[level_index(mode_at(number))].level > level)
            drop(formats, number);
}

void wfd_video_formats_limit_speed(WfdVideoFormats *formats, unsigned macroblocks) {
    for (unsigned number = 0; number < MODE_COUNT; number++)
        if (macroblocks_of(mode_at(number)) * mode_at(number).rate > macroblocks)
            drop(formats, number);
}

void wfd_video_formats_limit_to_screen(WfdVideoFormats *formats, WfdMode screen) {
    WfdMode lying = {MAX(screen.width, screen.height), MIN(screen.width, screen.height),
                     screen.rate};
    for (unsigned number = 0; number < MODE_COUNT; number++)
        if (number != ANDROID_MODE && !fits(mode_at(number), lying))
            drop(formats, number);
}

void wfd_video_formats_add_custom(WfdVideoFormats *formats, WfdMode screen, WfdMode limit,
                                  unsigned macroblocks) {
    unsigned fastest = MIN(screen.rate ? screen.rate : MAX_CUSTOM_RATE, MAX_CUSTOM_RATE);
    const unsigned rates[] = {MIN(fastest, 30), fastest};
    for (size_t i = 0; i < G_N_ELEMENTS(rates); i++) {
        /* Colour is shared by two rows and two columns. */
        WfdMode mode = {screen.width & ~1U, screen.height & ~1U, rates[i]};
        if (mode.width && mode.height && MAX(mode.width, mode.height) <= UINT16_MAX &&
            fits(mode, limit) && macroblocks_of(mode) * mode.rate <= macroblocks)
            formats->custom = mode;
    }
}

WfdVideoFormats wfd_video_formats_single(WfdProfile profile, WfdMode mode) {
    WfdVideoFormats formats = {.profiles = profile};
    int number = number_of(mode);
    if (number >= 0)
        add(&formats, (unsigned)number);
    return formats;
}

bool wfd_video_formats_has(const WfdVideoFormats *formats, WfdMode mode) {
    int number = number_of(mode);
    return (number >= 0 && holds(formats, (unsigned)number)) ||
           (mode.width && memcmp(&mode, &formats->custom, sizeof mode) == 0);
}

WfdMode wfd_video_formats_best(const WfdVideoFormats *formats) {
    WfdMode best = formats->custom;
    for (unsigned number = 0; number < MODE_COUNT; number++) {
        WfdMode mode = mode_at(number);
        unsigned area = mode.width * mode.height;
        unsigned best_area = best.width * best.height;
        if (holds(formats, number) &&
            (area > best_area || (area == best_area && mode.rate > best.rate)))
            best = mode;
    }
    return best;
}

static unsigned highest_level(const WfdVideoFormats *formats) {
    unsigned level = level_index(formats->custom);
    for (unsigned number = 0; number < MODE_COUNT; number++)
        if (holds(formats, number))
            level = MAX(level, level_index(mode_at(number)));
    return level;
}

/* Every field has its exact width, because Android steps through the entries by position. */
static void append_entry(GString *value, const WfdVideoFormats *formats, WfdProfile profile,
                         unsigned rate_control) {
    WfdVideoFormats old = only_release1(*formats);
    g_string_append_printf(value, "%02X %02X %08X %08X %08X 00 0000 0000 %02X none none", profile,
                           1U << MIN(highest_level(&old), LAST_RELEASE1_LEVEL),
                           (unsigned)old.modes[0], (unsigned)old.modes[1], (unsigned)old.modes[2],
                           rate_control);
}

/* The screen's own mode if it is on offer, else the best that is. */
static unsigned native_field(const WfdVideoFormats *formats, WfdMode screen) {
    WfdVideoFormats candidates = only_release1(*formats);
    candidates.custom = (WfdMode){0};
    if (!screen.width)
        screen = (WfdMode){1920, 1080, 60};
    wfd_video_formats_limit(&candidates, screen);
    int number = MAX(number_of(wfd_video_formats_best(&candidates)), 0);
    return (unsigned)(number % TABLE_SIZE << 3 | number / TABLE_SIZE);
}

char *wfd_video_formats_format_offer(const WfdVideoFormats *formats, WfdMode screen) {
    if (!formats->profiles)
        return g_strdup("none");

    GString *value = g_string_new(NULL);
    g_string_printf(value, "%02X 00 ", native_field(formats, screen));
    if (formats->profiles & WFD_PROFILE_HIGH)
        append_entry(value, formats, WFD_PROFILE_HIGH, MAY_SKIP_FRAMES_AND_CHANGE_RATE);
    if (formats->profiles == (WFD_PROFILE_HIGH | WFD_PROFILE_BASELINE))
        g_string_append(value, ", ");
    if (formats->profiles & WFD_PROFILE_BASELINE)
        append_entry(value, formats, WFD_PROFILE_BASELINE, MAY_SKIP_FRAMES_AND_CHANGE_RATE);
    return g_string_free(value, FALSE);
}

char *wfd_video_formats_format_choice(const WfdVideoFormats *formats) {
    GString *value = g_string_new("00 00 ");
    append_entry(value, formats, (WfdProfile)formats->profiles, 0);
    return g_string_free(value, FALSE);
}

/* Reads the profile and the masks. The stream itself says the rest, so it may be missing. */
static bool parse_entry(const char *entry, unsigned skipped_fields, WfdVideoFormats *formats) {
    g_auto(GStrv) words = text_split(entry, " \t");
    unsigned fields[2 + STANDARD_TABLES];
    if (g_strv_length(words) < skipped_fields + G_N_ELEMENTS(fields))
        return false;
    for (unsigned i = 0; i < G_N_ELEMENTS(fields); i++)
        if (!text_to_unsigned(words[skipped_fields + i], 16, UINT32_MAX, &fields[i]))
            return false;

    formats->profiles |= fields[0] ? fields[0] : WFD_PROFILE_BASELINE;
    for (unsigned table = 0; table < STANDARD_TABLES; table++)
        formats->modes[table] |= fields[2 + table] & release1_modes[table];
    return true;
}

bool wfd_video_formats_parse(const char *value, WfdVideoFormats *formats) {
    *formats = (WfdVideoFormats){0};
    if (text_is(value, "none"))
        return true;
    g_auto(GStrv) entries = text_split(value, ",");
    for (unsigned i = 0; entries[i]; i++)
        if (!parse_entry(entries[i], i == 0 ? 2 : 0, formats))
            return false;
    return entries[0] != NULL;
}

static bool parse_mask(const char *text, uint64_t *mask) {
    return g_ascii_string_to_unsigned(text, 16, 0, UINT64_MAX, mask, NULL);
}

char *wfd_video_formats_format_3_2(const WfdVideoFormats *formats) {
    return g_strdup_printf("%012" PRIX64, formats->modes[TABLE_3_2]);
}

bool wfd_video_formats_parse_3_2(const char *value, WfdVideoFormats *formats) {
    uint64_t mask = 0;
    if (!text_is(value, "none") && !parse_mask(value, &mask))
        return false;
    if (mask) {
        memset(formats->modes, 0, sizeof formats->modes);
        formats->modes[TABLE_3_2] = mask;
        formats->custom = (WfdMode){0};
    }
    return true;
}

char *wfd_video_formats_format_custom(const WfdVideoFormats *formats) {
    WfdMode mode = formats->custom;
    return mode.width ? g_strdup_printf("%04X %04X %04X", mode.width, mode.height, mode.rate)
                      : g_strdup("none");
}

bool wfd_video_formats_parse_custom(const char *value, WfdVideoFormats *formats) {
    g_auto(GStrv) words = text_split(value, ", \t");
    unsigned fields[3];
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        if (!text_to_unsigned(words[i], 16, UINT16_MAX, &fields[i]))
            return false;
    if (fields[0] && fields[1]) {
        memset(formats->modes, 0, sizeof formats->modes);
        formats->custom = (WfdMode){fields[0], fields[1], fields[2]};
    }
    return true;
}

char *wfd_video_formats_format_release2(const WfdVideoFormats *sets, size_t count, WfdMode screen) {
    /* For each level of H.264, the bit of the H.265 level that covers it: 3.1, 4, 4.1, 5 or 5.1. */
    static const unsigned h265_levels[G_N_ELEMENTS(levels)] = {0, 1, 1, 1, 2, 3, 3, 4};
    GString *value = g_string_new(NULL);
    g_string_printf(value, "%02X", native_field(sets, screen));
    const char *separator = " ";
    for (const WfdVideoFormats *set = sets; set < sets + count; set++) {
        unsigned level =
            set->codec == WFD_H265 ? h265_levels[highest_level(set)] : highest_level(set);
        for (unsigned profile = WFD_PROFILE_HIGH; profile; profile >>= 1) {
            if (!(set->profiles & profile))
                continue;
            g_string_append_printf(value,
                                   "%s%02X %02X %04X %012" PRIX64 " %012" PRIX64 " %012" PRIX64
                                   " 00 0000 0000 %02X",
                                   separator, 1U << set->codec, profile, 1U << level, set->modes[0],
                                   set->modes[1], set->modes[2], MAY_SKIP_FRAMES_AND_CHANGE_RATE);
            separator = ", ";
        }
    }
    return g_string_free(g_string_append(value, " 00"), FALSE);
}

static bool parse_release2_entry(const char *entry, unsigned skipped_fields,
                                 WfdVideoFormats *formats) {
    g_auto(GStrv) words = text_split(entry, " \t");
    uint64_t fields[3 + STANDARD_TABLES];
    if (g_strv_length(words) < skipped_fields + G_N_ELEMENTS(fields))
        return false;
    for (unsigned i = 0; i < G_N_ELEMENTS(fields); i++)
        if (!parse_mask(words[skipped_fields + i], &fields[i]))
            return false;
    /* The further profiles of H.264 are all within High. */
    bool is_h265 = fields[0] == 1U << WFD_H265;
    *formats = (WfdVideoFormats){
        .profiles = fields[1] > WFD_PROFILE_BASELINE ? WFD_PROFILE_HIGH : WFD_PROFILE_BASELINE,
        .modes = {fields[3], fields[4], fields[5]},
        .codec = is_h265 ? WFD_H265 : WFD_H264};
    return is_h265 ? fields[1] == WFD_PROFILE_BASELINE : fields[0] == 1U << WFD_H264;
}

bool wfd_video_formats_parse_release2(const char *value, WfdVideoCodec codec,
                                      WfdVideoFormats *formats) {
    g_auto(GStrv) entries = text_split(value, ",");
    for (unsigned i = 0; entries[i]; i++)
        if (parse_release2_entry(entries[i], i == 0, formats) &&
            (codec == WFD_VIDEO_CODECS || codec == formats->codec))
            return true;
    return false;
}
