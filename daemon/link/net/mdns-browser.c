#include "link/net/mdns-browser.h"

#include <net/if.h>

#include "base/bus-client.h"
#include "link/net/mdns.h"

#define MAX_LOOKUPS 256

struct MdnsBrowser {
    const char *type;
    MdnsFound found;
    void *data;
    sd_bus *bus;
    BusClient *broker, *avahi;
    unsigned lookups;
};

static void on_resolved(void *data, GVariant *reply, const sd_bus_error *error) {
    const MdnsBrowser *browser = data;
    int interface = 0;
    const char *name = NULL;
    const char *host = NULL;
    guint16 port = 0;
    Address address;
    if (!reply)
        return;
    g_variant_get(reply, "(ii&ssssi&sqaayu)", &interface, NULL, &name, NULL, NULL, NULL, NULL,
                  &host, &port, NULL, NULL);
    char scope[IF_NAMESIZE + 1] = "";
    if (g_str_has_prefix(host, "fe80:") && if_indextoname((unsigned)interface, scope + 1))
        scope[0] = '%';
    g_autofree char *text = g_strconcat(host, scope, NULL);
    if (address_parse(&address, text, port, NULL))
        browser->found(browser->data, &address, name);
}

static void on_item(void *data, const char *path, const char *member, GVariant *arguments) {
    MdnsBrowser *browser = data;
    int interface = 0;
    int protocol = 0;
    const char *name = NULL;
    const char *domain = NULL;
    if (!g_variant_is_of_type(arguments, G_VARIANT_TYPE("(iisssu)")) ||
        ++browser->lookups > MAX_LOOKUPS)
        return;
    g_variant_get(arguments, "(ii&ss&su)", &interface, &protocol, &name, NULL, &domain, NULL);
    bus_client_call(
        browser->avahi, "/", AVAHI_SERVER, "ResolveService",
        g_variant_new("(iisssiu)", interface, protocol, name, browser->type, domain, protocol, 0),
        "(iissssisqaayu)", on_resolved);
}

static void on_browsing(void *data, GVariant *reply, const sd_bus_error *error) {
    const MdnsBrowser *browser = data;
    if (!reply)
        browser->found(browser->data, NULL, NULL);
}

static void on_owner(void *data, GVariant *reply, const sd_bus_error *error) {
    const MdnsBrowser *browser = data;
    if (!reply) {
        browser->found(browser->data, NULL, NULL);
        return;
    }
    bus_client_take_addressed_signals(browser->avahi);
    bus_client_subscribe(browser->avahi, NULL, AVAHI_SERVICE ".ServiceBrowser", "ItemNew", on_item);
    bus_client_call(
        browser->avahi, "/", AVAHI_SERVER, "ServiceBrowserNew",
        g_variant_new("(iissu)", AVAHI_UNSPECIFIED, AVAHI_UNSPECIFIED, browser->type, "", 0), "(o)",
        on_browsing);
}

MdnsBrowser *mdns_browser_new(const char *type, MdnsFound found, void *data) {
    g_autoptr(sd_bus) bus = NULL;
    if (sd_bus_open_system(&bus) < 0 || bus_attach(bus, NULL, NULL) < 0)
        return NULL;
    MdnsBrowser *browser = g_new(MdnsBrowser, 1);
    *browser =
        (MdnsBrowser){.type = type, .found = found, .data = data, .bus = g_steal_pointer(&bus)};
    browser->avahi = bus_client_new(browser->bus, AVAHI_SERVICE, browser);
    browser->broker = bus_client_new(browser->bus, BUS_BROKER, browser);
    /* A call to Avahi would start one that someone has stopped. */
    bus_client_call(browser->broker, BUS_BROKER_PATH, BUS_BROKER, "GetNameOwner",
                    g_variant_new("(s)", AVAHI_SERVICE), "(s)", on_owner);
    return browser;
}

/* Avahi stops browsing when the connection closes. */
void mdns_browser_free(MdnsBrowser *browser) {
    bus_client_free(browser->broker);
    bus_client_free(browser->avahi);
    sd_bus_close_unref(browser->bus);
    g_free(browser);
}
