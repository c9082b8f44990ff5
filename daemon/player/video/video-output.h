/* Decodes and shows the picture, from the frame queue to the screen, on one streaming thread. When
 * the decoder fails or stalls, it moves on to the next one. Call these functions on the main
 * thread. */
#pragma once

#include "player/display/display.h"
#include "player/playback/report.h"
#include "player/video/cropper.h"
#include "player/video/cursor-channel.h"
#include "player/video/frame-queue.h"

typedef struct {
    char *const *decoders[WFD_VIDEO_CODECS]; /* in the order to try them */
    const char *sink;
    Fit fit;
    Output *display;     /* or NULL */
    WfdVideoCodec codec; /* to begin with */
} VideoSetup;

typedef struct {
    uint64_t shown, hidden, damaged;
    unsigned width, height; /* as decoded */
    Cutout cutout;
    uint32_t rtp_time;              /* of the last picture that was shown */
    Usec delay;                     /* from a frame's last packet to the sink, smoothed */
    Usec queue_delay, decode_delay; /* the first two parts of that */
    const char *decoder;
} VideoFigures;

typedef struct VideoOutput VideoOutput;

/* Decodes and shows what comes out of the queue. Everything given must outlive it. */
VideoOutput *video_output_new(const VideoSetup *setup, FrameQueue *queue, Schedule *schedule,
                              const Reporter *reporter, GError **error);
void video_output_free(VideoOutput *video);

/* The frames that follow are of that codec, which must have decoders. */
void video_output_set_codec(VideoOutput *video, WfdVideoCodec codec);
/* For a display that has come in mid-session. */
void video_output_set_display(VideoOutput *video, Output *display);
/* Draws the source's pointer over the picture, even a still one. */
void video_output_set_pointer(VideoOutput *video, Pointer pointer);
/* The display's area has changed. */
void video_output_fit(VideoOutput *video);
VideoFigures video_output_figures(VideoOutput *video);
/* The picture that the sink got last, or NULL. */
GstSample *video_output_last_picture(VideoOutput *video);
