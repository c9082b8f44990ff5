#include "player/output/composer.h"

#include <libyuv/planar_functions.h>
#include <string.h>

#define POINTER_BIT (1U << OVERLAY_POINTER)
/* Hardware converters are trusted with these. */
#define USUAL_COLOURS (COLOUR_BIT(COLOUR_BT601) | COLOUR_BIT(COLOUR_BT709))

/* What the display is given, and left to do. The cheapest comes first. */
typedef struct {
    GstVideoFormat format; /* of a copy; UNKNOWN for none */
    bool turns, scales, converts_in_hardware;
} Method;

static const Method methods[] = {
    {.turns = true, .scales = true},
    {.turns = true, .scales = true, .converts_in_hardware = true},
    {.format = GST_VIDEO_FORMAT_I420, .turns = true, .scales = true},
    {.format = GST_VIDEO_FORMAT_NV12, .turns = true, .scales = true},
    {.format = GST_VIDEO_FORMAT_I420, .scales = true},
    {.format = GST_VIDEO_FORMAT_NV12, .scales = true},
    {.format = GST_VIDEO_FORMAT_BGRx, .turns = true, .scales = true},
    {.format = GST_VIDEO_FORMAT_BGRx, .scales = true},
    {.format = GST_VIDEO_FORMAT_BGRx},
};

static bool is_yuv(const Picture *picture) {
    return GST_VIDEO_INFO_IS_YUV(&picture->format);
}

static bool shows_colour(const Backend *backend, const Picture *picture) {
    return !is_yuv(picture) || backend->colours & COLOUR_BIT(picture_colour(picture));
}

static GstVideoRectangle place_of(const Scene *scene) {
    GstVideoRectangle part = scene->picture.part;
    return scene->area.width > 0 ? picture_place(&scene->picture, scene->area, scene->rotation)
                                 : (GstVideoRectangle){0, 0, part.w, part.h};
}

static PlanInputs inputs_of(const Composer *composer, const Scene *scene) {
    const Picture *picture = &scene->picture;
    unsigned overlays = composer->paints_pointer ? POINTER_BIT : 0;
    for (OverlayKind kind = 0; kind < OVERLAY_POINTER; kind++)
        overlays |= scene->overlays[kind].image ? 1U << kind : 0;
    return (PlanInputs){.modifier = picture->drm.modifier,
                        .part = picture->part,
                        .place = place_of(scene),
                        .format = GST_VIDEO_INFO_FORMAT(&picture->format),
                        .width = picture->format.width,
                        .height = picture->format.height,
                        .colour = picture_colour(picture),
                        .area_width = (unsigned)scene->area.width,
                        .area_height = (unsigned)scene->area.height,
                        .rotation = scene->rotation,
                        .serial = scene->serial,
                        .overlays = overlays,
                        .is_in_dma_buffers = picture_find_dma_planes(picture, &(DmaPlanes){0})};
}

static bool is_worth_trying(const Composer *composer, const Scene *scene, const Method *method) {
    const Picture *picture = &scene->picture;
    bool is_right = shows_colour(composer->backend, picture);
    if (method->scales && !method->turns && !scene->rotation)
        return false;
    if (method->format)
        return method->format == GST_VIDEO_FORMAT_BGRx ||
               (is_yuv(picture) && composer->backend->colours);
    if (composer->paints_pointer)
        return false;
    return method->converts_in_hardware
               ? !is_right && USUAL_COLOURS & COLOUR_BIT(picture_colour(picture))
               : is_right;
}

static Plan make_plan(Composer *composer, const Scene *scene, const Picture *picture,
                      const Method *method) {
    const Backend *backend = composer->backend;
    Plan plan = {.picture = picture,
                 .is_direct = !method->format,
                 .fills_area = !method->scales,
                 .format = picture->format,
                 .from = picture->part,
                 .to = composer->inputs.place,
                 .rotation = method->turns ? scene->rotation : 0,
                 .area = scene->area,
                 .is_new = !composer->has_presented};
    if (plan.fills_area)
        gst_video_info_set_format(&plan.format, method->format, (unsigned)scene->area.width,
                                  (unsigned)scene->area.height);
    else if (!plan.is_direct)
        plan.format = picture_part_format(picture, method->format, scene->rotation - plan.rotation);
    if (GST_VIDEO_INFO_IS_YUV(&plan.format) && !shows_colour(backend, picture))
        plan.format.colorimetry =
            colour_to_colorimetry((Colour)g_bit_nth_lsf(backend->colours, -1));
    if (!plan.is_direct)
        plan.from = (GstVideoRectangle){0, 0, plan.format.width, plan.format.height};
    if (plan.fills_area)
        plan.to = plan.from;
    for (OverlayKind kind = 0; kind < OVERLAY_POINTER && backend->driver->move_pointer; kind++)
        plan.overlays[kind] = overlay_to_sprite(&composer->shown[kind], &scene->overlays[kind],
                                                picture, composer->inputs.place, scene->rotation);
    return plan;
}

