/* The console, through KMS. It finds the card, its connected output and the mode. Pictures go
 * to planes or, where the driver is not atomic or the user asks for it, through
 * kmssink. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <string.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#include "base/failure.h"
#include "base/log.h"
#include "player/output/backend.h"
#include "player/output/kms/input.h"
#include "player/output/kms/planes.h"
#include "player/output/kms/screens.h"
#include "player/pipeline/pipeline.h"

typedef struct {
    Backend base;
    char *driver_name; /* that the card must have, or NULL */
    char *path;
    OwnedFd card;
    bool is_atomic;
    uint32_t connector_id;
    int merit; /* of the screen */
    ConsoleInput *input;
    drmModeModeInfo mode;
    KmsCursor *cursor;
} KmsBackend;

static void take_screen(KmsBackend *self, const KmsScreen *screen) {
    const drmModeModeInfo *mode = &screen->mode;
    self->connector_id = screen->connector;
    self->mode = *mode;
    self->base.mode = (WfdMode){mode->hdisplay, mode->vdisplay, mode->vrefresh};
    g_strlcpy(self->base.connector, screen->name, sizeof self->base.connector);
    size_t size = 0;
    const void *edid = screen->edid ? g_bytes_get_data(screen->edid, &size) : NULL;
    backend_set_edid(&self->base, edid, size);
}

static bool is_same_edid(GBytes *one, GBytes *other) {
    return one && other ? g_bytes_equal(one, other) : one == other;
}

/* While no screen is connected, the last one's mode and EDID stand: it is most likely a television
 * in standby. The mode is set again when it returns. */
static void describe(Backend *backend) {
    KmsBackend *self = (KmsBackend *)backend;
    g_autoptr(GArray) screens = kms_screens_list(self->card, true);
    const KmsScreen *screen =
        kms_screens_choose(screens, backend->options.screen, self->connector_id);
    bool has_changed = backend->is_unplugged != !screen;
    backend->is_unplugged = !screen;
    self->merit = kms_screen_merit(screen, backend->options.screen);
    if (screen) {
        g_autoptr(GBytes) edid = backend->edid ? g_bytes_ref(backend->edid) : NULL;
        bool is_other = screen->connector != self->connector_id;
        take_screen(self, screen);
        is_other |= !is_same_edid(edid, backend->edid);
        has_changed |= is_other;
        bool needs_scene =
            backend->drawing && kms_planes_set_screen(backend, self->connector_id, &self->mode,
                                                      has_changed || screen->needs_mode_set);
        backend_set_area(backend, backend->mode.width, backend->mode.height);
        if (needs_scene)
            backend_tell(backend, BACKEND_EXPOSED);
    }
    if (has_changed)
        backend_tell(backend, BACKEND_SCREEN_CHANGED);
}

static bool set_up_sink(Backend *backend, GstElement *element) {
    KmsBackend *self = (KmsBackend *)backend;
    if (!element_is(element, "kmssink"))
        return false;
    gboolean sets_mode = FALSE;
    int connector_id = -1;
    g_object_get(element, "force-modesetting", &sets_mode, "connector-id", &connector_id, NULL);
    if (GST_STATE(element) == GST_STATE_NULL) {
        /* We hold the card, so the sink could not draw on it through a descriptor of its own. */
        g_object_set(element, "driver-name", NULL, "bus-id", NULL, "fd", self->card, NULL);
        if (connector_id < 0)
            g_object_set(element, "connector-id", (int)self->connector_id, NULL);
        /* On an atomic driver, setting the plane has waited for the refresh already. */
        if (!sets_mode && self->is_atomic)
            element_try_set(element, "skip-vsync", "true");
    }
    return sets_mode;
}

/* kmssink has put the text console back by now. Without DRM master, a desktop can start. */
static void set_visible(Backend *backend, bool visible) {
    KmsBackend *self = (KmsBackend *)backend;
    if (!visible && backend->drawing)
        kms_planes_hide(backend);
    if (!visible)
        drmDropMaster(self->card);
    else if (drmSetMaster(self->card) < 0)
        failure_log(LOG_WARNING, FAILURE(FAILURE_SCREEN_TAKEN));
    /* Only the master can have the connectors probed. */
    else if (backend->is_unplugged)
        backend_tell(backend, BACKEND_PLUGGED);
}

