#include "sink/session/leader-search.h"

#include "base/loop.h"
#include "link/net/mdns-browser.h"

#define MAX_LEADERS 16
#define BROWSING_TIME MSEC(1500)
/* For three Joins. */
#define TRYING_TIME MSEC(1500)
#define PAUSE SECONDS(5)

struct LeaderSearch {
    LeaderCallback callback;
    void *data;
    MdnsBrowser *browser; /* only while it collects */
    bool has_avahi;
    GQueue untried; /* of Address */
    Timer timer;
};

static int compare(const void *one, const void *other) {
    return !address_same_host(one, other) || address_port(one) != address_port(other);
}

static void on_found(void *data, const Address *address, const char *name) {
    LeaderSearch *search = data;
    search->has_avahi = address != NULL;
    if (!address || search->untried.length == MAX_LEADERS ||
        g_queue_find_custom(&search->untried, address, compare))
        return;
    /* IPv4 comes first, as for a name that is looked up. */
    g_queue_push_nth(&search->untried, g_memdup2(address, sizeof *address),
                     address->any.sa_family == AF_INET ? 0 : -1);
}

static void on_timer(void *data) {
    LeaderSearch *search = data;
    if (!search->browser && search->untried.length == 0) {
        search->browser = mdns_browser_new(LEADER_SERVICE, on_found, search);
        search->has_avahi = search->browser != NULL;
        if (search->browser) {
            timer_set(&search->timer, usec_now() + BROWSING_TIME);
            return;
        }
    }
    g_clear_pointer(&search->browser, mdns_browser_free);
    g_autofree Address *leader = g_queue_pop_head(&search->untried);
    timer_set(&search->timer, usec_now() + (search->untried.length > 0 ? TRYING_TIME : PAUSE));
    search->callback(
        search->data, leader,
        leader ? NULL : FAILURE(search->has_avahi ? FAILURE_NO_LEADER_LISTED : FAILURE_NO_LEADER));
}

LeaderSearch *leader_search_new(LeaderCallback callback, void *data) {
    LeaderSearch *search = g_new(LeaderSearch, 1);
    *search = (LeaderSearch){.callback = callback, .data = data};
    timer_init(&search->timer, on_timer, search);
    timer_set(&search->timer, 0);
    return search;
}

void leader_search_free(LeaderSearch *search) {
    g_clear_pointer(&search->browser, mdns_browser_free);
    g_queue_clear_full(&search->untried, g_free);
    timer_deinit(&search->timer);
    g_free(search);
}
