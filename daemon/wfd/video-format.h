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

#define WFD_MODE_TABLES 3

/* A value of wfd_video_formats: many modes in an offer, one in a source's choice. */
typedef struct {
    unsigned profiles;               /* WfdProfile bits; 0 for "none" */
    uint32_t modes[WFD_MODE_TABLES]; /* a bit for each entry of the CEA, VESA and HH tables */
} WfdVideoFormats;

/* Reads 1280x720p60, 1280x720@60, 1280x720, 720p60 or 720p. */
bool wfd_mode_parse(const char *text, WfdMode *mode);
char *wfd_mode_format(WfdMode mode);

/* Every progressive mode. */
WfdVideoFormats wfd_video_formats_all(unsigned profiles);

/* Each drops the modes that are too much, but never 640x480p60, which every sink must offer. */
void wfd_video_formats_limit(WfdVideoFormats *formats, WfdMode limit);
/* Level is ten times H.264's number for it, such as 42. */
void wfd_video_formats_limit_level(WfdVideoFormats *formats, unsigned level);
/* Also keeps 1280x720p30, the most that stock Android sends. The screen may stand upright. */
void wfd_video_formats_limit_to_screen(WfdVideoFormats *formats, WfdMode screen);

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
