#include "player/output/kms/crtc.h"

#include <drm_fourcc.h>
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <xf86drm.h>

#include "player/output/kms/screens.h"

#define FLIP_TIMEOUT_MS 3000
#define FIXED_POINT(pixels) ((uint64_t)(pixels) << 16)

struct KmsCrtc {
    int card;
    KmsObject object, connector;
    GPtrArray *planes;
    KmsPlane *primary;
    uint32_t mode_blob;
    drmModeModeInfo mode;
    bool has_set_mode, must_switch_off;
    drmModeCrtc *before; /* set while the screen is ours */
    /* The text console's, for a screen that came while we kept the kernel from lighting it; or 0.
     */
    uint32_t console_framebuffer;
};

G_DEFINE_AUTOPTR_CLEANUP_FUNC(drmModeAtomicReq, drmModeAtomicFree)

static void free_property(void *property) {
    drmModeFreeProperty(property);
}

static KmsObject read_object(int card, uint32_t id, uint32_t type) {
    KmsObject object = {id, g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free_property)};
    drmModeObjectProperties *list = drmModeObjectGetProperties(card, id, type);
    for (uint32_t i = 0; list && i < list->count_props; i++) {
        drmModePropertyRes *property = drmModeGetProperty(card, list->props[i]);
        if (property)
            g_hash_table_replace(object.properties, property->name, property);
    }
    drmModeFreeObjectProperties(list);
    return object;
}

static uint64_t read_plane_value(int card, const KmsObject *plane, const char *name,
                                 uint64_t otherwise) {
    const drmModePropertyRes *property = g_hash_table_lookup(plane->properties, name);
    drmModeObjectProperties *list =
        drmModeObjectGetProperties(card, plane->id, DRM_MODE_OBJECT_PLANE);
    uint64_t value = otherwise;
    for (uint32_t i = 0; property && list && i < list->count_props; i++)
        if (list->props[i] == property->prop_id)
            value = list->prop_values[i];
    drmModeFreeObjectProperties(list);
    return value;
}

static GArray *read_formats(int card, const KmsObject *object, const drmModePlane *plane) {
    GArray *formats = g_array_new(FALSE, FALSE, sizeof(DrmFormat));
    uint32_t id = (uint32_t)read_plane_value(card, object, "IN_FORMATS", 0);
    drmModePropertyBlobRes *blob = id ? drmModeGetPropertyBlob(card, id) : NULL;
    for (drmModeFormatModifierIterator each = {0};
         blob && drmModeFormatModifierBlobIterNext(blob, &each);)
        g_array_append_vals(formats, &(DrmFormat){each.fmt, each.mod}, 1);
    for (uint32_t i = 0; !blob && i < plane->count_formats; i++)
        g_array_append_vals(formats, &(DrmFormat){plane->formats[i], DRM_FORMAT_MOD_LINEAR}, 1);
    drmModeFreePropertyBlob(blob);
    return formats;
}

static const char *const encodings[] = {[COLOUR_BT601] = "ITU-R BT.601 YCbCr",
                                        [COLOUR_BT709] = "ITU-R BT.709 YCbCr",
                                        [COLOUR_BT2020] = "ITU-R BT.2020 YCbCr"};
static const char *const ranges[] = {"YCbCr limited range", "YCbCr full range"};

static const struct drm_mode_property_enum *find_choice(const KmsObject *object, const char *name,
                                                        const char *choice) {
    const drmModePropertyRes *property = g_hash_table_lookup(object->properties, name);
    for (int i = 0; property && i < property->count_enums; i++)
        if (strcmp(property->enums[i].name, choice) == 0)
            return &property->enums[i];
    return NULL;
}

/* A plane that cannot be told has one matrix built in. Amlogic's is BT.709, and so is that of
 * Rockchip's VOP2, whose planes have a zpos. The earlier VOP's is BT.601. */
static ColourSet find_colours(int card, const KmsObject *plane) {
    ColourSet colours = 0;
    for (Colour colour = 0; colour < COLOURS; colour++)
        if (find_choice(plane, "COLOR_ENCODING", encodings[colour_matrix(colour)]) &&
            find_choice(plane, "COLOR_RANGE", ranges[colour_is_full_range(colour)]))
            colours |= COLOUR_BIT(colour);
    if (!colours && kms_card_has_driver(card, "rockchip"))
        return COLOUR_BIT(g_hash_table_contains(plane->properties, "zpos") ? COLOUR_BT709
                                                                           : COLOUR_BT601);
    return !colours && kms_card_has_driver(card, "meson") ? COLOUR_BIT(COLOUR_BT709) : colours;
}

static void free_plane(void *data) {
    KmsPlane *plane = data;
    g_hash_table_unref(plane->object.properties);
    g_array_unref(plane->formats);
    g_free(plane);
}

