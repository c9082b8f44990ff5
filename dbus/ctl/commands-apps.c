#include "commands-apps.h"

#include "base/bus-names.h"
#include "base/text.h"
#include "client.h"
#include "output.h"

static void print_peer(GVariant *peer, const char *waiting) {
    const char *application = output_text_of(peer, "Application");
    const char *address = output_text_of(peer, "Address");
    output_row("Peer", "%s  %-8s %-6s %-7s  %s", address, *application ? application : "-",
               output_text_of(peer, "Role"), text_is(address, waiting) ? "waiting" : "",
               output_text_of(peer, "Name"));
}

bool run_peers(const Invocation *invocation, GError **error) {
    if (!client_ask_to_see_devices(invocation->bus, error))
        return false;
    g_autoptr(GVariant) state =
        client_get_all(invocation->bus, BUS_SINK_PATH, BUS_APP_START_INTERFACE, error);
    g_autoptr(GVariantIter) peers = NULL;
    if (state && invocation->json)
        output_json(state);
    else if (state)
        g_variant_lookup(state, "Peers", "aa{sv}", &peers);
    if (peers && g_variant_iter_n_children(peers) == 0)
        puts("None is known. A device is listed once it has asked to connect.");
    for (GVariant *peer; peers && g_variant_iter_loop(peers, "@a{sv}", &peer);)
        print_peer(peer, output_text_of(state, "Waiting"));
    return state != NULL;
}

bool run_start(const Invocation *invocation, GError **error) {
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_APP_START_INTERFACE, "Start", NULL, error);
    return reply && command_finish(invocation, error);
}
