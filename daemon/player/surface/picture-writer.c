/* libyuv does each step, on all cores where it can be split, and the last step writes into the
 * target. Colour is converted last, since subsampled pictures have fewer bytes to turn and scale.
 */
#include "player/surface/picture-writer.h"

#include <libyuv.h>

#include "player/surface/band-scaler.h"
#include "player/surface/yuv-matrix.h"

/* Enough to be worth waking a thread for, and few enough to share out evenly. */
#define BAND_PIXELS 200000
#define PLANE(raster, i) (raster)->planes[i], (raster)->strides[i]
#define ONE(raster) PLANE(raster, 0)
#define TWO(raster) ONE(raster), PLANE(raster, 1)
#define THREE(raster) TWO(raster), PLANE(raster, 2)
#define SIZE(raster) (raster)->width, (raster)->height

static Raster raster_of(const GstVideoFrame *frame) {
    Raster raster = {GST_VIDEO_FRAME_FORMAT(frame), frame->info.width, frame->info.height};
    for (unsigned i = 0; i < GST_VIDEO_FRAME_N_PLANES(frame) && i < RASTER_PLANES; i++) {
        raster.planes[i] = frame->data[i];
        raster.strides[i] = frame->info.stride[i];
    }
    return raster;
}

static void turn(const Raster *from, const Raster *to, unsigned rotation) {
    enum RotationMode mode = (enum RotationMode)rotation;
    if (from->format == GST_VIDEO_FORMAT_I420)
        I420Rotate(THREE(from), THREE(to), SIZE(from), mode);
    else if (from->format == GST_VIDEO_FORMAT_NV12)
        NV12ToI420Rotate(TWO(from), THREE(to), SIZE(from), mode);
    else
        ARGBRotate(ONE(from), ONE(to), SIZE(from), mode);
}

typedef struct {
    const Raster *from, *to;
    const GstVideoColorimetry *colour;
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
        ARGBScale(ONE(from), SIZE(from), ONE(to), SIZE(to), kFilterBox);
    else if (from->format == GST_VIDEO_FORMAT_NV12 && plane)
        UVScale(PLANE(from, plane), from_width, from_height, PLANE(to, plane), to_width, to_height,
                kFilterBox);
    else
        ScalePlane(PLANE(from, plane), from_width, from_height, PLANE(to, plane), to_width,
                   to_height, kFilterBox);
}

static void scale(PictureWriter *writer, const Raster *from, const Raster *to) {
    unsigned planes = 1 + (from->planes[1] != NULL) + (from->planes[2] != NULL);
    workers_run(writer->workers, planes, scale_plane, &(Step){from, to});
}

static void convert(const Raster *from, const Raster *to, const GstVideoColorimetry *colour) {
    bool is_planar = from->format == GST_VIDEO_FORMAT_I420;
    if (from->format == GST_VIDEO_FORMAT_BGRx)
        ARGBCopy(ONE(from), ONE(to), SIZE(to));
    else if (to->format == GST_VIDEO_FORMAT_BGRx && is_planar)
        I420ToARGBMatrix(THREE(from), ONE(to), yuv_matrix_of(colour), SIZE(to));
    else if (to->format == GST_VIDEO_FORMAT_BGRx)
        NV12ToARGBMatrix(TWO(from), ONE(to), yuv_matrix_of(colour), SIZE(to));
    else if (to->format == GST_VIDEO_FORMAT_NV12 && is_planar)
        I420ToNV12(THREE(from), TWO(to), SIZE(to));
    else if (to->format == GST_VIDEO_FORMAT_NV12)
        NV12Copy(TWO(from), TWO(to), SIZE(to));
    else if (is_planar)
        I420Copy(THREE(from), THREE(to), SIZE(to));
    else
        NV12ToI420(TWO(from), THREE(to), SIZE(to));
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
    convert(&from, &to, step->colour);
}

