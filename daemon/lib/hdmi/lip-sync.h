/* How long to delay the picture or the sound, to make up for the latency of the devices after our
 * outputs. docs/lip-sync.md has the equations. All figures are milliseconds. */
#pragma once

#include <stdbool.h>

#define LIP_UNKNOWN (-1)
#define LIP_MAX_LATENCY 500
/* HDMI's addresses have room for three devices between a source and the display. */
#define LIP_MAX_CHAIN 4

typedef enum {
    LIP_NONE,
    LIP_CONFIGURED,
    LIP_EDID,
    LIP_CEC,
    LIP_VENDOR, /* a report in the vendor's CEC messages */
    LIP_NEGOTIATED,
    LIP_DEFAULT,
    LIP_SCREEN, /* a screen keeps its own speakers in step */
    LIP_SERVER, /* the sound server's figure, which is counted already */
    LIP_ORIGINS,
} LipOrigin;

typedef struct {
    int ms;
    LipOrigin origin;
    unsigned equation; /* or 0 */
} LipFigure;

/* Each figure may be LIP_UNKNOWN. */
typedef struct {
    int audio_base, video_base; /* what it adds to the EDID's figures */
    int audio_pass, video_now;
    LipOrigin origin;
} LipDevice;

typedef struct {
    int edid_video, edid_audio;
    LipDevice chain[LIP_MAX_CHAIN]; /* from us to the display, which is the last */
    unsigned length;
    unsigned audio_sink; /* its index in the chain, or the length for one that the display feeds */
    bool sound_is_elsewhere;
    LipFigure decoder; /* of the audio sink */
    int configured_video, configured_audio;
    bool assumes_mpeg_h; /* so that the defaults for such a decoder stand in for what is unknown */
} LipFacts;

typedef struct {
    int delay; /* positive for the picture, negative for the sound */
    LipFigure video, path, decoder;
} LipVerdict;

/* A device that has reported nothing. */
LipDevice lip_device_silent(void);
/* A display that plays the sound, of which nothing is known. */
LipFacts lip_facts_none(void);
LipVerdict lip_sync_decide(const LipFacts *facts);
/* The decoder's latency at which nothing would need delaying. */
int lip_sync_ideal_decoder(const LipFacts *facts);

/* The byte for a latency in an EDID and on CEC. Odd values are rounded down. */
int lip_latency_from_byte(unsigned byte);
unsigned lip_latency_to_byte(int ms);
const char *lip_origin_name(LipOrigin origin);
