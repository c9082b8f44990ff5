/* Video modes, profiles and codecs, as wfd_video_formats and its variants list them in M3 and M4.
 * The caller frees each `char *` result. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

/* A progressive mode. As a limit, a zero field does not limit. */
typedef struct {
    unsigned width, height, rate;
} WfdMode;

typedef enum {
    WFD_PROFILE_BASELINE = 1 << 0,
    WFD_PROFILE_HIGH = 1 << 1,
} WfdProfile;

typedef enum {
    WFD_H264,
    WFD_H265,
    WFD_VIDEO_CODECS,
} WfdVideoCodec;

#define WFD_MODE_TABLES 4
#define WFD_FORMATS_RELEASE2 "wfd2_video_formats"
#define WFD_FORMATS_3_2 "microsoft_video_formats"
#define WFD_FORMATS_CUSTOM "microsoft_custom_video_formats"

/* A value of wfd_video_formats: many modes in an offer, one in a source's choice. */
typedef struct {
    unsigned profiles;               /* WfdProfile bits; 0 for "none" */
    uint64_t modes[WFD_MODE_TABLES]; /* a bit for each entry of the CEA, VESA, HH and 3:2 tables */
    WfdVideoCodec codec;             /* the one profile of H.265, Main, counts as baseline */
    WfdMode custom;                  /* one more, of any size; or all zero */
} WfdVideoFormats;

/* Reads 1280x720p60, 1280x720@60, 1280x720, 720p60 or 720p. */
bool wfd_mode_parse(const char *text, WfdMode *mode);
char *wfd_mode_format(WfdMode mode);

/* Every progressive mode of release 1. */
WfdVideoFormats wfd_video_formats_all(unsigned profiles);
/* Adds the larger modes of release 2 and of Microsoft, as far as the limit. */
void wfd_video_formats_add_large(WfdVideoFormats *formats, WfdMode limit);

/* Each drops the modes that are too much, but never 640x480p60, which every sink must offer. */
void wfd_video_formats_limit(WfdVideoFormats *formats, WfdMode limit);
/* Level is ten times H.264's number for it, such as 42. */
void wfd_video_formats_limit_level(WfdVideoFormats *formats, unsigned level);
/* The limit is in macroblocks a second. */
void wfd_video_formats_limit_speed(WfdVideoFormats *formats, unsigned macroblocks);
/* Also keeps 1280x720p30, the most that stock Android sends. The screen may stand upright. */
void wfd_video_formats_limit_to_screen(WfdVideoFormats *formats, WfdMode screen);

/* Makes the screen's size the custom mode, at the screen's rate or else at 30, if that is within
 * the limit and so many macroblocks a second. */
void wfd_video_formats_add_custom(WfdVideoFormats *formats, WfdMode screen, WfdMode limit,
                                  unsigned macroblocks);

/* The set that holds just this mode; empty if no table has it. */
WfdVideoFormats wfd_video_formats_single(WfdProfile profile, WfdMode mode);
bool wfd_video_formats_has(const WfdVideoFormats *formats, WfdMode mode);
/* The largest mode, at its highest rate; all zero if there is none. */
WfdMode wfd_video_formats_best(const WfdVideoFormats *formats);

/* Writes one entry for each profile, as a sink does in M3. */
char *wfd_video_formats_format_offer(const WfdVideoFormats *formats, WfdMode screen);
/* Writes the one entry of a source's M4. */
char *wfd_video_formats_format_choice(const WfdVideoFormats *formats);
/* Reads either form; the entries' profiles and modes are merged. */
bool wfd_video_formats_parse(const char *value, WfdVideoFormats *formats);

/* The value of microsoft_video_formats. Reading one that names a mode replaces the modes. */
char *wfd_video_formats_format_3_2(const WfdVideoFormats *formats);
bool wfd_video_formats_parse_3_2(const char *value, WfdVideoFormats *formats);

/* The same for microsoft_custom_video_formats. */
char *wfd_video_formats_format_custom(const WfdVideoFormats *formats);
bool wfd_video_formats_parse_custom(const char *value, WfdVideoFormats *formats);

/* The value of wfd2_video_formats, with an entry for each profile of each of the sets. */
char *wfd_video_formats_format_release2(const WfdVideoFormats *sets, size_t count, WfdMode screen);
/* Reads the first entry for the codec; with WFD_VIDEO_CODECS, the first of all. */
bool wfd_video_formats_parse_release2(const char *value, WfdVideoCodec codec,
                                      WfdVideoFormats *formats);