/* Adds those of that type that can lie on the CRTC with that index, and are not on another. */
static void add_planes(KmsCrtc *crtc, int index, uint64_t type, unsigned most) {
    drmModePlaneRes *list = drmModeGetPlaneResources(crtc->card);
    for (uint32_t i = 0; list && i < list->count_planes && most > 0; i++) {
        drmModePlane *found = drmModeGetPlane(crtc->card, list->planes[i]);
        if (found && found->possible_crtcs >> index & 1 &&
            (!found->crtc_id || found->crtc_id == crtc->object.id)) {
            KmsPlane *plane = g_new0(KmsPlane, 1);
            plane->object = read_object(crtc->card, found->plane_id, DRM_MODE_OBJECT_PLANE);
            plane->formats = read_formats(crtc->card, &plane->object, found);
            plane->colours = find_colours(crtc->card, &plane->object);
            plane->zpos = read_plane_value(crtc->card, &plane->object, "zpos",
                                           type == DRM_PLANE_TYPE_OVERLAY);
            g_ptr_array_add(crtc->planes, plane);
            if (read_plane_value(crtc->card, &plane->object, "type", UINT64_MAX) == type)
                most--;
            else
                g_ptr_array_remove(crtc->planes, plane);
        }
        drmModeFreePlane(found);
    }
    drmModeFreePlaneResources(list);
}

static bool find_planes(KmsCrtc *crtc, int index) {
    add_planes(crtc, index, DRM_PLANE_TYPE_OVERLAY, UINT_MAX);
    unsigned overlays = crtc->planes->len;
    add_planes(crtc, index, DRM_PLANE_TYPE_PRIMARY, 1);
    if (crtc->planes->len == overlays)
        return false;
    crtc->primary = crtc->planes->pdata[overlays];
    while (overlays-- > 0)
        if (((const KmsPlane *)crtc->planes->pdata[overlays])->zpos < crtc->primary->zpos)
            g_ptr_array_add(crtc->planes, g_ptr_array_steal_index(crtc->planes, overlays));
    return true;
}

/* The index of the CRTC that feeds the connector now, or else of one that could; or -1. One that
 * shows nothing comes before one that feeds another screen. */
static int choose_crtc(int card, const drmModeRes *resources, uint32_t connector_id) {
    drmModeConnector *connector = drmModeGetConnectorCurrent(card, connector_id);
    drmModeEncoder *encoder = connector ? drmModeGetEncoder(card, connector->encoder_id) : NULL;
    uint32_t possible = connector ? drmModeConnectorGetPossibleCrtcs(card, connector) : 0;
    int chosen = -1;
    int best = 0;
    for (int i = 0; i < resources->count_crtcs; i++) {
        drmModeCrtc *each = drmModeGetCrtc(card, resources->crtcs[i]);
        int merit = !each || !(possible >> i & 1)                  ? 0
                    : encoder && encoder->crtc_id == each->crtc_id ? 3
                    : !each->mode_valid                            ? 2
                                                                   : 1;
        chosen = merit > best ? i : chosen;
        best = MAX(best, merit);
        drmModeFreeCrtc(each);
    }
    drmModeFreeEncoder(encoder);
    drmModeFreeConnector(connector);
    return chosen;
}

KmsCrtc *kms_crtc_new(int card, uint32_t connector, const drmModeModeInfo *mode,
                      const KmsCrtc *earlier) {
    drmModeRes *resources = drmModeGetResources(card);
    int index = resources ? choose_crtc(card, resources, connector) : -1;
    uint32_t id = index < 0 ? 0 : resources->crtcs[index];
    drmModeFreeResources(resources);
    if (!id)
        return NULL;
    KmsCrtc *crtc = g_new(KmsCrtc, 1);
    *crtc = (KmsCrtc){.card = card,
                      .object = read_object(card, id, DRM_MODE_OBJECT_CRTC),
                      .connector = read_object(card, connector, DRM_MODE_OBJECT_CONNECTOR),
                      .planes = g_ptr_array_new_with_free_func(free_plane),
                      .mode = *mode,
                      .must_switch_off = earlier != NULL,
                      .console_framebuffer = earlier ? earlier->console_framebuffer : 0};
    if (!find_planes(crtc, index) ||
        drmModeCreatePropertyBlob(card, mode, sizeof *mode, &crtc->mode_blob) < 0)
        g_clear_pointer(&crtc, kms_crtc_free);
    return crtc;
}

