/* libyuv has good vector code for blending two rows, but not for two columns. A band is therefore
 * transposed, stretched and transposed back, which takes under a third of the time. */
#include "player/picture/band-scaler.h"

#include <libyuv.h>

/* libyuv transposes so many rows at once, and the rest slowly. */
#define ROW_GROUP 16
/* With their neighbours they make 64, which stay in the cache. */
#define SOURCE_ROWS 60
#define MAX_BAND_ROWS 256

typedef struct {
    uint8_t *pixels;
    int stride, width, height;
} Plane;

typedef enum {
    SCRATCH_BAND,
    SCRATCH_SPLIT,
    SCRATCH_TRANSPOSED,
    SCRATCH_STRETCHED,
    SCRATCH_WIDENED,
    SCRATCHES,
} Scratch;

static void free_scratches(void *data) {
    GByteArray **scratches = data;
    for (Scratch scratch = 0; scratch < SCRATCHES; scratch++)
        g_clear_pointer(&scratches[scratch], g_byte_array_unref);
    g_free(data);
}

static GPrivate scratches_of_thread = G_PRIVATE_INIT(free_scratches);

static Plane find_scratch(Scratch scratch, int stride, int width, int height) {
    GByteArray **scratches = g_private_get(&scratches_of_thread);
    if (!scratches)
        g_private_set(&scratches_of_thread, scratches = g_new0(GByteArray *, SCRATCHES));
    if (!scratches[scratch])
        scratches[scratch] = g_byte_array_new();
    g_byte_array_set_size(scratches[scratch], (unsigned)(stride * height));
    return (Plane){scratches[scratch]->data, stride, width, height};
}

static uint8_t *row_of(Plane plane, int row) {
    return plane.pixels + (ptrdiff_t)plane.stride * row;
}

static void stretch(Plane from, Plane to) {
    ScalePlane(from.pixels, from.stride, from.width, from.height, to.pixels, to.stride, to.width,
               to.height, kFilterBilinear);
}

static void transpose(Plane from, Plane to) {
    TransposePlane(from.pixels, from.stride, to.pixels, to.stride, from.width, from.height);
}

static Plane widen(Plane from, int width) {
    if (width == from.width)
        return from;
    Plane to = find_scratch(SCRATCH_WIDENED, GST_ROUND_UP_64(width), width, from.height);
    if (width == 2 * from.width) {
        stretch(from, to);
        return to;
    }
    Plane transposed = find_scratch(SCRATCH_TRANSPOSED, from.height, from.height, from.width);
    Plane stretched = find_scratch(SCRATCH_STRETCHED, from.height, from.height, width);
    transpose(from, transposed);
    stretch(transposed, stretched);
    transpose(stretched, to);
    return to;
}

/* Where a row's centre lies among the source's rows, in 256ths. */
static int position_of(int row, int from_height, int to_height) {
    int64_t position = (2 * (int64_t)row + 1) * from_height * 128 / to_height - 128;
    return (int)CLAMP(position, 0, (int64_t)256 * (from_height - 1));
}

static Rows rows_needed(Rows rows, int from_height, int to_height) {
    int first = position_of(rows.first, from_height, to_height) / 256;
    int last = (position_of(rows.first + rows.count - 1, from_height, to_height) + 255) / 256;
    int count = MIN(GST_ROUND_UP_N(last - first + 1, ROW_GROUP), from_height);
    return (Rows){MIN(first, from_height - count), count};
}

/* `part` is the source from its row `top`, and `to` is the target from its row `first`. */
static void scale_plane(Plane part, int top, int from_height, Plane to, int first, int to_height) {
    Plane wide = widen(part, to.width);
    for (int row = 0; row < to.height; row++) {
        int position = position_of(first + row, from_height, to_height);
        const uint8_t *above = row_of(wide, position / 256 - top);
        InterpolatePlane(above, 0, position % 256 ? above + wide.stride : above, 0, row_of(to, row),
                         0, to.width, 1, position % 256);
    }
}

static int halve(int pixels) {
    return (pixels + 1) / 2;
}

static void scale_colour(const Raster *from, const Raster *band, int first, int height) {
    int from_height = halve(from->height);
    Rows needed = rows_needed((Rows){first, halve(band->height)}, from_height, height);
    Plane parts[2];
    for (int i = 0; i < 2; i++) {
        int plane = from->planes[2] ? 1 + i : 1;
        parts[i] = (Plane){from->planes[plane] + (ptrdiff_t)from->strides[plane] * needed.first,
                           from->strides[plane], halve(from->width), needed.count};
    }
    if (from->format == GST_VIDEO_FORMAT_NV12) {
        Plane both = parts[0];
        parts[0] = parts[1] = find_scratch(SCRATCH_SPLIT, 2 * both.width, both.width, both.height);
        parts[1].pixels += both.width;
        SplitUVPlane(both.pixels, both.stride, parts[0].pixels, parts[0].stride, parts[1].pixels,
                     parts[1].stride, both.width, both.height);
    }
    for (int i = 0; i < 2; i++)
        scale_plane(parts[i], needed.first, from_height,
                    (Plane){band->planes[1 + i], band->strides[1 + i], halve(band->width),
                            halve(band->height)},
                    first, height);
}

bool band_scaler_suits(const Raster *from, int width, int height) {
    return from->format != GST_VIDEO_FORMAT_BGRx && 2 * width > from->width &&
           2 * height > from->height && from->width > 2;
}

int band_scaler_rows(const Raster *from, int height) {
    return CLAMP(SOURCE_ROWS * height / from->height, 2, MAX_BAND_ROWS) / 2 * 2;
}

Raster band_scaler_scale(const Raster *from, int width, int height, Rows rows) {
    int stride = raster_stride(GST_VIDEO_FORMAT_I420, width);
    Plane scratch =
        find_scratch(SCRATCH_BAND, stride, width, raster_rows(GST_VIDEO_FORMAT_I420, rows.count));
    Raster band = raster_lay_out(GST_VIDEO_FORMAT_I420, width, rows.count, stride, scratch.pixels);
    Rows needed = rows_needed(rows, from->height, height);
    scale_plane((Plane){from->planes[0] + (ptrdiff_t)from->strides[0] * needed.first,
                        from->strides[0], from->width, needed.count},
                needed.first, from->height, (Plane){band.planes[0], stride, width, rows.count},
                rows.first, height);
    scale_colour(from, &band, rows.first / 2, halve(height));
    return band;
}
