/* Chooses the back end, and holds what the drivers share. */
#include "player/output/backend.h"

#include <gst/video/videooverlay.h>

#include "base/player-protocol.h"
#include "base/text.h"
#include "player/picture/picture.h"
#include "player/pipeline/pipeline.h"

static bool has_variable(const char *name) {
    const char *value = g_getenv(name);
    return value && *value;
}

bool backend_has_desktop(void) {
    return has_variable("WAYLAND_DISPLAY") || has_variable("DISPLAY");
}

static Backend *open_any(const BackendOptions *options, GError **error) {
    g_autoptr(GError) cause = NULL;
    Backend *backend = NULL;
    if (has_variable("WAYLAND_DISPLAY"))
        backend = wayland_backend_open(NULL, true, options, &cause);
    if (!backend && has_variable("DISPLAY"))
        backend = x11_backend_open(NULL, true, options, cause ? NULL : &cause);
    /* Within a desktop the console belongs to the compositor, even if that did not answer. */
    if (!backend && !cause)
        backend = kms_backend_open(NULL, true, options, &cause);
    if (!backend)
        g_propagate_error(error, g_steal_pointer(&cause));
    return backend;
}

static char *get_string(GstElement *element, const char *property) {
    char *value = NULL;
    g_object_get(element, property, &value, NULL);
    return value;
}

static Backend *open_for_element(GstElement *element, const BackendOptions *options,
                                 GError **error) {
    if (element_is(element, "waylandsink")) {
        g_autofree char *name = get_string(element, "display");
        return wayland_backend_open(name, false, options, error);
    }
    if (element_is(element, "ximagesink") || element_is(element, "xvimagesink")) {
        g_autofree char *name = get_string(element, "display");
        return x11_backend_open(name, false, options, error);
    }
    if (element_is(element, "kmssink")) {
        g_autofree char *name = get_string(element, "driver-name");
        return kms_backend_open(name, false, options, error);
    }
    /* Sinks such as glimagesink choose for themselves, and prefer Wayland where there is one. */
    bool takes_window = GST_IS_VIDEO_OVERLAY(element) || element_is(element, "autovideosink");
    if (takes_window && has_variable("DISPLAY") && !has_variable("WAYLAND_DISPLAY"))
        return x11_backend_open(NULL, false, options, error);
    return NULL;
}

Backend *backend_open(const char *sink, const BackendOptions *options, GError **error) {
    if (text_is(sink, "auto"))
        return open_any(options, error);

    GstElement *floating =
        gst_parse_bin_from_description_full(sink, FALSE, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
    if (!floating)
        return NULL;
    g_autoptr(GstElement) bin = gst_object_ref_sink(floating);
    g_autoptr(GPtrArray) elements = bin_list_elements(bin);
    g_autoptr(GError) cause = NULL;
    Backend *backend = NULL;
    for (unsigned i = 0; i < elements->len && !backend && !cause; i++)
        backend = open_for_element(elements->pdata[i], options, &cause);
    if (cause)
        g_propagate_error(error, g_steal_pointer(&cause));
    return backend;
}

Backend backend_new(const OutputDriver *driver, const BackendOptions *options) {
    return (Backend){.driver = driver,
                     .options = *options,
                     .dma_formats = g_array_new(FALSE, FALSE, sizeof(DrmFormat))};
}

void backend_free(Backend *backend) {
    G_GNUC_UNUSED g_autoptr(GArray) dma_formats = backend->dma_formats;
    g_clear_pointer(&backend->edid, g_bytes_unref);
    backend->driver->free(backend);
}

void backend_tell(const Backend *backend, BackendEvent event) {
    backend->options.callback(backend->options.data, event);
}

static EdidFacts facts_of(GBytes *edid) {
    size_t size = 0;
    const uint8_t *data = edid ? g_bytes_get_data(edid, &size) : NULL;
    return edid_read(data, size);
}

EdidFacts backend_edid_facts(const Backend *backend) {
    return facts_of(backend ? backend->edid : NULL);
}

void backend_add_screen(GVariantBuilder *outputs, const char *name, GBytes *edid, WfdMode mode,
                        bool is_in_use) {
    EdidFacts facts = facts_of(edid);
    g_autofree char *clean_name = text_clean(name, 64);
    g_autofree char *model = text_clean(g_strchomp(facts.name), 64);
    g_autofree char *description =
        g_strdup_printf("%s%s%ux%u%s", model, *model ? ", " : "", mode.width, mode.height,
                        facts.has_sound ? ", with sound" : "");
    g_variant_builder_add_value(outputs,
                                player_output_fields("screen", clean_name, description, is_in_use));
}

void backend_list_screens(Backend *backend, GVariantBuilder *outputs) {
    if (backend->driver->list_screens)
        backend->driver->list_screens(backend, outputs);
    else
        backend_add_screen(outputs, *backend->connector ? backend->connector : "auto",
                           backend->edid, backend->mode, true);
}

void backend_set_visible(Backend *backend, bool is_visible, bool keeps_awake) {
    if (is_visible != backend->is_visible)
        backend->driver->set_visible(backend, is_visible);
    backend->is_visible = is_visible;
    if (backend->driver->keep_awake && keeps_awake != backend->is_kept_awake)
        backend->driver->keep_awake(backend, keeps_awake);
    backend->is_kept_awake = keeps_awake;
}

void backend_claim(Backend *backend, Claim who, bool devices, bool pointer) {
    unsigned device_claims = (backend->device_claims & ~who) | (devices ? who : 0);
    unsigned pointer_claims = (backend->pointer_claims & ~who) | (pointer ? who : 0);
    if (device_claims == backend->device_claims && pointer_claims == backend->pointer_claims)
        return;
    backend->device_claims = device_claims;
    backend->pointer_claims = pointer_claims;
    backend->driver->follow_claims(backend);
}

bool backend_shows_pointer(const Backend *backend) {
    return backend->pointer_claims || !backend->options.fullscreen;
}

Size backend_upright_size(const Backend *backend) {
    return placement_turn_size((Size){backend->width, backend->height}, backend->options.rotation);
}

void backend_set_area(Backend *backend, unsigned width, unsigned height) {
    if (width == backend->width && height == backend->height)
        return;
    backend->width = width;
    backend->height = height;
    backend_tell(backend, BACKEND_RESIZED);
}

void backend_set_edid(Backend *backend, const void *data, size_t size) {
    g_autofree uint8_t *whole = g_memdup2(data, size);
    size = edid_make_whole(whole, size);
    g_clear_pointer(&backend->edid, g_bytes_unref);
    if (size > 0)
        backend->edid = g_bytes_new(whole, size);
}