static void set_power(Backend *backend, bool on) {
    KmsBackend *self = (KmsBackend *)backend;
    drmModeConnector *connector = drmModeGetConnectorCurrent(self->card, self->connector_id);
    int index = kms_connector_find_property(self->card, connector, "DPMS");
    if (index >= 0)
        drmModeConnectorSetProperty(self->card, self->connector_id, connector->props[index],
                                    on ? DRM_MODE_DPMS_ON : DRM_MODE_DPMS_OFF);
    drmModeFreeConnector(connector);
}

static void follow_claims(Backend *backend) {
    KmsBackend *self = (KmsBackend *)backend;
    if (self->input)
        console_input_grab(self->input, backend->device_claims);
    if (!(backend->device_claims & backend->pointer_claims) && kms_cursor_hide_arrow(self->cursor))
        backend_tell(backend, BACKEND_EXPOSED);
}

/* The pointer appears only once a mouse has moved, so a touch screen has none. */
static void on_pointer_moved(Backend *backend) {
    KmsBackend *self = (KmsBackend *)backend;
    unsigned rotation = backend->options.rotation;
    Point tip = placement_turn(backend->seat.pointer, backend_upright_size(backend), rotation);
    /* The picture is then shown again, in a way that leaves room for the arrow. */
    if (backend->device_claims & backend->pointer_claims &&
        kms_cursor_show_arrow(self->cursor, self->connector_id, tip, rotation))
        backend_tell(backend, BACKEND_EXPOSED);
}

static void close_backend(Backend *backend) {
    KmsBackend *self = (KmsBackend *)backend;
    g_clear_pointer(&self->input, console_input_free);
    if (backend->drawing)
        kms_planes_deinit(backend);
    g_clear_pointer(&self->cursor, kms_cursor_free);
    fd_close(&self->card);
    g_free(self->driver_name);
    g_free(self->path);
    g_free(self);
}

/* A card that has a screen, and that no other program drives. */
typedef struct {
    char *path;
    OwnedFd fd;
    GArray *screens;
} Card;

static void free_card(void *data) {
    Card *card = data;
    fd_close(&card->fd);
    g_free(card->path);
    g_array_unref(card->screens);
    g_free(card);
}

/* Returns why the card will not do. */
static FailureCode add_card(GPtrArray *cards, const char *path, const char *driver_name) {
    g_auto(OwnedFd) fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        return FAILURE_GRAPHICS_CARD_FORBIDDEN;
    g_autoptr(GArray) screens =
        kms_card_has_driver(fd, driver_name) ? kms_screens_list(fd, true) : NULL;
    if (!screens || screens->len == 0)
        return FAILURE_NO_SCREEN;
    if (!drmIsMaster(fd))
        return FAILURE_SCREEN_TAKEN;
    drmDropMaster(fd);
    Card card = {g_strdup(path), g_steal_fd(&fd), g_steal_pointer(&screens)};
    g_ptr_array_add(cards, g_memdup2(&card, sizeof card));
    return FAILURE_NONE;
}

/* All but the one that is in use. The obstacle says why there are none. */
static GPtrArray *open_cards(const KmsBackend *self, FailureCode *obstacle) {
    GPtrArray *cards = g_ptr_array_new_with_free_func(free_card);
    glob_t paths;
    size_t count = glob("/dev/dri/card*", 0, NULL, &paths) == 0 ? paths.gl_pathc : 0;
    *obstacle = FAILURE_NO_GRAPHICS_CARD;
    for (size_t i = 0; i < count; i++) {
        if (g_strcmp0(paths.gl_pathv[i], self->path) == 0)
            continue;
        FailureCode code = add_card(cards, paths.gl_pathv[i], self->driver_name);
        *obstacle = *obstacle == FAILURE_SCREEN_TAKEN ? *obstacle : code;
    }
    globfree(&paths);
    return cards;
}

static int merit_of_card(const Card *card, const char *wanted) {
    return card ? kms_screen_merit(kms_screens_choose(card->screens, wanted, 0), wanted) : 0;
}

