#include "player/output/kms/screens.h"

#include <math.h>
#include <string.h>
#include <xf86drm.h>

#include "base/text.h"

/* Few streams are larger, and a 4K television scales far better than our processor would. */
#define MIN_USEFUL_WIDTH 1920
#define MIN_USEFUL_HEIGHT 1080
/* 3440x1440 and 2560x1080 are both sold as 21:9. */
#define SHAPE_TOLERANCE 0.02
#define SOURCE_RATE 60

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
    const drmModeModeInfo *chosen = preferred;
    for (int i = 0; i < connector->count_modes; i++) {
        const drmModeModeInfo *mode = &connector->modes[i];
        double stretch = (double)mode->hdisplay * preferred->vdisplay / MAX(mode->vdisplay, 1) /
                         MAX(preferred->hdisplay, 1);
        if (mode->hdisplay >= MIN_USEFUL_WIDTH && mode->vdisplay >= MIN_USEFUL_HEIGHT &&
            mode->hdisplay < chosen->hdisplay && fabs(stretch - 1) < SHAPE_TOLERANCE &&
            merit_of(mode, preferred) > 0)
            chosen = mode;
    }
    return best_of_size(connector, chosen->hdisplay, chosen->vdisplay);
}

bool kms_card_has_driver(int card, const char *name) {
    drmVersion *version = drmGetVersion(card);
    bool matches = version && (!name || strcmp(version->name, name) == 0);
    drmFreeVersion(version);
    return matches;
}

int kms_connector_find_property(int card, const drmModeConnector *connector, const char *name) {
    int found = -1;
    for (int i = 0; connector && i < connector->count_props && found < 0; i++) {
        drmModePropertyRes *property = drmModeGetProperty(card, connector->props[i]);
        found = property && strcmp(property->name, name) == 0 ? i : -1;
        drmModeFreeProperty(property);
    }
    return found;
}

static uint64_t read_property(int card, const drmModeConnector *connector, const char *name) {
    int index = kms_connector_find_property(card, connector, name);
    return index < 0 ? 0 : connector->prop_values[index];
}

static GBytes *read_edid(int card, const drmModeConnector *connector) {
    uint32_t id = (uint32_t)read_property(card, connector, "EDID");
    drmModePropertyBlobRes *blob = id ? drmModeGetPropertyBlob(card, id) : NULL;
    GBytes *edid = blob ? g_bytes_new(blob->data, blob->length) : NULL;
    drmModeFreePropertyBlob(blob);
    return edid;
}

static bool is_built_in(uint32_t type) {
    return type == DRM_MODE_CONNECTOR_eDP || type == DRM_MODE_CONNECTOR_LVDS ||
           type == DRM_MODE_CONNECTOR_DSI || type == DRM_MODE_CONNECTOR_DPI ||
           type == DRM_MODE_CONNECTOR_SPI;
}

static KmsScreen read_screen(int card, const drmModeConnector *connector) {
    const char *type = drmModeGetConnectorTypeName(connector->connector_type);
    KmsScreen screen = {
        .connector = connector->connector_id,
        .is_built_in = is_built_in(connector->connector_type),
        .needs_mode_set = read_property(card, connector, "link-status") == DRM_MODE_LINK_STATUS_BAD,
        .mode = *choose_mode(connector),
        .edid = read_edid(card, connector),
    };
    g_snprintf(screen.name, sizeof screen.name, "%s-%u", type ? type : "Unknown",
               connector->connector_type_id);
    return screen;
}

static void clear_screen(void *screen) {
    g_clear_pointer(&((KmsScreen *)screen)->edid, g_bytes_unref);
}

GArray *kms_screens_list(int card, bool probes) {
    GArray *screens = g_array_new(FALSE, FALSE, sizeof(KmsScreen));
    g_array_set_clear_func(screens, clear_screen);
    drmModeRes *resources = drmModeGetResources(card);
    for (int i = 0; resources && i < resources->count_connectors; i++) {
        drmModeConnector *connector = (probes ? drmModeGetConnector : drmModeGetConnectorCurrent)(
            card, resources->connectors[i]);
        if (connector && connector->connection == DRM_MODE_CONNECTED &&
            connector->count_modes > 0) {
            KmsScreen screen = read_screen(card, connector);
            g_array_append_val(screens, screen);
        }
        drmModeFreeConnector(connector);
    }
    drmModeFreeResources(resources);
    return screens;
}

int kms_screen_merit(const KmsScreen *screen, const char *name) {
    return !screen ? 0 : text_is(screen->name, name) ? 3 : screen->is_built_in ? 1 : 2;
}

const KmsScreen *kms_screens_choose(const GArray *screens, const char *name, uint32_t current) {
    const KmsScreen *best = NULL;
    for (unsigned i = 0; i < screens->len; i++) {
        const KmsScreen *each = &g_array_index(screens, KmsScreen, i);
        if (kms_screen_merit(each, name) + (each->connector == current) >
            kms_screen_merit(best, name))
            best = each;
    }
    return best;
}