/* The result begins on an even row. */
static Rows join_rows(Rows one, Rows other) {
    if (!one.count || !other.count)
        one = other = one.count ? one : other;
    int first = MIN(one.first, other.first) / 2 * 2;
    return (Rows){first, MAX(one.first + one.count, other.first + other.count) - first};
}

static void move_picture(Canvas *canvas, GstVideoRectangle place) {
    Raster before = raster_part(canvas->raster, canvas->place);
    if (before.format == GST_VIDEO_FORMAT_BGRx && before.width > 0)
        SetPlane(ONE_PLANE(&before), 4 * before.width, before.height, 0);
    picture_clear(&canvas->picture);
    canvas->place = place;
    canvas->painted = (Rows){0};
}

/* Returns how many copies that took, or 0 if the picture cannot be read. */
static unsigned write_canvas(Composer *composer, const Scene *scene, Plan *plan,
                             unsigned overlays) {
    const Picture *picture = plan->picture;
    g_auto(Picture) readable = picture_is_tiled(picture)
                                   ? hardware_converter_untile(&composer->untiler, picture)
                                   : picture_ref(picture);
    if (!readable.buffer)
        return 0;
    Canvas *canvas = plan->canvas;
    GstVideoRectangle place = plan->fills_area ? composer->inputs.place : plan->from;
    if (!rectangle_equal(place, canvas->place))
        move_picture(canvas, place);
    canvas->raster.colour = colour_of_colorimetry(&plan->format.colorimetry);
    Raster target = raster_part(canvas->raster, place);
    unsigned rotation = scene->rotation - plan->rotation;
    Rows rows = rotation ? (Rows){0, place.h}
                         : join_rows(picture_find_changes(&canvas->picture, picture, place.h),
                                     canvas->painted);
    unsigned copies = picture_writer_write(&composer->writer, &readable, rotation, &target, rows);
    /* Hardware's buffers are slow to read, and it needs them back. */
    bool is_kept = canvas->is_reused && copies && !rotation && !picture->is_from_hardware;
    picture_set(&canvas->picture, is_kept ? picture : &(Picture){0});

    canvas->painted = (Rows){0};
    for (OverlayKind kind = 0; kind < OVERLAYS; kind++) {
        Sprite sprite =
            overlay_to_sprite(&composer->painted[kind],
                              overlays & 1U << kind ? &scene->overlays[kind] : &(Overlay){0},
                              picture, (GstVideoRectangle){0, 0, place.w, place.h}, rotation);
        GstVideoRectangle covered = sprite_blend(sprite, &target);
        canvas->painted = join_rows(canvas->painted, (Rows){covered.y, covered.h});
    }
    rows = join_rows(rows, canvas->painted);
    plan->damage = plan->is_new
                       ? plan->from
                       : (GstVideoRectangle){place.x, place.y + rows.first, place.w, rows.count};
    return copies;
}

static FailureCode find_obstacle(const Composer *composer, const Scene *scene, const Plan *plan,
                                 unsigned painted) {
    const Backend *backend = composer->backend;
    if (backend->obstacle || plan->is_direct)
        return backend->obstacle;
    if (scene->picture.is_from_hardware && backend->dma_formats->len == 0)
        return FAILURE_BUFFERS_NOT_SHARED;
    if (!GST_VIDEO_INFO_IS_YUV(&plan->format))
        return backend->obstacle_to_yuv;
    if (plan->rotation != scene->rotation)
        return FAILURE_PLANE_CANNOT_TURN;
    if (!scene->picture.is_from_hardware)
        return FAILURE_NONE;
    return !shows_colour(backend, &scene->picture) ? FAILURE_COLOURS_DIFFER
           : painted                               ? FAILURE_POINTER_NEEDS_COPY
                                                   : FAILURE_BUFFERS_NOT_SHARED;
}

