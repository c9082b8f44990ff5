/* Decodes and shows the picture, from the frame queue to the screen. One thread feeds the decoder,
 * and the mailbox's thread shows what comes out. When the decoder fails or stalls, it moves on to
 * the next one. Call these functions on the main thread. */
#pragma once

#include "player/display/display.h"
#include "player/playback/decoder-chain.h"
#include "player/playback/report.h"
#include "player/video/banner-place.h"
#include "player/video/cropper.h"
#include "player/video/cursor-channel.h"
#include "player/video/frame-queue.h"
#include "player/video/path.h"

typedef struct {
    char *const *decoders[WFD_VIDEO_CODECS]; /* in the order to try them */
    const char *sink;
    Fit fit;
    bool has_panel;      /* which copies many pictures */
    Output *display;     /* or NULL */
    StreamFormat format; /* to begin with */
    bool is_held;        /* the decoder is opened, but gets no frame before video_output_release */
} VideoSetup;

typedef struct {
    uint64_t shown, hidden, damaged;
    unsigned width, height; /* as decoded */
    Cutout cutout;
    uint32_t rtp_time;              /* of the last picture that was shown */
    Usec delay;                     /* from a frame's last packet to the display, smoothed */
    Usec queue_delay, decode_delay; /* the first two parts of that */
    const char *decoder;
    bool is_giving_first; /* the first picture may be counted, but the display has yet to take it */
    Usec showing_since;   /* while the display is being given a picture; or else 0 */
} VideoFigures;

typedef struct VideoOutput VideoOutput;

/* Decodes and shows what comes out of the queue. Everything given must outlive it. */
VideoOutput *video_output_new(const VideoSetup *setup, FrameQueue *queue, Schedule *schedule,
                              const Reporter *reporter, GError **error);
void video_output_free(VideoOutput *video);
/* Takes the picture off the display and forgets it, until video_output_release. */
void video_output_suspend(VideoOutput *video);
/* The idle screen has left the display. */
void video_output_release(VideoOutput *video);

/* The frames that follow are of that format, whose codec must have decoders. */
void video_output_set_format(VideoOutput *video, StreamFormat format);
/* For a display that has come or gone in mid-session. */
void video_output_set_display(VideoOutput *video, Output *display, const char *sink);
/* Shows the source's pointer over the picture, even a still one. */
void video_output_set_pointer(VideoOutput *video, Pointer pointer);
/* The same for a banner, until its image is NULL. This takes a reference. */
void video_output_set_banner(VideoOutput *video, Banner banner);
/* The display's area has changed. */
void video_output_fit(VideoOutput *video);
VideoFigures video_output_figures(VideoOutput *video);
/* From now until they are taken, it keeps each shown picture's delay, as a Usec. */
void video_output_record_delays(VideoOutput *video);
GArray *video_output_take_delays(VideoOutput *video);
/* Its scaler is NULL before the first picture. */
VideoPath video_output_path(VideoOutput *video);
/* The picture that the display got last, or all zero. */
Picture video_output_last_picture(VideoOutput *video);
