#include "player/output/wayland/colours.h"

#include <glib.h>
#include <string.h>
#include <sys/socket.h>

#ifdef HAVE_COLOR_REPRESENTATION
#include "color-representation-v1-protocol.h"

static const uint32_t coefficients[] = {
    [COLOUR_BT601] = WP_COLOR_REPRESENTATION_SURFACE_V1_COEFFICIENTS_BT601,
    [COLOUR_BT709] = WP_COLOR_REPRESENTATION_SURFACE_V1_COEFFICIENTS_BT709,
    [COLOUR_BT2020] = WP_COLOR_REPRESENTATION_SURFACE_V1_COEFFICIENTS_BT2020};

static uint32_t range_of(Colour colour) {
    return colour_is_full_range(colour) ? WP_COLOR_REPRESENTATION_SURFACE_V1_RANGE_FULL
                                        : WP_COLOR_REPRESENTATION_SURFACE_V1_RANGE_LIMITED;
}

static void on_alpha_mode(void *data, struct wp_color_representation_manager_v1 *manager,
                          uint32_t mode) {
}

static void on_supported(void *data, struct wp_color_representation_manager_v1 *manager,
                         uint32_t matrix, uint32_t range) {
    WaylandColours *colours = data;
    for (Colour colour = 0; colour < COLOURS; colour++)
        if (matrix == coefficients[colour_matrix(colour)] && range == range_of(colour))
            colours->announced |= COLOUR_BIT(colour);
}

static void on_done(void *data, struct wp_color_representation_manager_v1 *manager) {
}
#endif

void wayland_colours_bind(WaylandColours *colours, struct wl_registry *registry, uint32_t id,
                          const char *interface) {
    colours->has_fifo |= strcmp(interface, "wp_fifo_manager_v1") == 0;
    colours->has_protocol |= strcmp(interface, "wp_color_representation_manager_v1") == 0;
#ifdef HAVE_COLOR_REPRESENTATION
    static const struct wp_color_representation_manager_v1_listener listener = {
        .supported_alpha_mode = on_alpha_mode,
        .supported_coefficients_and_ranges = on_supported,
        .done = on_done};
    if (colours->has_protocol && !colours->manager) {
        colours->manager =
            wl_registry_bind(registry, id, &wp_color_representation_manager_v1_interface, 1);
        wp_color_representation_manager_v1_add_listener(colours->manager, &listener, colours);
    }
#endif
}

void wayland_colours_tell(WaylandColours *colours, struct wl_surface *surface,
                          const Colour *colour) {
#ifdef HAVE_COLOR_REPRESENTATION
    /* A matrix on an RGB buffer is a protocol error, and only this takes it off. */
    if (!colour)
        g_clear_pointer(&colours->of_surface, wp_color_representation_surface_v1_destroy);
    if (!colour || !colours->manager)
        return;
    if (!colours->of_surface)
        colours->of_surface =
            wp_color_representation_manager_v1_get_surface(colours->manager, surface);
    wp_color_representation_surface_v1_set_coefficients_and_range(
        colours->of_surface, coefficients[colour_matrix(*colour)], range_of(*colour));
#endif
}

void wayland_colours_clear(WaylandColours *colours) {
#ifdef HAVE_COLOR_REPRESENTATION
    g_clear_pointer(&colours->manager, wp_color_representation_manager_v1_destroy);
#endif
}

/* Without the protocol, each compositor takes all YUV for one kind. mutter's is BT.709 in version
 * 48, and KWin's BT.601 up to 6.3. Those two are also where each got wp_fifo_manager_v1. */
ColourSet wayland_colours_find(const WaylandColours *colours, struct wl_display *connection) {
    static const char *const bt601[] = {"weston", "labwc", "sway", "cage", "wayfire", NULL};
    static const char *const mutter[] = {"mutter", "gnome-shell", NULL};
    if (colours->has_protocol)
        return colours->announced;
    struct ucred peer = {0};
    getsockopt(wl_display_get_fd(connection), SOL_SOCKET, SO_PEERCRED, &peer,
               &(socklen_t){sizeof peer});
    g_autofree char *path = g_strdup_printf("/proc/%d/comm", peer.pid);
    g_autofree char *name = NULL;
    if (!g_file_get_contents(path, &name, NULL, NULL))
        return 0;
    g_strchomp(name);
    if (g_strv_contains(bt601, name) ||
        (g_str_has_prefix(name, "kwin_wayland") && !colours->has_fifo))
        return COLOUR_BIT(COLOUR_BT601);
    return g_strv_contains(mutter, name) && colours->has_fifo ? COLOUR_BIT(COLOUR_BT709) : 0;
}