typedef struct {
    LoopCallback callback; /* or NULL, once it has run */
    void *data;
} Readiness;

/* Returns why the current method has failed, or NULL. */
static const char *try_method(Composer *composer, const Scene *scene, Readiness *ready) {
    static const char declined[] = "it takes the picture in no form";
    Backend *backend = composer->backend;
    const Method *method = &methods[composer->method];
    if (!is_worth_trying(composer, scene, method))
        return declined;
    g_auto(Picture) picture =
        method->converts_in_hardware
            ? hardware_converter_make_rgb(&composer->to_rgb, &scene->picture, backend->dma_formats)
            : picture_ref(&scene->picture);
    if (!picture.buffer)
        return declined;
    Plan plan = make_plan(composer, scene, &picture, method);
    if (!backend->driver->prepare(backend, &plan))
        return declined;
    unsigned painted = composer->inputs.overlays & ~plan.taken_overlays;
    if (plan.is_direct && painted)
        return declined;
    unsigned copies = plan.is_direct ? 0 : write_canvas(composer, scene, &plan, painted);
    if (!plan.is_direct && !copies)
        return "the picture cannot be read";

    LoopCallback on_ready = ready->callback;
    ready->callback = NULL;
    if (on_ready)
        on_ready(ready->data);
    const char *cause = backend->driver->present(backend, &plan);
    composer->has_set_mode |= plan.has_set_mode;
    if (cause)
        return cause;
    composer->has_presented = true;
    composer->has_new_plan |= plan.is_new;
    composer->is_pointer_cheap = !composer->paints_pointer || plan.canvas->is_reused;
    composer->path = (OutputPath){plan.fills_area ? "processor" : backend->scaler, copies,
                                  find_obstacle(composer, scene, &plan, painted)};
    return NULL;
}

static bool draw(Composer *composer, const Scene *scene, Readiness *ready, GError **error) {
    PlanInputs inputs = inputs_of(composer, scene);
    if (memcmp(&inputs, &composer->inputs, sizeof inputs) != 0) {
        composer->inputs = inputs;
        composer->method = 0;
        composer->has_presented = false;
    }
    const char *cause = NULL;
    for (; composer->method < G_N_ELEMENTS(methods); composer->method++) {
        cause = try_method(composer, scene, ready);
        if (!cause)
            return true;
        composer->has_presented = false;
    }
    composer->method = 0;
    return failure_to_error(error, FAILURE(composer->backend->refusal, cause));
}

static void offer_pointer(Composer *composer, const Scene *scene) {
    Backend *backend = composer->backend;
    const Overlay *pointer = &scene->overlays[OVERLAY_POINTER];
    bool is_taken = backend->driver->move_pointer &&
                    backend->driver->move_pointer(
                        backend,
                        overlay_to_sprite(&composer->shown[OVERLAY_POINTER], pointer,
                                          &scene->picture, place_of(scene), scene->rotation),
                        scene->area);
    composer->paints_pointer = pointer->image && !is_taken;
}

bool composer_move_pointer(Composer *composer, const Scene *scene) {
    bool was_painted = composer->paints_pointer;
    offer_pointer(composer, scene);
    return !was_painted && !composer->paints_pointer;
}

bool composer_draw(Composer *composer, const Scene *scene, LoopCallback on_ready, void *data,
                   GError **error) {
    Readiness ready = {.callback = on_ready, .data = data};
    offer_pointer(composer, scene);
    if (!draw(composer, scene, &ready, error))
        return false;
    /* A graphics card may have given the pointer up for this picture's sake, or take it now. */
    bool was_painted = composer->paints_pointer;
    if (scene->overlays[OVERLAY_POINTER].image)
        offer_pointer(composer, scene);
    return composer->paints_pointer == was_painted || draw(composer, scene, &ready, error);
}

void composer_clear(Composer *composer) {
    picture_writer_clear(&composer->writer);
    hardware_converter_clear(&composer->untiler);
    hardware_converter_clear(&composer->to_rgb);
    for (OverlayKind kind = 0; kind < OVERLAYS; kind++) {
        sprite_cache_clear(&composer->shown[kind]);
        sprite_cache_clear(&composer->painted[kind]);
    }
    *composer = (Composer){0};
}