void kms_crtc_free(KmsCrtc *crtc) {
    if (crtc->mode_blob)
        drmModeDestroyPropertyBlob(crtc->card, crtc->mode_blob);
    drmModeFreeCrtc(crtc->before);
    g_ptr_array_unref(crtc->planes);
    g_hash_table_unref(crtc->object.properties);
    g_hash_table_unref(crtc->connector.properties);
    g_free(crtc);
}

KmsPlane *kms_crtc_primary(const KmsCrtc *crtc) {
    return crtc->primary;
}

const GPtrArray *kms_crtc_planes(const KmsCrtc *crtc) {
    return crtc->planes;
}

/* Returns false if the object has no such property. */
static bool set(drmModeAtomicReq *request, const KmsObject *object, const char *name,
                uint64_t value) {
    const drmModePropertyRes *property = g_hash_table_lookup(object->properties, name);
    return property && drmModeAtomicAddProperty(request, object->id, property->prop_id, value) >= 0;
}

static void set_choice(drmModeAtomicReq *request, const KmsObject *object, const char *name,
                       const char *choice) {
    const struct drm_mode_property_enum *found = find_choice(object, name, choice);
    if (found)
        set(request, object, name, found->value);
}

static bool set_colour(drmModeAtomicReq *request, const KmsPlane *plane, Colour colour) {
    set_choice(request, &plane->object, "COLOR_ENCODING", encodings[colour_matrix(colour)]);
    set_choice(request, &plane->object, "COLOR_RANGE", ranges[colour_is_full_range(colour)]);
    return plane->colours & COLOUR_BIT(colour);
}

static bool set_plane(drmModeAtomicReq *request, const KmsCrtc *crtc, const KmsPlaneState *state) {
    /* KMS counts anticlockwise. */
    static const uint64_t rotations[] = {DRM_MODE_ROTATE_0, DRM_MODE_ROTATE_270,
                                         DRM_MODE_ROTATE_180, DRM_MODE_ROTATE_90};
    const KmsObject *plane = &state->plane->object;
    const struct {
        const char *name;
        uint64_t value;
    } values[] = {
        {"FB_ID", state->framebuffer},         {"CRTC_ID", crtc->object.id},
        {"SRC_X", FIXED_POINT(state->from.x)}, {"SRC_Y", FIXED_POINT(state->from.y)},
        {"SRC_W", FIXED_POINT(state->from.w)}, {"SRC_H", FIXED_POINT(state->from.h)},
        {"CRTC_X", (uint64_t)state->to.x},     {"CRTC_Y", (uint64_t)state->to.y},
        {"CRTC_W", (uint64_t)state->to.w},     {"CRTC_H", (uint64_t)state->to.h},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(values); i++)
        set(request, plane, values[i].name, values[i].value);
    return (set(request, plane, "rotation", rotations[state->rotation / 90 % 4]) ||
            state->rotation == 0) &&
           (!state->is_yuv || set_colour(request, state->plane, state->colour));
}

static bool is_among(const KmsPlane *plane, const KmsPlaneState *states, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (states[i].plane == plane)
            return true;
    return false;
}

/* All that are on, but for those of the states. */
static void switch_planes_off(drmModeAtomicReq *request, const KmsCrtc *crtc,
                              const KmsPlaneState *states, size_t count) {
    for (unsigned i = 0; i < crtc->planes->len; i++) {
        const KmsPlane *plane = crtc->planes->pdata[i];
        if (plane->is_on && !is_among(plane, states, count)) {
            set(request, &plane->object, "FB_ID", 0);
            set(request, &plane->object, "CRTC_ID", 0);
        }
    }
}

static int submit(KmsCrtc *crtc, const KmsPlaneState *states, size_t count, uint32_t flags) {
    g_autoptr(drmModeAtomicReq) request = drmModeAtomicAlloc();
    if (!crtc->has_set_mode) {
        set(request, &crtc->connector, "link-status", DRM_MODE_LINK_STATUS_GOOD);
        set(request, &crtc->connector, "CRTC_ID", crtc->object.id);
        set(request, &crtc->object, "MODE_ID", crtc->mode_blob);
        set(request, &crtc->object, "ACTIVE", 1);
    }
    switch_planes_off(request, crtc, states, count);
    for (size_t i = 0; i < count; i++)
        if (!set_plane(request, crtc, &states[i]))
            return -EINVAL;
    return drmModeAtomicCommit(crtc->card, request, flags, NULL);
}

bool kms_crtc_test(KmsCrtc *crtc, const KmsPlaneState *states, size_t count) {
    uint32_t may_set_mode = crtc->has_set_mode ? 0 : DRM_MODE_ATOMIC_ALLOW_MODESET;
    return submit(crtc, states, count, DRM_MODE_ATOMIC_TEST_ONLY | may_set_mode) == 0;
}

