/* The console, through KMS. It finds the card, its connected output and the mode. Pictures go
 * through our own surface or, where the driver is not atomic or the user asks for it, through
 * kmssink. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <string.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#include "base/failure.h"
#include "base/log.h"
#include "player/display/display.h"
#include "player/display/kms-screens.h"
#include "player/input/console-input.h"
#include "player/playback/pipeline.h"
#include "player/surface/kms-surface.h"

typedef struct {
    Output base;
    char *driver_name; /* that the card must have, or NULL */
    char *path;
    OwnedFd card;
    bool is_atomic;
    uint32_t connector_id;
    int merit; /* of the screen */
    ConsoleInput *input;
    drmModeModeInfo mode;
    KmsCursor *cursor;
} KmsDisplay;

static void take_screen(KmsDisplay *self, const KmsScreen *screen) {
    const drmModeModeInfo *mode = &screen->mode;
    self->connector_id = screen->connector;
    self->mode = *mode;
    self->base.mode = (WfdMode){mode->hdisplay, mode->vdisplay, mode->vrefresh};
    g_strlcpy(self->base.connector, screen->name, sizeof self->base.connector);
    size_t size = 0;
    const void *edid = screen->edid ? g_bytes_get_data(screen->edid, &size) : NULL;
    display_set_edid(&self->base, edid, size);
}

static bool is_same_edid(GBytes *one, GBytes *other) {
    return one && other ? g_bytes_equal(one, other) : one == other;
}

/* While no screen is connected, the last one's mode and EDID stand: it is most likely a television
 * in standby. Drivers bring the same screen back by themselves. */
static void describe(Output *output) {
    KmsDisplay *self = (KmsDisplay *)output;
    g_autoptr(GArray) screens = kms_screens_list(self->card, true);
    const KmsScreen *screen =
        kms_screens_choose(screens, output->options.screen, self->connector_id);
    bool has_changed = output->is_unplugged != !screen;
    output->is_unplugged = !screen;
    self->merit = kms_screen_merit(screen, output->options.screen);
    if (screen) {
        g_autoptr(GBytes) edid = output->edid ? g_bytes_ref(output->edid) : NULL;
        bool is_other = screen->connector != self->connector_id;
        take_screen(self, screen);
        is_other |= !is_same_edid(edid, output->edid);
        has_changed |= is_other;
        bool needs_picture =
            output->surface &&
            kms_surface_set_screen(output->surface, self->connector_id, &self->mode,
                                   is_other || screen->needs_mode_set);
        if (output->width != output->mode.width || output->height != output->mode.height)
            display_set_area(output, output->mode.width, output->mode.height);
        else if (needs_picture)
            output->options.callback(output->options.data, DISPLAY_RESIZED);
    }
    if (has_changed)
        output->options.callback(output->options.data, DISPLAY_SCREEN_CHANGED);
}

static const char *default_sink(Output *output) {
    return "kmssink force-modesetting=true";
}

