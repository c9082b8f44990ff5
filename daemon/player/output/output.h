/* The one way onto the screen. The decoder and the idle screen use it in turn. It keeps a scene,
 * which is a picture with its overlays, and draws that on a thread of its own whenever it changes.
 * Its back end may be replaced at any time. Call these functions on the main thread, unless one
 * says otherwise. */
#pragma once

#include "player/output/composer.h"
#include "player/picture/cropper.h"

typedef struct Output Output;

/* Whoever has started the output. */
typedef struct {
    /* For a cast's pictures; NULL for the idle screen. It runs on the output's thread, when a new
     * picture is ready for the display. */
    void (*on_ready)(void *data, GstBuffer *picture, Usec put_at, Usec taken_at);
    /* The display has refused for a second. The picture is NULL if it has not even started. */
    void (*on_failure)(void *data, const Failure *failure, const Picture *picture);
    /* output_accepted_caps may have changed. May be NULL. */
    LoopCallback on_new_backend;
    void *data;
} OutputClient;

/* What is known of a cast's picture. All zero until one has been taken. */
typedef struct {
    bool has_picture;
    unsigned width, height; /* as decoded */
    Cutout cutout;
    uint32_t rtp_time;
    OutputPath path; /* its scaler is NULL until the display has taken the first picture */
} OutputView;

/* It has no back end yet, and must be configured before it opens one. */
Output *output_new(void);
void output_free(Output *output);

/* Opens what that video.sink needs, in the place of what is open. With NULL it only closes. */
bool output_open(Output *output, const char *sink, GError **error);
/* The window or the graphics card, or NULL. */
Backend *output_backend(const Output *output);
/* Of the options, the back end follows the title, the rotation and the screen while it is open. */
void output_configure(Output *output, const BackendOptions *options, Fit fit);
/* Reads the screen afresh. */
void output_describe(Output *output);
/* Takes the screen or gives it back, and keeps a desktop's from going dark. */
void output_set_visible(Output *output, bool is_visible, bool keeps_awake);
/* Switches the console's screen. */
void output_set_power(Output *output, bool is_on);

void output_start(Output *output, const OutputClient *client);
/* Shows black and forgets the picture, if the client with that data has the output. */
void output_stop(Output *output, const void *data);

/* Any thread may call the next four. */

/* Takes the picture's references. It appears no sooner than `due`, which may be 0. Returns whether
 * it has replaced one that was never shown. */
bool output_put(Output *output, Picture *picture, Usec due);
/* The raw caps that suit the display best. */
GstCaps *output_accepted_caps(Output *output, bool with_tiled);
OutputView output_view(Output *output);
/* All zero if there is none. */
Picture output_picture(Output *output);

/* It lies over a cast's pictures, even a still one, until its image is NULL. */
void output_set_overlay(Output *output, OverlayKind kind, Overlay overlay);
/* Whether the display has left a picture or a question unanswered for seconds. Call it regularly.
 */
bool output_has_stalled(Output *output);
