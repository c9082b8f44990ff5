#include "player/video/path.h"

#include "base/text.h"
#include "player/display/screen.h"
#include "player/playback/decoders.h"

VideoPath video_path_expect(const char *decoder, Output *display, const char *sink) {
    Surface *surface = display ? display->surface : NULL;
    return (VideoPath){decoder, FAILURE_NONE,
                       surface ? surface->driver->expect(surface, decoders_is_hardware(decoder))
                               : screen_expect_path(display, sink)};
}

GVariant *video_path_to_variant(const VideoPath *path, const char *choice, unsigned speed) {
    bool is_hardware = decoders_is_hardware(path->decoder);
    FailureCode for_decoder = path->decoder_obstacle;
    if (!for_decoder && !is_hardware)
        for_decoder =
            text_is(choice, "auto") ? FAILURE_NO_HARDWARE_DECODER : FAILURE_DECODER_CHOSEN;
    return g_variant_new("(sbusu@*@*)", path->decoder, is_hardware, speed, path->screen.scaler,
                         path->screen.copies, failure_to_variant(FAILURE(for_decoder)),
                         failure_to_variant(FAILURE(path->screen.obstacle)));
}
