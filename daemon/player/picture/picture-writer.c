/* libyuv does each step, on all cores where it can be split, and the last step writes into the
 * target. Colour is converted last, since subsampled pictures have fewer bytes to turn and scale.
 */
#include "player/picture/picture-writer.h"

#include <libyuv.h>

#include "lib/pixels/convert.h"
#include "player/picture/band-scaler.h"

/* Enough to be worth waking a thread for, and few enough to share out evenly. */
#define BAND_PIXELS 200000
#define PLANE(raster, i) (raster)->planes[i], (raster)->strides[i]
#define SIZE(raster) (raster)->width, (raster)->height

static void turn(const Raster *from, const Raster *to, unsigned rotation) {
    enum RotationMode mode = (enum RotationMode)rotation;
    if (from->format == GST_VIDEO_FORMAT_I420)
        I420Rotate(THREE_PLANES(from), THREE_PLANES(to), SIZE(from), mode);
    else if (from->format == GST_VIDEO_FORMAT_NV12)
        NV12ToI420Rotate(TWO_PLANES(from), THREE_PLANES(to), SIZE(from), mode);
    else
        ARGBRotate(ONE_PLANE(from), ONE_PLANE(to), SIZE(from), mode);
}

typedef struct {
    const Raster *from, *to;
    Rows rows;
    int band_height;
} Step;

/* For what the band scaler does not suit. */
static void scale_plane(void *data, unsigned plane) {
    const Raster *from = ((const Step *)data)->from;
    const Raster *to = ((const Step *)data)->to;
    int step = plane ? 2 : 1;
    int from_width = (from->width + step - 1) / step;
    int from_height = (from->height + step - 1) / step;
    int to_width = (to->width + step - 1) / step;
    int to_height = (to->height + step - 1) / step;
    if (from->format == GST_VIDEO_FORMAT_BGRx)
        ARGBScale(ONE_PLANE(from), SIZE(from), ONE_PLANE(to), SIZE(to), kFilterBox);
    else if (from->format == GST_VIDEO_FORMAT_NV12 && plane)
        UVScale(PLANE(from, plane), from_width, from_height, PLANE(to, plane), to_width, to_height,
                kFilterBox);
    else
        ScalePlane(PLANE(from, plane), from_width, from_height, PLANE(to, plane), to_width,
                   to_height, kFilterBox);
}

static void scale(PictureWriter *writer, const Raster *from, const Raster *to) {
    unsigned planes = 1 + (from->planes[1] != NULL) + (from->planes[2] != NULL);
    workers_run(writer->workers, planes, scale_plane, &(Step){.from = from, .to = to});
}

static bool has_size_of(const Raster *one, const Raster *other) {
    return one->width == other->width && one->height == other->height;
}

static void convert_band(void *data, unsigned band) {
    const Step *step = data;
    int skipped = (int)band * step->band_height;
    GstVideoRectangle part = {0, step->rows.first + skipped, step->to->width,
                              MIN(step->band_height, step->rows.count - skipped)};
    Raster from = has_size_of(step->from, step->to)
                      ? raster_part(*step->from, part)
                      : band_scaler_scale(step->from, SIZE(step->to), (Rows){part.y, part.h});
    Raster to = raster_part(*step->to, part);
    from.colour = step->from->colour;
    raster_convert(&from, &to);
}

static void convert_rows(PictureWriter *writer, Step step) {
    step.band_height = has_size_of(step.from, step.to)
                           ? GST_ROUND_UP_2(BAND_PIXELS / step.to->width + 1)
                           : band_scaler_rows(step.from, step.to->height);
    unsigned bands = (unsigned)((step.rows.count + step.band_height - 1) / step.band_height);
    workers_run(writer->workers, bands, convert_band, &step);
}

/* The target itself, if a step that gives such a raster is the last one needed. */
static Raster find_between(GByteArray **between, GstVideoFormat format, Colour colour, int width,
                           int height, const Raster *target) {
    if (format == target->format && width == target->width && height == target->height &&
        (format == GST_VIDEO_FORMAT_BGRx || colour == target->colour))
        return *target;
    int stride = raster_stride(format, width);
    if (!*between)
        *between = g_byte_array_new();
    g_byte_array_set_size(*between, (unsigned)(stride * raster_rows(format, height)));
    Raster raster = raster_lay_out(format, width, height, stride, (*between)->data);
    raster.colour = colour;
    return raster;
}

