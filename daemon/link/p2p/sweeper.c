#include "link/p2p/sweeper.h"

#include "link/net/netif.h"
#include "link/p2p/supplicant.h"

#define RETRY_INTERVAL SECONDS(5)

struct Sweeper {
    BusClient *wpa;
    Nl80211 *nl;
    LoopCallback changed;
    void *data;
    GArray *asked; /* indexes of interfaces that wpa_supplicant is asked about, oldest first */
    Usec not_before;
};

/* wpa_supplicant must end a group that it knows; any other interface is ours to remove. */
static void on_answer(void *data, GVariant *reply, const sd_bus_error *error) {
    Sweeper *sweeper = data;
    const char *path = NULL;
    int interface = g_array_index(sweeper->asked, int, 0);
    g_array_remove_index(sweeper->asked, 0);
    if (reply) {
        g_variant_get(reply, "(&o)", &path);
        bus_client_call(sweeper->wpa, path, WPA_P2P, "Disconnect", NULL, NULL, NULL);
    } else {
        nl80211_remove_interface(sweeper->nl, interface);
    }
    /* A driver that refuses must not be asked without pause. */
    if (!reply && netif_mac(interface).text[0])
        sweeper->not_before = usec_now() + RETRY_INTERVAL;
    sweeper->changed(sweeper->data);
}

void sweeper_sweep(Sweeper *sweeper, const Radio *radio, const char *in_use, bool expects_group) {
    if (sweeper_is_busy(sweeper) || usec_now() < sweeper->not_before)
        return;
    for (unsigned i = 0; i < radio->groups->len; i++) {
        const char *name = radio->groups->pdata[i];
        if (g_strcmp0(name, in_use) == 0)
            continue;
        if (expects_group) {
            netif_claim(name, NULL);
        } else if (netif_is_ours(name)) {
            g_array_append_vals(sweeper->asked, &(int){(int)if_nametoindex(name)}, 1);
            bus_client_call(sweeper->wpa, WPA_ROOT, WPA_SERVICE, "GetInterface",
                            g_variant_new("(s)", name), "(o)", on_answer);
        }
    }
    netif_release(in_use);
}

bool sweeper_is_busy(const Sweeper *sweeper) {
    return sweeper->asked->len > 0;
}

Sweeper *sweeper_new(sd_bus *bus, Nl80211 *nl, LoopCallback changed, void *data) {
    Sweeper *sweeper = g_new(Sweeper, 1);
    *sweeper = (Sweeper){.wpa = bus_client_new(bus, WPA_SERVICE, sweeper),
                         .nl = nl,
                         .changed = changed,
                         .data = data,
                         .asked = g_array_new(FALSE, FALSE, sizeof(int))};
    return sweeper;
}

void sweeper_free(Sweeper *sweeper) {
    bus_client_free(sweeper->wpa);
    g_array_unref(sweeper->asked);
    g_free(sweeper);
}
