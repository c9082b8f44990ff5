/* Decodes what comes out of the frame queue, and gives the pictures to the output. When the decoder
 * fails or stalls, it moves on to the next one. Call these functions on the main thread. */
#pragma once

#include "player/decode/decoder-chain.h"
#include "player/decode/frame-queue.h"
#include "player/output/output.h"
#include "player/pipeline/report.h"

typedef struct {
    char *const *decoders[WFD_VIDEO_CODECS]; /* in the order to try them */
    Output *output;
    bool reads_pictures; /* the processor does, for black bars or a panel */
    StreamFormat format; /* to begin with */
} VideoSetup;

typedef struct {
    uint64_t shown, hidden, damaged;
    unsigned width, height;         /* as decoded */
    Usec delay;                     /* from a frame's last packet to the display, smoothed */
    Usec queue_delay, decode_delay; /* the first two parts of that */
    const char *decoder;
} VideoFigures;

/* Which way the pictures take, and why not a faster one. */
typedef struct {
    const char *decoder;
    FailureCode decoder_obstacle; /* why it is not a faster one, or FAILURE_NONE */
    OutputPath output;            /* its scaler is NULL before the first picture */
} VideoPath;

typedef struct VideoDecoder VideoDecoder;

/* It opens the decoder, but does not show yet. Everything given must outlive it. */
VideoDecoder *video_decoder_new(const VideoSetup *setup, FrameQueue *queue, Schedule *schedule,
                                const Reporter *reporter, GError **error);
void video_decoder_free(VideoDecoder *video);
/* Takes the output and begins to decode; or gives the output back, and closes the decoder. */
void video_decoder_set_showing(VideoDecoder *video, bool shows);

/* The frames that follow are of that format, whose codec must have decoders. */
void video_decoder_set_format(VideoDecoder *video, StreamFormat format);
/* Begins again with the first of these. */
void video_decoder_set_decoders(VideoDecoder *video, char *const *const decoders[WFD_VIDEO_CODECS]);

VideoFigures video_decoder_figures(VideoDecoder *video);
/* From now until they are taken, it keeps each shown picture's delay, as a Usec. */
void video_decoder_record_delays(VideoDecoder *video);
GArray *video_decoder_take_delays(VideoDecoder *video);
VideoPath video_decoder_path(VideoDecoder *video);
