/* GNOME, KDE and Xfce listen here. X11 and Wayland have ways of their own, in the display drivers.
 */
#include "player/ui/screen-saver.h"

#include "base/bus-client.h"

#define SERVICE "org.freedesktop.ScreenSaver"
#define PATH "/org/freedesktop/ScreenSaver"

struct ScreenSaver {
    BusClient *desktop;
    bool wanted, is_asking, holds;
    unsigned cookie;
};

static void on_held(void *data, GVariant *reply, const sd_bus_error *error) {
    ScreenSaver *saver = data;
    saver->is_asking = false;
    saver->holds = reply != NULL;
    if (reply)
        g_variant_get(reply, "(u)", &saver->cookie);
    if (!saver->wanted)
        screen_saver_hold_off(saver, false);
}

void screen_saver_hold_off(ScreenSaver *saver, bool wanted) {
    if (wanted && !saver->wanted && !saver->is_asking) {
        saver->is_asking = true;
        bus_client_call(saver->desktop, PATH, SERVICE, "Inhibit",
                        g_variant_new("(ss)", "mirasink", "Showing a cast"), "(u)", on_held);
    } else if (!wanted && saver->holds) {
        saver->holds = false;
        bus_client_call(saver->desktop, PATH, SERVICE, "UnInhibit",
                        g_variant_new("(u)", saver->cookie), NULL, NULL);
    }
    saver->wanted = wanted;
}

ScreenSaver *screen_saver_new(sd_bus *session_bus) {
    ScreenSaver *saver = g_new0(ScreenSaver, 1);
    saver->desktop = bus_client_new(session_bus, SERVICE, saver);
    return saver;
}

void screen_saver_free(ScreenSaver *saver) {
    bus_client_free(saver->desktop);
    g_free(saver);
}
