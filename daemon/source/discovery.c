#include "source/discovery.h"

#include <net/if.h>
#include <stdio.h>
#include <string.h>

#include "base/bus-client.h"
#include "base/error.h"
#include "base/text.h"
#include "lib/discovery/mice.h"
#include "link/mice/mdns.h"

#define SEARCH_TIME SECONDS(3)
#define MAX_SINKS 256

typedef struct {
    sd_event *loop;
    BusClient *avahi;
    GHashTable *lines;
    unsigned lookups;
    bool has_no_avahi;
} Discovery;

static void on_resolved(void *data, GVariant *reply, const sd_bus_error *error) {
    Discovery *discovery = data;
    int interface = 0;
    const char *name = NULL;
    const char *host = NULL;
    guint16 port = 0;
    if (!reply)
        return;
    g_variant_get(reply, "(ii&ssssi&sqaayu)", &interface, NULL, &name, NULL, NULL, NULL, NULL,
                  &host, &port, NULL, NULL);
    char scope[IF_NAMESIZE + 1] = "";
    if (g_str_has_prefix(host, "fe80:") && if_indextoname((unsigned)interface, scope + 1))
        scope[0] = '%';
    g_autofree char *clean = text_clean(name, 200);
    char *line = strchr(host, ':') ? g_strdup_printf("[%s%s]:%u %s", host, scope, port, clean)
                                   : g_strdup_printf("%s:%u %s", host, port, clean);
    if (g_hash_table_add(discovery->lines, line))
        puts(line);
}

static void on_item(void *data, const char *path, const char *member, GVariant *arguments) {
    Discovery *discovery = data;
    int interface = 0;
    int protocol = 0;
    const char *name = NULL;
    const char *domain = NULL;
    if (!g_variant_is_of_type(arguments, G_VARIANT_TYPE("(iisssu)")) ||
        ++discovery->lookups > MAX_SINKS)
        return;
    g_variant_get(arguments, "(ii&ss&su)", &interface, &protocol, &name, NULL, &domain, NULL);
    bus_client_call(
        discovery->avahi, "/", AVAHI_SERVER, "ResolveService",
        g_variant_new("(iisssiu)", interface, protocol, name, MICE_SERVICE, domain, protocol, 0),
        "(iissssisqaayu)", on_resolved);
}

static void stop(void *data) {
    const Discovery *discovery = data;
    sd_event_exit(discovery->loop, 0);
}

static void on_browser(void *data, GVariant *reply, const sd_bus_error *error) {
    Discovery *discovery = data;
    discovery->has_no_avahi = !reply;
    if (!reply)
        stop(discovery);
}

bool discovery_run(sd_event *loop, GError **error) {
    g_autoptr(sd_bus) bus = NULL;
    if (sd_bus_open_system(&bus) < 0 ||
        sd_bus_attach_event(bus, loop, SD_EVENT_PRIORITY_NORMAL) < 0)
        return error_set(error, "--discover needs the system bus and avahi-daemon; start them");
    sd_bus_set_close_on_exit(bus, false);
    g_autoptr(GHashTable) lines = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    Discovery discovery = {loop, .lines = lines};
    discovery.avahi = bus_client_new(bus, AVAHI_SERVICE, &discovery);
    bus_client_take_addressed_signals(discovery.avahi);
    bus_client_subscribe(discovery.avahi, NULL, AVAHI_SERVICE ".ServiceBrowser", "ItemNew",
                         on_item);
    bus_client_call(
        discovery.avahi, "/", AVAHI_SERVER, "ServiceBrowserNew",
        g_variant_new("(iissu)", AVAHI_UNSPECIFIED, AVAHI_UNSPECIFIED, MICE_SERVICE, "", 0), "(o)",
        on_browser);
    Timer end;
    timer_init(&end, stop, &discovery);
    timer_set(&end, usec_now() + SEARCH_TIME);
    sd_event_loop(loop);
    timer_deinit(&end);
    bus_client_free(discovery.avahi);

    if (discovery.has_no_avahi)
        return error_set(error, "--discover needs avahi-daemon; install and start it");
    return g_hash_table_size(lines) > 0 ||
           error_set(error, "no sink is listed on the LAN; set lan.enabled on it");
}
