#include "player/display/screen.h"

#include <gst/video/videooverlay.h>

#include "base/text.h"

/* Scaling first handles fewer bytes, since decoders give subsampled colour. Each element passes
 * buffers through when it has nothing to do. */
#define CONVERSION \
    "videoscale add-borders=true n-threads=0 qos=false ! capsfilter name=size ! " \
    "videoconvert n-threads=0 qos=false dither=none ! wfdconvert qos=false"

#define TURN(direction) "videoflip qos=false video-direction=" direction " ! "

static void set_up_sinks(Screen *screen) {
    g_autoptr(GPtrArray) elements = bin_list_elements(screen->sink);
    screen->needs_exact_size = false;
    for (unsigned i = 0; i < elements->len; i++) {
        GstElement *element = elements->pdata[i];
        /* The frame queue has already decided when each picture is shown. */
        if (GST_OBJECT_FLAG_IS_SET(element, GST_ELEMENT_FLAG_SINK)) {
            element_try_set(element, "sync", "false");
            element_try_set(element, "async", "false");
            element_try_set(element, "qos", "false");
        }
        screen->drops_when_busy |= element_is(element, "waylandsink");
        if (screen->display)
            screen->needs_exact_size |=
                screen->display->driver->set_up_sink(screen->display, element);
    }
}

void screen_fit(Screen *screen) {
    set_up_sinks(screen);
    if (!screen->needs_exact_size)
        return;
    g_autoptr(GstCaps) caps = gst_caps_new_simple(
        "video/x-raw", "width", G_TYPE_INT, (int)screen->display->width, "height", G_TYPE_INT,
        (int)screen->display->height, "pixel-aspect-ratio", GST_TYPE_FRACTION, 1, 1, NULL);
    g_object_set(screen->size_filter, "caps", caps, NULL);
}

bool screen_init(Screen *screen, Pipeline *pipeline, GstElement *after, Output *display,
                 const char *sink, GError **error) {
    *screen = (Screen){.display = display, .is_automatic = text_is(sink, "auto")};
    if (screen->is_automatic)
        sink = display ? display->driver->default_sink(display) : "fakesink";
    static const char *const turns[] = {"", TURN("90r"), TURN("180"), TURN("90l")};
    g_autofree char *chain =
        g_strconcat(turns[display ? display->options.rotation / 90 % 4 : 0], CONVERSION, NULL);
    screen->conversion = pipeline_append(pipeline, after, chain, error);
    screen->sink =
        screen->conversion ? pipeline_append(pipeline, screen->conversion, sink, error) : NULL;
    if (!screen->sink)
        return false;
    gst_object_ref(screen->sink);
    screen->size_filter = pipeline_find(pipeline, "size");
    screen->input = gst_element_get_static_pad(screen->sink, "sink");

    /* Some sinks need the display before they open, and some exist only afterwards. */
    set_up_sinks(screen);
    if (!pipeline_set_state(pipeline, GST_STATE_READY, error))
        return false;
    screen_fit(screen);
    return true;
}

void screen_deinit(Screen *screen) {
    if (screen->sink && screen->display && screen->display->driver->drain_sink)
        screen->display->driver->drain_sink(screen->display);
    gst_clear_object(&screen->input);
    gst_clear_object(&screen->sink);
    *screen = (Screen){0};
}

static ScreenPath automatic_path(Output *display, unsigned copies) {
    if (!display)
        return (ScreenPath){"none"};
    /* XVideo's buffers are not the decoder's. */
    if (text_is(display->driver->default_sink(display), "xvimagesink"))
        return (ScreenPath){"xvideo", MAX(copies, 1), FAILURE_XVIDEO_NEEDS_COPY};
    return (ScreenPath){"processor", copies,
                        display->driver->is_console ? FAILURE_CARD_NOT_ATOMIC : FAILURE_NO_XVIDEO};
}

ScreenPath screen_path(const Screen *screen, unsigned copies) {
    return screen->is_automatic ? automatic_path(screen->display, copies)
                                : (ScreenPath){screen->needs_exact_size ? "processor" : "sink",
                                               copies, FAILURE_SINK_CHOSEN};
}

ScreenPath screen_expect_path(Output *display, const char *sink) {
    if (!text_is(sink, "auto"))
        return (ScreenPath){"sink", 0, FAILURE_SINK_CHOSEN};
    ScreenPath path = automatic_path(display, 0);
    path.copies += display && display->options.rotation;
    /* One to scale, and one to convert. */
    path.copies += text_is(path.scaler, "processor") ? 2 : 0;
    return path;
}