static int wait_for_flip(const KmsCrtc *crtc) {
    int ready = 0;
    do
        ready = poll(&(struct pollfd){crtc->card, POLLIN, 0}, 1, FLIP_TIMEOUT_MS);
    while (ready < 0 && errno == EINTR);
    if (ready <= 0)
        return -ETIMEDOUT;
    drmHandleEvent(crtc->card, &(drmEventContext){.version = DRM_EVENT_CONTEXT_VERSION});
    return 0;
}

static void take_screen(KmsCrtc *crtc, drmModeCrtc *before) {
    crtc->before = before;
    if (before && before->mode_valid && before->buffer_id)
        crtc->console_framebuffer = before->buffer_id;
}

int kms_crtc_commit(KmsCrtc *crtc, const KmsPlaneState *states, size_t count, bool *has_set_mode) {
    drmModeCrtc *before = crtc->before ? NULL : drmModeGetCrtc(crtc->card, crtc->object.id);
    /* A screen that was lit while it was unplugged gets DVI, with no sound, until it is lit anew.
     */
    if (crtc->must_switch_off && before && before->mode_valid) {
        take_screen(crtc, g_steal_pointer(&before));
        kms_crtc_switch_off(crtc);
    }
    crtc->must_switch_off = false;
    bool sets_mode = !crtc->has_set_mode && submit(crtc, states, count, DRM_MODE_ATOMIC_TEST_ONLY);
    uint32_t flags =
        DRM_MODE_PAGE_FLIP_EVENT | (crtc->has_set_mode ? 0 : DRM_MODE_ATOMIC_ALLOW_MODESET);
    /* A blocking commit would hold the CRTC's lock until the refresh, and with it the main thread
     * as it moves the pointer. It is needed only behind a commit of the driver's own. */
    int result = submit(crtc, states, count, flags | DRM_MODE_ATOMIC_NONBLOCK);
    if (result == -EBUSY)
        result = submit(crtc, states, count, flags);
    if (result < 0) {
        drmModeFreeCrtc(before);
        return result;
    }
    if (before)
        take_screen(crtc, before);
    *has_set_mode = sets_mode;
    crtc->has_set_mode = true;
    for (unsigned i = 0; i < crtc->planes->len; i++) {
        KmsPlane *plane = crtc->planes->pdata[i];
        plane->is_on = is_among(plane, states, count);
    }
    return wait_for_flip(crtc);
}

bool kms_crtc_has_screen(const KmsCrtc *crtc) {
    drmModeConnector *connector = drmModeGetConnectorCurrent(crtc->card, crtc->connector.id);
    bool has_screen = connector && connector->connection == DRM_MODE_CONNECTED;
    drmModeFreeConnector(connector);
    return has_screen;
}

static void forget_state(KmsCrtc *crtc) {
    crtc->has_set_mode = false;
    for (unsigned i = 0; i < crtc->planes->len; i++)
        ((KmsPlane *)crtc->planes->pdata[i])->is_on = false;
}

/* Some drivers switch no CRTC off that still has an overlay on it. */
void kms_crtc_switch_off(KmsCrtc *crtc) {
    if (!crtc->before)
        return;
    g_autoptr(drmModeAtomicReq) request = drmModeAtomicAlloc();
    switch_planes_off(request, crtc, NULL, 0);
    set(request, &crtc->connector, "CRTC_ID", 0);
    set(request, &crtc->object, "MODE_ID", 0);
    set(request, &crtc->object, "ACTIVE", 0);
    /* A connector behind a DisplayPort hub no longer exists once it is unplugged. */
    if (drmModeAtomicCommit(crtc->card, request, DRM_MODE_ATOMIC_ALLOW_MODESET, NULL) < 0)
        drmModeSetCrtc(crtc->card, crtc->object.id, 0, 0, 0, NULL, 0, NULL);
    forget_state(crtc);
}

static bool show_framebuffer(KmsCrtc *crtc, uint32_t framebuffer, uint32_t x, uint32_t y,
                             drmModeModeInfo *mode) {
    return framebuffer && drmModeSetCrtc(crtc->card, crtc->object.id, framebuffer, x, y,
                                         &crtc->connector.id, 1, mode) == 0;
}

void kms_crtc_restore(KmsCrtc *crtc) {
    drmModeCrtc *before = crtc->before;
    bool is_restored =
        before && kms_crtc_has_screen(crtc) &&
        (before->mode_valid
             ? show_framebuffer(crtc, before->buffer_id, before->x, before->y, &before->mode)
             : show_framebuffer(crtc, crtc->console_framebuffer, 0, 0, &crtc->mode));
    if (!is_restored)
        kms_crtc_switch_off(crtc);
    drmModeFreeCrtc(g_steal_pointer(&crtc->before));
    forget_state(crtc);
}
