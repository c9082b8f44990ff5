#include "player/output/overlay.h"

#include <libyuv/planar_functions.h>
#include <math.h>

#define MAX_IMAGE_SIDE 1024
/* Clear of a television's overscan. */
#define BANNER_MARGIN 0.08
#define BANNER_SHARE 0.9

void overlay_set(Overlay *overlay, Overlay value) {
    cairo_surface_reference(value.image);
    cairo_surface_destroy(overlay->image);
    *overlay = value;
}

bool overlay_equal(Overlay one, Overlay other) {
    return one.image == other.image &&
           (!one.image || (one.corner.x == other.corner.x && one.corner.y == other.corner.y));
}

/* What the picture's part covers, counted in the overlay's pixels from the overlay's corner. The
 * banner lies in the middle, near the bottom, and shrinks over a picture that is too small. */
static Box find_part(const Overlay *overlay, Size size, const Picture *picture) {
    GstVideoRectangle part = picture->part;
    if (overlay->area.height == 0)
        return (Box){{part.x - overlay->corner.x, part.y - overlay->corner.y}, {part.w, part.h}};
    double aspect = picture_aspect(picture);
    double height = fmax(placement_fit(overlay->area, aspect).size.height,
                         fmax(size.width / aspect, size.height) / BANNER_SHARE);
    return (Box){{(size.width - height * aspect) / 2, size.height - height * (1 - BANNER_MARGIN)},
                 {height * aspect, height}};
}

/* From the overlay's pixels to the target's. */
static cairo_matrix_t project(Box part, GstVideoRectangle place, unsigned rotation) {
    Size upright = placement_turn_size((Size){place.w, place.h}, rotation);
    Point corner = placement_turn((Point){0, 0}, upright, rotation);
    cairo_matrix_t matrix;
    cairo_matrix_init_translate(&matrix, place.x + corner.x, place.y + corner.y);
    cairo_matrix_rotate(&matrix, rotation * G_PI / 180);
    cairo_matrix_scale(&matrix, upright.width / part.size.width, upright.height / part.size.height);
    cairo_matrix_translate(&matrix, -part.origin.x, -part.origin.y);
    return matrix;
}

static Box find_box(const cairo_matrix_t *matrix, Size size) {
    Point one = {0, 0};
    Point other = {size.width, size.height};
    cairo_matrix_transform_point(matrix, &one.x, &one.y);
    cairo_matrix_transform_point(matrix, &other.x, &other.y);
    return (Box){{fmin(one.x, other.x), fmin(one.y, other.y)},
                 {fabs(one.x - other.x), fabs(one.y - other.y)}};
}

static bool scale_alike(const cairo_matrix_t *one, const cairo_matrix_t *other) {
    return one->xx == other->xx && one->xy == other->xy && one->yx == other->yx &&
           one->yy == other->yy;
}

static cairo_surface_t *draw(cairo_surface_t *source, const cairo_matrix_t *matrix, Box box) {
    cairo_surface_t *image =
        cairo_image_surface_create(CAIRO_FORMAT_ARGB32, (int)fmax(round(box.size.width), 1),
                                   (int)fmax(round(box.size.height), 1));
    cairo_t *cairo = cairo_create(image);
    cairo_translate(cairo, -box.origin.x, -box.origin.y);
    cairo_transform(cairo, matrix);
    cairo_set_source_surface(cairo, source, 0, 0);
    cairo_paint(cairo);
    cairo_destroy(cairo);
    cairo_surface_flush(image);
    return image;
}

Sprite overlay_to_sprite(SpriteCache *cache, const Overlay *overlay, const Picture *picture,
                         GstVideoRectangle place, unsigned rotation) {
    cairo_surface_t *source = overlay->image;
    if (!source) {
        sprite_cache_clear(cache);
        return (Sprite){0};
    }
    Size size = {cairo_image_surface_get_width(source), cairo_image_surface_get_height(source)};
    cairo_matrix_t matrix = project(find_part(overlay, size, picture), place, rotation);
    Box box = find_box(&matrix, size);
    if (box.size.width > MAX(place.w, MAX_IMAGE_SIDE) ||
        box.size.height > MAX(place.h, MAX_IMAGE_SIDE))
        return (Sprite){0};
    if (source != cache->source || !scale_alike(&matrix, &cache->matrix)) {
        sprite_cache_clear(cache);
        *cache = (SpriteCache){cairo_surface_reference(source), draw(source, &matrix, box), matrix};
    }
    return (Sprite){cache->image,
                    {(int)lround(CLAMP(box.origin.x, -box.size.width, 2 * place.x + place.w)),
                     (int)lround(CLAMP(box.origin.y, -box.size.height, 2 * place.y + place.h)),
                     cairo_image_surface_get_width(cache->image),
                     cairo_image_surface_get_height(cache->image)}};
}

void sprite_cache_clear(SpriteCache *cache) {
    g_clear_pointer(&cache->source, cairo_surface_destroy);
    g_clear_pointer(&cache->image, cairo_surface_destroy);
}

static GstVideoFrame frame_of(Raster raster, GstVideoFormat format) {
    GstVideoFrame frame = {.data = {raster.planes[0], raster.planes[1], raster.planes[2]}};
    gst_video_info_set_format(&frame.info, format, (unsigned)raster.width, (unsigned)raster.height);
    for (unsigned i = 0; i < RASTER_PLANES; i++)
        frame.info.stride[i] = raster.strides[i];
    return frame;
}

GstVideoRectangle sprite_blend(Sprite sprite, const Raster *target) {
    GstVideoRectangle place = sprite.place;
    GstVideoRectangle covered = rectangle_clip(place, target->width, target->height);
    if (!sprite.image || covered.w == 0)
        return (GstVideoRectangle){0};
    Raster image = raster_part(
        raster_lay_out(GST_VIDEO_FORMAT_BGRx, place.w, place.h,
                       cairo_image_surface_get_stride(sprite.image),
                       cairo_image_surface_get_data(sprite.image)),
        (GstVideoRectangle){covered.x - place.x, covered.y - place.y, covered.w, covered.h});
    if (target->format == GST_VIDEO_FORMAT_BGRx) {
        Raster under = raster_part(*target, covered);
        ARGBBlend(ONE_PLANE(&image), ONE_PLANE(&under), ONE_PLANE(&under), covered.w, covered.h);
        return covered;
    }
    GstVideoFrame over = frame_of(image, GST_VIDEO_FORMAT_BGRA);
    GstVideoFrame under = frame_of(*target, target->format);
    over.info.flags |= GST_VIDEO_FLAG_PREMULTIPLIED_ALPHA;
    gst_video_blend(&under, &over, covered.x, covered.y, 1);
    return covered;
}