static unsigned write_raster(PictureWriter *writer, Raster from, unsigned rotation,
                             const Raster *target, Rows rows) {
    unsigned copies = 0;
    if (!writer->workers)
        writer->workers = workers_new();
    if (rotation) {
        Raster to =
            find_between(&writer->between[0],
                         from.format == GST_VIDEO_FORMAT_NV12 ? GST_VIDEO_FORMAT_I420 : from.format,
                         from.colour, rotation % 180 ? from.height : from.width,
                         rotation % 180 ? from.width : from.height, target);
        turn(&from, &to, rotation);
        from = to;
        copies++;
    }
    copies += !has_size_of(&from, target);
    if (!has_size_of(&from, target) && !band_scaler_suits(&from, SIZE(target))) {
        Raster to =
            find_between(&writer->between[1], from.format, from.colour, SIZE(target), target);
        if (rows.count > 0)
            scale(writer, &from, &to);
        from = to;
    }
    if (from.planes[0] == target->planes[0])
        return copies;
    convert_rows(writer, (Step){.from = &from, .to = target, .rows = rows});
    return copies + 1;
}

/* The format that is closest to the picture's, among a raster's. */
static GstVideoInfo usual_format(const GstVideoInfo *like, int width, int height) {
    GstVideoInfo format;
    bool is_yuv = GST_VIDEO_INFO_IS_YUV(like);
    gst_video_info_set_format(&format, is_yuv ? GST_VIDEO_FORMAT_I420 : GST_VIDEO_FORMAT_BGRx,
                              (unsigned)width, (unsigned)height);
    if (is_yuv)
        format.colorimetry = like->colorimetry;
    return format;
}

static void forget_converter(PictureWriter *writer) {
    g_clear_pointer(&writer->converter, gst_video_converter_free);
    gst_clear_buffer(&writer->converted);
}

/* Unmaps the frame, and maps its conversion in its place unless that fails. */
static bool make_usual(PictureWriter *writer, GstVideoFrame *frame) {
    GstVideoInfo usual = usual_format(&frame->info, frame->info.width, frame->info.height);
    /* GStreamer's converter insists that these agree. */
    usual.fps_n = frame->info.fps_n;
    usual.fps_d = frame->info.fps_d;
    usual.interlace_mode = frame->info.interlace_mode;
    if (!writer->converter || !gst_video_info_is_equal(&frame->info, &writer->converter_input)) {
        forget_converter(writer);
        writer->converter_input = frame->info;
        writer->converter = gst_video_converter_new(&frame->info, &usual, NULL);
        writer->converted = gst_buffer_new_allocate(NULL, usual.size, NULL);
    }
    GstVideoFrame given = *frame;
    bool is_mapped = writer->converter &&
                     gst_video_frame_map(frame, &usual, writer->converted, GST_MAP_READWRITE);
    if (is_mapped)
        gst_video_converter_frame(writer->converter, &given, frame);
    gst_video_frame_unmap(&given);
    return is_mapped;
}

unsigned picture_writer_write(PictureWriter *writer, const Picture *picture, unsigned rotation,
                              const Raster *target, Rows rows) {
    GstVideoFrame frame;
    bool is_unusual = picture->drm.fourcc == 0;
    if (!picture_map(picture, &frame) || (is_unusual && !make_usual(writer, &frame)))
        return 0;
    unsigned copies = write_raster(writer, raster_part(raster_of_frame(&frame), picture->part),
                                   rotation, target, rows);
    gst_video_frame_unmap(&frame);
    return copies + is_unusual;
}

void picture_writer_clear(PictureWriter *writer) {
    forget_converter(writer);
    g_clear_pointer(&writer->workers, workers_free);
    for (size_t i = 0; i < G_N_ELEMENTS(writer->between); i++)
        g_clear_pointer(&writer->between[i], g_byte_array_unref);
}
