/* Chooses the display, and holds what its three drivers share. */
#include "player/display/display.h"

#include <gst/video/videooverlay.h>

#include "base/bus-names.h"
#include "base/error.h"
#include "base/text.h"
#include "player/playback/pipeline.h"

static bool has_variable(const char *name) {
    const char *value = g_getenv(name);
    return value && *value;
}

bool display_has_desktop(void) {
    return has_variable("WAYLAND_DISPLAY") || has_variable("DISPLAY");
}

static Output *open_any(const DisplayOptions *options, GError **error) {
    g_autoptr(GError) cause = NULL;
    Output *output = NULL;
    if (has_variable("WAYLAND_DISPLAY"))
        output = display_wayland_open(NULL, true, options, &cause);
    if (!output && has_variable("DISPLAY"))
        output = display_x11_open(NULL, true, options, cause ? NULL : &cause);
    /* Within a desktop the console belongs to the compositor, even if that did not answer. */
    if (!output && !cause)
        output = display_kms_open(NULL, true, options, &cause);
    if (!output)
        g_propagate_error(error, g_steal_pointer(&cause));
    return output;
}

static char *get_string(GstElement *element, const char *property) {
    char *value = NULL;
    g_object_get(element, property, &value, NULL);
    return value;
}

static Output *open_for_element(GstElement *element, const DisplayOptions *options,
                                GError **error) {
    if (element_is(element, "waylandsink")) {
        g_autofree char *name = get_string(element, "display");
        return display_wayland_open(name, false, options, error);
    }
    if (element_is(element, "ximagesink") || element_is(element, "xvimagesink")) {
        g_autofree char *name = get_string(element, "display");
        return display_x11_open(name, false, options, error);
    }
    if (element_is(element, "kmssink")) {
        g_autofree char *name = get_string(element, "driver-name");
        return display_kms_open(name, false, options, error);
    }
    /* Sinks such as glimagesink choose for themselves, and prefer Wayland where there is one. */
    bool takes_window = GST_IS_VIDEO_OVERLAY(element) || element_is(element, "autovideosink");
    if (takes_window && has_variable("DISPLAY") && !has_variable("WAYLAND_DISPLAY"))
        return display_x11_open(NULL, false, options, error);
    return NULL;
}

Output *display_open(const char *sink, const DisplayOptions *options, GError **error) {
    if (text_is(sink, "auto"))
        return open_any(options, error);

    GstElement *floating =
        gst_parse_bin_from_description_full(sink, FALSE, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
    if (!floating)
        return NULL;
    g_autoptr(GstElement) bin = gst_object_ref_sink(floating);
    g_autoptr(GPtrArray) elements = bin_list_elements(bin);
    g_autoptr(GError) cause = NULL;
    Output *output = NULL;
    for (unsigned i = 0; i < elements->len && !output && !cause; i++)
        output = open_for_element(elements->pdata[i], options, &cause);
    if (cause)
        g_propagate_error(error, g_steal_pointer(&cause));
    return output;
}

void display_free(Output *output) {
    g_clear_pointer(&output->edid, g_bytes_unref);
    output->driver->free(output);
}

void display_describe(Output *output) {
    if (output->driver->describe)
        output->driver->describe(output);
}

static EdidFacts facts_of(GBytes *edid) {
    size_t size = 0;
    const uint8_t *data = edid ? g_bytes_get_data(edid, &size) : NULL;
    return edid_read(data, size);
}

EdidFacts display_edid_facts(const Output *output) {
    return facts_of(output ? output->edid : NULL);
}

void display_add_screen(GVariantBuilder *outputs, const char *name, GBytes *edid, WfdMode mode,
                        bool is_in_use) {
    EdidFacts facts = facts_of(edid);
    g_autofree char *clean_name = text_clean(name, 64);
    g_autofree char *model = text_clean(g_strchomp(facts.name), 64);
    g_autofree char *description =
        g_strdup_printf("%s%s%ux%u%s", model, *model ? ", " : "", mode.width, mode.height,
                        facts.has_sound ? ", with sound" : "");
    g_variant_builder_add(outputs, OUTPUT_TYPE, "screen", clean_name, description, is_in_use);
}

void display_list_screens(Output *output, GVariantBuilder *outputs) {
    if (output->driver->list_screens)
        output->driver->list_screens(output, outputs);
    else
        display_add_screen(outputs, *output->connector ? output->connector : "auto", output->edid,
                           output->mode, true);
}

void display_set_visible(Output *output, bool visible) {
    if (visible != output->visible)
        output->driver->set_visible(output, visible);
    output->visible = visible;
}

void display_keep_awake(Output *output, bool awake) {
    if (output->driver->keep_awake && awake != output->kept_awake)
        output->driver->keep_awake(output, awake);
    output->kept_awake = awake;
}

void display_claim(Output *output, Claim who, bool devices, bool pointer) {
    unsigned device_claims = (output->device_claims & ~who) | (devices ? who : 0);
    unsigned pointer_claims = (output->pointer_claims & ~who) | (pointer ? who : 0);
    if (device_claims == output->device_claims && pointer_claims == output->pointer_claims)
        return;
    output->device_claims = device_claims;
    output->pointer_claims = pointer_claims;
    output->driver->follow_claims(output);
}

bool display_shows_pointer(const Output *output) {
    return output->pointer_claims || !output->options.fullscreen;
}

Size display_upright_size(const Output *output) {
    return placement_turn_size((Size){output->width, output->height}, output->options.rotation);
}

void display_set_area(Output *output, unsigned width, unsigned height) {
    if (width == output->width && height == output->height)
        return;
    output->width = width;
    output->height = height;
    output->options.callback(output->options.data, DISPLAY_RESIZED);
}

void display_set_edid(Output *output, const void *data, size_t size) {
    g_autofree uint8_t *whole = g_memdup2(data, size);
    size = edid_make_whole(whole, size);
    g_clear_pointer(&output->edid, g_bytes_unref);
    if (size > 0)
        output->edid = g_bytes_new(whole, size);
}