static bool set_up_sink(Output *output, GstElement *element) {
    KmsDisplay *self = (KmsDisplay *)output;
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
static void set_visible(Output *output, bool visible) {
    KmsDisplay *self = (KmsDisplay *)output;
    if (!visible && output->surface)
        kms_surface_hide(output->surface);
    if (!visible)
        drmDropMaster(self->card);
    else if (drmSetMaster(self->card) < 0)
        failure_log(LOG_WARNING, FAILURE(FAILURE_SCREEN_TAKEN));
    /* Only the master can have the connectors probed. */
    else if (output->is_unplugged)
        output->options.callback(output->options.data, DISPLAY_PLUGGED);
}

static void set_power(Output *output, bool on) {
    KmsDisplay *self = (KmsDisplay *)output;
    drmModeConnector *connector = drmModeGetConnectorCurrent(self->card, self->connector_id);
    int index = kms_connector_find_property(self->card, connector, "DPMS");
    if (index >= 0)
        drmModeConnectorSetProperty(self->card, self->connector_id, connector->props[index],
                                    on ? DRM_MODE_DPMS_ON : DRM_MODE_DPMS_OFF);
    drmModeFreeConnector(connector);
}

static void follow_claims(Output *output) {
    KmsDisplay *self = (KmsDisplay *)output;
    if (self->input)
        console_input_grab(self->input, output->device_claims);
    if (!(output->device_claims & output->pointer_claims))
        kms_cursor_hide_arrow(self->cursor);
}

/* The pointer appears only once a mouse has moved, so a touch screen has none. */
static void on_pointer_moved(Output *output) {
    KmsDisplay *self = (KmsDisplay *)output;
    unsigned rotation = output->options.rotation;
    Point tip = placement_turn(output->seat.pointer, display_upright_size(output), rotation);
    /* The picture is then shown again, in a way that leaves room for the arrow. */
    if (output->device_claims & output->pointer_claims &&
        kms_cursor_show_arrow(self->cursor, self->connector_id, tip, rotation))
        output->options.callback(output->options.data, DISPLAY_RESIZED);
}

static void close_display(Output *output) {
    KmsDisplay *self = (KmsDisplay *)output;
    g_clear_pointer(&self->input, console_input_free);
    g_clear_pointer(&output->surface, kms_surface_free);
    g_clear_pointer(&self->cursor, kms_cursor_free);
    fd_close(&self->card);
    g_free(self->driver_name);
    g_free(self->path);
    g_free(self);
}

static bool has_driver(int card, const char *name) {
    drmVersion *version = drmGetVersion(card);
    bool matches = version && (!name || strcmp(version->name, name) == 0);
    drmFreeVersion(version);
    return matches;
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
    g_autoptr(GArray) screens = has_driver(fd, driver_name) ? kms_screens_list(fd, true) : NULL;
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
static GPtrArray *open_cards(const KmsDisplay *self, FailureCode *obstacle) {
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

static bool is_outdone(Output *output) {
    const KmsDisplay *self = (KmsDisplay *)output;
    const char *wanted = output->options.screen;
    g_autoptr(GPtrArray) cards = open_cards(self, &(FailureCode){0});
    return merit_of_card(choose_card(cards, wanted), wanted) > self->merit;
}

static void add_screens(const GArray *screens, uint32_t in_use, GVariantBuilder *outputs) {
    for (unsigned i = 0; i < screens->len; i++) {
        const KmsScreen *each = &g_array_index(screens, KmsScreen, i);
        display_add_screen(outputs, each->name, each->edid,
                           (WfdMode){each->mode.hdisplay, each->mode.vdisplay, each->mode.vrefresh},
                           each->connector == in_use);
    }
}

static void list_screens(Output *output, GVariantBuilder *outputs) {
    const KmsDisplay *self = (KmsDisplay *)output;
    g_autoptr(GArray) screens = kms_screens_list(self->card, false);
    add_screens(screens, self->connector_id, outputs);
    g_autoptr(GPtrArray) cards = open_cards(self, &(FailureCode){0});
    for (unsigned i = 0; i < cards->len; i++)
        add_screens(((const Card *)cards->pdata[i])->screens, 0, outputs);
}

Output *display_kms_open(const char *driver_name, bool with_surface, const DisplayOptions *options,
                         GError **error) {
    static const DisplayDriver driver = {
        "kms",         true, describe,  default_sink, set_up_sink, set_visible, close_display,
        follow_claims, NULL, set_power, NULL,         is_outdone,  list_screens};
    KmsDisplay *self = g_new(KmsDisplay, 1);
    *self =
        (KmsDisplay){{.driver = &driver, .options = *options}, g_strdup(driver_name), .card = -1};

    FailureCode obstacle = FAILURE_NONE;
    g_autoptr(GPtrArray) cards = open_cards(self, &obstacle);
    Card *card = choose_card(cards, options->screen);
    if (!card) {
        failure_to_error(error, FAILURE(obstacle));
        display_free(&self->base);
        return NULL;
    }
    self->card = g_steal_fd(&card->fd);
    self->path = g_strdup(card->path);
    self->merit = merit_of_card(card, options->screen);
    take_screen(self, kms_screens_choose(card->screens, options->screen, 0));
    self->cursor = kms_cursor_new(self->card);
    self->is_atomic = drmSetClientCap(self->card, DRM_CLIENT_CAP_ATOMIC, 1) == 0;
    if (with_surface && self->is_atomic)
        self->base.surface = kms_surface_new(self->card, self->cursor, self->connector_id,
                                             &self->mode, options->rotation);
    /* In atomic mode, kmssink would be shown other planes than it expects. */
    if (!self->base.surface)
        drmSetClientCap(self->card, DRM_CLIENT_CAP_ATOMIC, 0);
    self->base.width = self->base.mode.width;
    self->base.height = self->base.mode.height;
    Size area = display_upright_size(&self->base);
    self->base.seat = (Seat){.focused = true, .pointer = {area.width / 2, area.height / 2}};
    self->input = console_input_new(&self->base, on_pointer_moved);
    return &self->base;
}
