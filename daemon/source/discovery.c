#include "source/discovery.h"

#include <stdio.h>

#include "base/error.h"
#include "base/loop.h"
#include "base/text.h"
#include "lib/discovery/mice.h"
#include "link/net/mdns-browser.h"

#define SEARCH_TIME SECONDS(3)

typedef struct {
    sd_event *loop;
    GHashTable *lines;
    bool has_no_avahi;
} Discovery;

static void stop(void *data) {
    const Discovery *discovery = data;
    sd_event_exit(discovery->loop, 0);
}

static void on_found(void *data, const Address *address, const char *name) {
    Discovery *discovery = data;
    discovery->has_no_avahi = !address;
    if (!address) {
        stop(discovery);
        return;
    }
    g_autofree char *place = address_format(address);
    g_autofree char *clean = text_clean(name, 200);
    char *line = g_strconcat(place, " ", clean, NULL);
    if (g_hash_table_add(discovery->lines, line))
        puts(line);
}

bool discovery_run(sd_event *loop, GError **error) {
    g_autoptr(GHashTable) lines = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    Discovery discovery = {.loop = loop, .lines = lines};
    MdnsBrowser *browser = mdns_browser_new(MICE_SERVICE, on_found, &discovery);
    if (!browser)
        return error_set(error, "--discover needs the system bus and avahi-daemon; start them");
    Timer end;
    timer_init(&end, stop, &discovery);
    timer_set(&end, usec_now() + SEARCH_TIME);
    sd_event_loop(loop);
    timer_deinit(&end);
    mdns_browser_free(browser);

    if (discovery.has_no_avahi)
        return error_set(error, "--discover needs avahi-daemon; install and start it");
    return g_hash_table_size(lines) > 0 ||
           error_set(error, "no sink is listed on the LAN; set lan.enabled on it");
}
