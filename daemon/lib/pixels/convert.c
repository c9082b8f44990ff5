#include "lib/pixels/convert.h"

#include <libyuv.h>
#include <math.h>

/* Of red and of blue in luma, by matrix. */
static const double shares[][2] = {{0.299, 0.114}, {0.2126, 0.0722}, {0.2627, 0.0593}};

static const struct YuvConstants *const constants[COLOURS] = {
    &kYuvI601Constants, &kYuvH709Constants, &kYuv2020Constants,
    &kYuvJPEGConstants, &kYuvF709Constants, &kYuvV2020Constants};

static double luma_span(Colour colour) {
    return colour_is_full_range(colour) ? 255 : 219;
}

static double chroma_span(Colour colour) {
    return colour_is_full_range(colour) ? 255 : 224;
}

static uint8_t clip(int value) {
    return (uint8_t)CLAMP(value, 0, 255);
}

/* libyuv caps the weight of U in blue at 2, unless it was built otherwise. In the limited range,
 * strong blues and yellows would so be wrong by up to 16 levels. This finds by how many 256ths U
 * must be stretched to make up for that. It leaves a level or two, since stretching shifts green.
 * Only a U beyond its nominal range is clipped by it.
 */
static int find_stretch(Colour colour) {
    const uint8_t black = colour_is_full_range(colour) ? 0 : 16;
    const uint8_t step = 110;
    const double left = 1.5;
    uint8_t pixel[4] = {0};
    I420ToARGBMatrix(&black, 1, &(uint8_t){128 + step}, 1, &(uint8_t){128}, 1, pixel, 4,
                     constants[colour], 1, 1);
    double right = step * 255 / chroma_span(colour) * 2 * (1 - shares[colour_matrix(colour)][1]);
    return right < pixel[0] + 2 * left ? 0 : (int)lround(256 * ((right - left) / pixel[0] - 1));
}

static void stretch_row(const uint8_t *restrict from, uint8_t *restrict to, int count,
                        int16_t stretch) {
    for (int i = 0; i < count; i++)
        to[i] = clip((int16_t)(from[i] + ((int16_t)((from[i] - 128) * stretch + 128) >> 8)));
}

static int chroma_width(const Raster *raster) {
    return (raster->width + 1) / 2;
}

/* Two rows of luma with their row of colour, as I420. NV12's colour is split into `scratch`. */
static Raster take_pair(const Raster *from, int row, uint8_t *scratch) {
    Raster pair =
        raster_part(*from, (GstVideoRectangle){0, row, from->width, MIN(2, from->height - row)});
    if (from->format == GST_VIDEO_FORMAT_NV12) {
        int width = chroma_width(from);
        SplitUVPlane(pair.planes[1], 0, scratch, 0, scratch + width, 0, width, 1);
        pair.planes[1] = scratch;
        pair.planes[2] = scratch + width;
    }
    return pair;
}

static void convert_to_rgb(const Raster *from, const Raster *to) {
    const struct YuvConstants *matrix = constants[from->colour];
    int16_t stretch = (int16_t)find_stretch(from->colour);
    if (!stretch && from->format == GST_VIDEO_FORMAT_I420) {
        I420ToARGBMatrix(THREE_PLANES(from), ONE_PLANE(to), matrix, to->width, to->height);
        return;
    }
    int width = chroma_width(from);
    g_autofree uint8_t *u = g_malloc_n(3, (size_t)width);
    for (int row = 0; row < to->height; row += 2) {
        Raster pair = take_pair(from, row, u + width);
        stretch_row(pair.planes[1], u, width, stretch);
        I420ToARGBMatrix(ONE_PLANE(&pair), u, 0, pair.planes[2], 0, raster_row(to, 0, row),
                         to->strides[0], matrix, pair.width, pair.height);
    }
}

/* libyuv cannot change one YUV into another. These are the weights for it, around a zero of 128:
 * luma's own in 64ths, and the rest in 4096ths. */
typedef struct {
    int16_t luma;
    int16_t of_u[3], of_v[3]; /* in Y, U and V */
    int offset;
} Recolouring;

static void weigh(Colour from, Colour to, double u, double v, int16_t weights[3]) {
    const double *before = shares[colour_matrix(from)];
    const double *after = shares[colour_matrix(to)];
    double red = 2 * (1 - before[0]) * v;
    double blue = 2 * (1 - before[1]) * u;
    double green = -(before[0] * red + before[1] * blue) / (1 - before[0] - before[1]);
    double luma = after[0] * red + (1 - after[0] - after[1]) * green + after[1] * blue;
    double scale = 4096 / chroma_span(from);
    weights[0] = (int16_t)lround(scale * luma_span(to) * luma);
    weights[1] = (int16_t)lround(scale * chroma_span(to) * (blue - luma) / (2 * (1 - after[1])));
    weights[2] = (int16_t)lround(scale * chroma_span(to) * (red - luma) / (2 * (1 - after[0])));
}