static Card *choose_card(const GPtrArray *cards, const char *wanted) {
    Card *best = NULL;
    for (unsigned i = 0; i < cards->len; i++)
        if (merit_of_card(cards->pdata[i], wanted) > merit_of_card(best, wanted))
            best = cards->pdata[i];
    return best;
}

static bool is_outdone(Backend *backend) {
    const KmsBackend *self = (KmsBackend *)backend;
    const char *wanted = backend->options.screen;
    g_autoptr(GPtrArray) cards = open_cards(self, &(FailureCode){0});
    return merit_of_card(choose_card(cards, wanted), wanted) > self->merit;
}

static void add_screens(const GArray *screens, uint32_t in_use, GVariantBuilder *outputs) {
    for (unsigned i = 0; i < screens->len; i++) {
        const KmsScreen *each = &g_array_index(screens, KmsScreen, i);
        backend_add_screen(outputs, each->name, each->edid,
                           (WfdMode){each->mode.hdisplay, each->mode.vdisplay, each->mode.vrefresh},
                           each->connector == in_use);
    }
}

static void list_screens(Backend *backend, GVariantBuilder *outputs) {
    const KmsBackend *self = (KmsBackend *)backend;
    g_autoptr(GArray) screens = kms_screens_list(self->card, false);
    add_screens(screens, self->connector_id, outputs);
    g_autoptr(GPtrArray) cards = open_cards(self, &(FailureCode){0});
    for (unsigned i = 0; i < cards->len; i++)
        add_screens(((const Card *)cards->pdata[i])->screens, 0, outputs);
}

Backend *kms_backend_open(const char *driver_name, bool draws, const BackendOptions *options,
                          GError **error) {
    static const OutputDriver driver = {.name = "kms",
                                        .is_console = true,
                                        .prepare = kms_planes_prepare,
                                        .present = kms_planes_present,
                                        .move_pointer = kms_planes_move_pointer,
                                        .stop = kms_planes_stop,
                                        .set_visible = set_visible,
                                        .set_power = set_power,
                                        .free = close_backend,
                                        .describe = describe,
                                        .follow_claims = follow_claims,
                                        .set_up_sink = set_up_sink,
                                        .is_outdone = is_outdone,
                                        .list_screens = list_screens};
    KmsBackend *self = g_new(KmsBackend, 1);
    *self = (KmsBackend){
        .base = backend_new(&driver, options), .driver_name = g_strdup(driver_name), .card = -1};
    self->base.scaler = "plane";
    self->base.obstacle_to_yuv = FAILURE_NO_VIDEO_PLANE;
    self->base.refusal = FAILURE_CARD_REFUSES_PICTURE;

    FailureCode obstacle = FAILURE_NONE;
    g_autoptr(GPtrArray) cards = open_cards(self, &obstacle);
    Card *card = choose_card(cards, options->screen);
    if (!card) {
        failure_to_error(error, FAILURE(obstacle));
        backend_free(&self->base);
        return NULL;
    }
    self->card = g_steal_fd(&card->fd);
    self->path = g_strdup(card->path);
    self->merit = merit_of_card(card, options->screen);
    take_screen(self, kms_screens_choose(card->screens, options->screen, 0));
    self->cursor = kms_cursor_new(self->card);
    self->is_atomic = drmSetClientCap(self->card, DRM_CLIENT_CAP_ATOMIC, 1) == 0;
    if (draws && !(self->is_atomic && kms_planes_init(&self->base, self->card, self->cursor,
                                                      self->connector_id, &self->mode))) {
        self->base.sink = "kmssink force-modesetting=true";
        self->base.obstacle = FAILURE_CARD_NOT_ATOMIC;
    }
    /* In atomic mode, kmssink would be shown other planes than it expects. */
    if (!self->base.drawing)
        drmSetClientCap(self->card, DRM_CLIENT_CAP_ATOMIC, 0);
    self->base.width = self->base.mode.width;
    self->base.height = self->base.mode.height;
    Size area = backend_upright_size(&self->base);
    self->base.seat = (Seat){.focused = true, .pointer = {area.width / 2, area.height / 2}};
    self->input = console_input_new(&self->base, on_pointer_moved);
    return &self->base;
}
