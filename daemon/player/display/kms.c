/* The console, through KMS. It finds the card, its connected output and the mode. Pictures go
 * through our own surface or, where the driver is not atomic or the user asks for it, through
 * kmssink. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <math.h>
#include <string.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#include "base/failure.h"
#include "base/log.h"
#include "player/display/display.h"
#include "player/input/console-input.h"
#include "player/playback/pipeline.h"
#include "player/surface/kms-surface.h"

/* No stream is larger. A 4K television scales far better than our processor would. */
#define MAX_USEFUL_WIDTH 1920
#define SOURCE_RATE 60

typedef struct {
    Output base;
    OwnedFd card;
    bool is_atomic;
    uint32_t connector_id;
    ConsoleInput *input;
    drmModeModeInfo mode;
    KmsCursor *cursor;
} KmsDisplay;

/* Sources send 30 or 60 pictures a second, which move evenly only at a multiple of 60 Hz. A screen
 * may list faster modes than it prefers, which its cable need not carry. */
static double merit_of(const drmModeModeInfo *mode, const drmModeModeInfo *preferred) {
    if (mode->flags & DRM_MODE_FLAG_INTERLACE || !mode->htotal || !mode->vtotal)
        return 0;
    double hertz = 1000.0 * mode->clock / mode->htotal / mode->vtotal;
    if (mode->vrefresh > MAX(preferred->vrefresh, SOURCE_RATE))
        return 1 / hertz;
    /* 60 Hz comes before 59.94. */
    double multiple = round(hertz / SOURCE_RATE) * SOURCE_RATE;
    return fabs(hertz - multiple) < 0.5 ? 1000 + multiple - fabs(hertz - multiple) : hertz;
}

static const drmModeModeInfo *best_of_size(const drmModeConnector *connector, unsigned width,
                                           unsigned height) {
    const drmModeModeInfo *best = NULL;
    for (int i = 0; i < connector->count_modes; i++) {
        const drmModeModeInfo *mode = &connector->modes[i];
        if (mode->hdisplay == width && mode->vdisplay == height &&
            (!best || merit_of(mode, connector->modes) > merit_of(best, connector->modes)))
            best = mode;
    }
    return best;
}

static const drmModeModeInfo *choose_mode(const drmModeConnector *connector) {
    /* The kernel lists the preferred mode first. */
    const drmModeModeInfo *preferred = connector->modes;
    const drmModeModeInfo *smaller =
        preferred->hdisplay > MAX_USEFUL_WIDTH ? best_of_size(connector, 1920, 1080) : NULL;
    return smaller ? smaller : best_of_size(connector, preferred->hdisplay, preferred->vdisplay);
}

/* The property's index among the connector's properties, or -1. */
static int find_property(const KmsDisplay *self, const drmModeConnector *connector,
                         const char *name) {
    int found = -1;
    for (int i = 0; connector && i < connector->count_props && found < 0; i++) {
        drmModePropertyRes *property = drmModeGetProperty(self->card, connector->props[i]);
        found = property && strcmp(property->name, name) == 0 ? i : -1;
        drmModeFreeProperty(property);
    }
    return found;
}

static void read_edid(KmsDisplay *self, const drmModeConnector *connector) {
    int index = find_property(self, connector, "EDID");
    drmModePropertyBlobRes *blob =
        index < 0 ? NULL
                  : drmModeGetPropertyBlob(self->card, (uint32_t)connector->prop_values[index]);
    display_set_edid(&self->base, blob ? blob->data : NULL, blob ? blob->length : 0);
    drmModeFreePropertyBlob(blob);
}

static bool find_connector(KmsDisplay *self) {
    drmModeRes *resources = drmModeGetResources(self->card);
    bool found = false;
    for (int i = 0; resources && i < resources->count_connectors && !found; i++) {
        drmModeConnector *connector = drmModeGetConnector(self->card, resources->connectors[i]);
        found =
            connector && connector->connection == DRM_MODE_CONNECTED && connector->count_modes > 0;
        if (found) {
            const drmModeModeInfo *mode = choose_mode(connector);
            const char *type = drmModeGetConnectorTypeName(connector->connector_type);
            self->connector_id = connector->connector_id;
            self->mode = *mode;
            self->base.mode = (WfdMode){mode->hdisplay, mode->vdisplay, mode->vrefresh};
            g_snprintf(self->base.connector, sizeof self->base.connector, "%s-%u",
                       type ? type : "Unknown", connector->connector_type_id);
            read_edid(self, connector);
        }
        drmModeFreeConnector(connector);
    }
    drmModeFreeResources(resources);
    return found;
}

static void describe(Output *output) {
    KmsDisplay *self = (KmsDisplay *)output;
    if (!find_connector(self))
        return;
    bool needs_picture =
        output->surface && kms_surface_set_screen(output->surface, self->connector_id, &self->mode);
    if (output->width != output->mode.width || output->height != output->mode.height)
        display_set_area(output, output->mode.width, output->mode.height);
    else if (needs_picture)
        output->options.callback(output->options.data, DISPLAY_RESIZED);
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
}

static void set_power(Output *output, bool on) {
    KmsDisplay *self = (KmsDisplay *)output;
    drmModeConnector *connector = drmModeGetConnectorCurrent(self->card, self->connector_id);
    int index = find_property(self, connector, "DPMS");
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
    g_free(self);
}

static bool has_driver(int card, const char *name) {
    drmVersion *version = drmGetVersion(card);
    bool matches = version && (!name || strcmp(version->name, name) == 0);
    drmFreeVersion(version);
    return matches;
}

/* Returns why the card will not do. */
static FailureCode try_card(KmsDisplay *self, const char *path, const char *driver_name) {
    fd_close(&self->card);
    self->card = open(path, O_RDWR | O_CLOEXEC);
    if (self->card < 0)
        return FAILURE_GRAPHICS_CARD_FORBIDDEN;
    if (!has_driver(self->card, driver_name) || !find_connector(self))
        return FAILURE_NO_SCREEN;
    if (!drmIsMaster(self->card))
        return FAILURE_SCREEN_TAKEN;
    drmDropMaster(self->card);
    return FAILURE_NONE;
}

Output *display_kms_open(const char *driver_name, bool with_surface, const DisplayOptions *options,
                         GError **error) {
    static const DisplayDriver driver = {"kms",       true,        describe,      default_sink,
                                         set_up_sink, set_visible, close_display, follow_claims,
                                         NULL,        set_power};
    KmsDisplay *self = g_new0(KmsDisplay, 1);
    self->base = (Output){.driver = &driver, .options = *options};
    self->card = -1;

    FailureCode obstacle = FAILURE_NO_GRAPHICS_CARD;
    glob_t cards;
    if (glob("/dev/dri/card*", 0, NULL, &cards) == 0)
        for (size_t i = 0; i < cards.gl_pathc && obstacle; i++)
            obstacle = try_card(self, cards.gl_pathv[i], driver_name);
    globfree(&cards);
    if (obstacle) {
        failure_to_error(error, FAILURE(obstacle));
        display_free(&self->base);
        return NULL;
    }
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