static Recolouring find_recolouring(Colour from, Colour to) {
    double gain = luma_span(to) / luma_span(from);
    double middle = (colour_is_full_range(from) ? 128 : 112) * gain;
    Recolouring weights = {
        .luma = (int16_t)lround(64 * gain),
        .offset = (int)lround(4096 * (middle + (colour_is_full_range(to) ? 0 : 16) + 0.5))};
    weigh(from, to, 1, 0, weights.of_u);
    weigh(from, to, 0, 1, weights.of_v);
    return weights;
}

/* `shifts` gets what the colour adds to each luma of the row, in 64ths. */
static void recolour_chroma(Recolouring weights, const Raster *pair, uint8_t *restrict to_u,
                            uint8_t *restrict to_v, int16_t *restrict shifts) {
    const uint8_t *from_u = pair->planes[1];
    const uint8_t *from_v = pair->planes[2];
    const int middle = 4096 * 128 + 2048;
    for (ptrdiff_t i = 0, count = chroma_width(pair); i < count; i++) {
        int16_t u = (int16_t)(from_u[i] - 128);
        int16_t v = (int16_t)(from_v[i] - 128);
        shifts[2 * i] = shifts[2 * i + 1] =
            (int16_t)((u * weights.of_u[0] + v * weights.of_v[0] + weights.offset) >> 6);
        to_u[i] = clip((int16_t)((u * weights.of_u[1] + v * weights.of_v[1] + middle) >> 12));
        to_v[i] = clip((int16_t)((u * weights.of_u[2] + v * weights.of_v[2] + middle) >> 12));
    }
}

static void recolour_luma(int16_t weight, const uint8_t *restrict from, uint8_t *restrict to,
                          const int16_t *restrict shifts, int count) {
    for (int i = 0; i < count; i++)
        to[i] = clip((int16_t)((from[i] - 128) * weight + shifts[i]) >> 6);
}

static void recolour(const Raster *from, const Raster *to) {
    Recolouring weights = find_recolouring(from->colour, to->colour);
    int width = chroma_width(from);
    g_autofree uint8_t *split = g_malloc_n(2, (size_t)width);
    g_autofree uint8_t *merged = g_malloc_n(2, (size_t)width);
    g_autofree int16_t *shifts = g_new0(int16_t, 2 * (size_t)width);
    bool is_planar = to->format == GST_VIDEO_FORMAT_I420;
    for (int row = 0; row < to->height; row += 2) {
        Raster pair = take_pair(from, row, split);
        uint8_t *u = is_planar ? raster_row(to, 1, row / 2) : merged;
        uint8_t *v = is_planar ? raster_row(to, 2, row / 2) : merged + width;
        recolour_chroma(weights, &pair, u, v, shifts);
        if (!is_planar)
            MergeUVPlane(u, 0, v, 0, raster_row(to, 1, row / 2), 0, width, 1);
        for (int i = 0; i < pair.height; i++)
            recolour_luma(weights.luma, raster_row(&pair, 0, i), raster_row(to, 0, row + i), shifts,
                          to->width);
    }
}

void raster_convert(const Raster *from, const Raster *to) {
    bool is_planar = from->format == GST_VIDEO_FORMAT_I420;
    if (from->format == GST_VIDEO_FORMAT_BGRx)
        ARGBCopy(ONE_PLANE(from), ONE_PLANE(to), to->width, to->height);
    else if (to->format == GST_VIDEO_FORMAT_BGRx)
        convert_to_rgb(from, to);
    else if (from->colour != to->colour)
        recolour(from, to);
    else if (to->format == GST_VIDEO_FORMAT_NV12 && is_planar)
        I420ToNV12(THREE_PLANES(from), TWO_PLANES(to), to->width, to->height);
    else if (to->format == GST_VIDEO_FORMAT_NV12)
        NV12Copy(TWO_PLANES(from), TWO_PLANES(to), to->width, to->height);
    else if (is_planar)
        I420Copy(THREE_PLANES(from), THREE_PLANES(to), to->width, to->height);
    else
        NV12ToI420(TWO_PLANES(from), THREE_PLANES(to), to->width, to->height);
}