static void convert_rows(PictureWriter *writer, Step step) {
    step.band_height = has_size_of(step.from, step.to)
                           ? GST_ROUND_UP_2(BAND_PIXELS / step.to->width + 1)
                           : band_scaler_rows(step.from, step.to->height);
    unsigned bands = (unsigned)((step.rows.count + step.band_height - 1) / step.band_height);
    workers_run(writer->workers, bands, convert_band, &step);
}

/* The target itself, if a step that gives such a raster is the last one needed. */
static Raster find_room(GByteArray **between, GstVideoFormat format, int width, int height,
                        const Raster *target) {
    if (format == target->format && width == target->width && height == target->height)
        return *target;
    int stride = raster_stride(format, width);
    if (!*between)
        *between = g_byte_array_new();
    g_byte_array_set_size(*between, (unsigned)(stride * raster_rows(format, height)));
    return raster_lay_out(format, width, height, stride, (*between)->data);
}

static unsigned write_raster(PictureWriter *writer, Raster from, unsigned rotation,
                             const GstVideoColorimetry *colour, const Raster *target, Rows rows) {
    unsigned copies = 0;
    if (!writer->workers)
        writer->workers = workers_new();
    if (rotation) {
        Raster to =
            find_room(&writer->between[0],
                      from.format == GST_VIDEO_FORMAT_NV12 ? GST_VIDEO_FORMAT_I420 : from.format,
                      rotation % 180 ? from.height : from.width,
                      rotation % 180 ? from.width : from.height, target);
        turn(&from, &to, rotation);
        from = to;
        copies++;
    }
    copies += !has_size_of(&from, target);
    if (!has_size_of(&from, target) && !band_scaler_suits(&from, SIZE(target))) {
        Raster to = find_room(&writer->between[1], from.format, SIZE(target), target);
        if (rows.count > 0)
            scale(writer, &from, &to);
        from = to;
    }
    if (from.planes[0] == target->planes[0])
        return copies;
    convert_rows(writer, (Step){&from, target, colour, rows});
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
                              const Raster *target) {
    return picture_writer_write_rows(writer, picture, rotation, target, (Rows){0, target->height});
}

unsigned picture_writer_write_rows(PictureWriter *writer, const Picture *picture, unsigned rotation,
                                   const Raster *target, Rows rows) {
    GstVideoFrame frame;
    bool is_unusual = picture->drm.fourcc == 0;
    if (!picture_map(picture, &frame) || (is_unusual && !make_usual(writer, &frame)))
        return 0;
    unsigned copies = write_raster(writer, raster_part(raster_of(&frame), picture->part), rotation,
                                   &picture->format.colorimetry, target, rows);
    gst_video_frame_unmap(&frame);
    return copies + is_unusual;
}

Picture picture_writer_copy(PictureWriter *writer, const Picture *picture, unsigned rotation) {
    bool swaps = rotation % 180 != 0;
    GstVideoRectangle part = picture->part;
    GstVideoInfo format =
        usual_format(&picture->format, swaps ? part.h : part.w, swaps ? part.w : part.h);
    format.par_n = swaps ? picture->format.par_d : picture->format.par_n;
    format.par_d = swaps ? picture->format.par_n : picture->format.par_d;
    g_autoptr(GstBuffer) buffer = gst_buffer_new_allocate(NULL, format.size, NULL);
    GstVideoFrame frame;
    if (!gst_video_frame_map(&frame, &format, buffer, GST_MAP_WRITE))
        return (Picture){0};
    Raster target = raster_of(&frame);
    unsigned copies = picture_writer_write(writer, picture, rotation, &target);
    gst_video_frame_unmap(&frame);
    g_autoptr(GstCaps) caps = gst_video_info_to_caps(&format);
    return copies ? picture_new(buffer, caps) : (Picture){0};
}

void picture_writer_clear(PictureWriter *writer) {
    forget_converter(writer);
    g_clear_pointer(&writer->workers, workers_free);
    for (size_t i = 0; i < G_N_ELEMENTS(writer->between); i++)
        g_clear_pointer(&writer->between[i], g_byte_array_unref);
}
