/* mirasink-source's command line. */
#pragma once

#include "base/address.h"
#include "base/latency-mode.h"
#include "base/usec.h"
#include "lib/rtsp/audio-format.h"
#include "lib/rtsp/video-format.h"
#include "lib/uibc/extension.h"

/* How a family of sources packs its stream. */
typedef struct {
    const char *name, *product;
    uint16_t pmt_pid, pcr_pid;
    uint32_t ssrc;
    bool bounded_pes;     /* states the video PES length where it fits */
    bool marks_frames;    /* with the RTP marker */
    bool fills_datagrams; /* holds a frame's end back until seven TS packets are together */
    bool short_pcr;       /* writes the PCR with a byte missing */
    int pts_lead_ms;      /* over the PCR; negative if the PTS is already past */
    unsigned idr_seconds;
    WfdAudioCodec audio;
    unsigned input;        /* a bit for each UibcCategory that it takes */
    bool knows_extensions; /* Microsoft's */
} Style;

typedef enum {
    AGAIN_NEVER,
    AGAIN_ASK,
    AGAIN_WAIT,
} Again;

typedef struct {
    Address listen;
    Address sink; /* to announce ourselves to, or all zero */
    Style style;
    char *file;         /* NULL for the test card */
    double duration;    /* in seconds; 0 for no limit */
    Usec max_input_age; /* 0 for no limit */
    WfdVideoCodec codec;
    WfdMode mode;        /* zero for the best that the sink offers, up to 1080p30 */
    WfdMode second_mode; /* or zero */
    LatencyMode latency;
    unsigned kilobits;
    unsigned frames; /* after which the screen stands still; 0 for no limit */
    bool audio_forced, sets_latency, cursor;
    bool json, inject;
    bool takes_forwarded;
    char *voice; /* where speech goes, or NULL */
    VoiceCodec voice_codec;
    Again again;
    bool discover, print_version;
} SourceOptions;

bool source_options_parse(SourceOptions *options, int argc, char **argv, GError **error);
