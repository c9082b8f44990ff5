/* Avahi addresses an entry group's signals to us, as anyone on the bus could. So a signal is not
 * trusted, and only makes us query the state. */
#include "link/net/mdns.h"

#include <string.h>

#include "base/bus-client.h"
#include "base/log.h"
#include "base/text.h"

#define AVAHI_GROUP AVAHI_SERVICE ".EntryGroup"
#define MAX_LABEL 63
#define MAX_RENAMES 20
/* Registering takes a second, but may never end if an interface goes meanwhile. */
#define REGISTERING_TIMEOUT SECONDS(5)

enum {
    SERVER_RUNNING = 2,
    ENTRY_GROUP_EMPTY = 0,
    ENTRY_GROUP_REGISTERING = 1,
    ENTRY_GROUP_ESTABLISHED = 2,
    ENTRY_GROUP_COLLISION = 3,
    ENTRY_GROUP_FAILURE = 4,
};

struct Mdns {
    char *name;
    const char *type;
    uint16_t port;
    GVariant *records;
    LoopCallback changed;
    void *data;
    sd_bus *bus;
    BusClient *signals;
    BusClient *avahi; /* one for each run of Avahi, so that no old answer arrives */
    char *entry_group, *host;
    Failure problem;
    bool is_busy, is_stale;
    unsigned renames;
    Timer stuck;
};

static void query_state(Mdns *mdns);

/* Ends a query, and takes ownership of `host`. Both it and `problem` are NULL while Avahi has not
 * decided. */
static void conclude(Mdns *mdns, char *host, const Failure *problem) {
    g_free(mdns->host);

    mdns->host = host;
    failure_set(&mdns->problem, problem);
    mdns->is_busy = false;
    if (mdns->is_stale)
        query_state(mdns);
    mdns->changed(mdns->data);
}

static bool failed(Mdns *mdns, const sd_bus_error *error) {
    if (error)
        conclude(mdns, NULL, FAILURE(FAILURE_AVAHI_REFUSED, error->message));
    return error != NULL;
}

static void on_committed(void *mdns, GVariant *reply, const sd_bus_error *error) {
    if (!failed(mdns, error))
        query_state(mdns);
}

static void on_other_name(void *data, GVariant *reply, const sd_bus_error *error) {
    Mdns *mdns = data;
    if (failed(mdns, error))
        return;
    g_free(mdns->name);
    g_variant_get(reply, "(s)", &mdns->name);
    log_info("mdns: the name is taken, so the sink is listed as \"%s\"", mdns->name);
    bus_client_call(mdns->avahi, mdns->entry_group, AVAHI_GROUP, "Reset", NULL, NULL, on_committed);
}

static void rename_service(Mdns *mdns) {
    if (mdns->renames == MAX_RENAMES) {
        conclude(mdns, NULL, FAILURE(FAILURE_MDNS_NAME_TAKEN));
        return;
    }
    mdns->renames++;
    bus_client_call(mdns->avahi, "/", AVAHI_SERVER, "GetAlternativeServiceName",
                    g_variant_new("(s)", mdns->name), "(s)", on_other_name);
}

static void on_added(void *data, GVariant *reply, const sd_bus_error *error) {
    Mdns *mdns = data;
    if (error && sd_bus_error_has_name(error, AVAHI_SERVICE ".CollisionError"))
        rename_service(mdns);
    else if (!failed(mdns, error))
        bus_client_call(mdns->avahi, mdns->entry_group, AVAHI_GROUP, "Commit", NULL, NULL,
                        on_committed);
}

static void add_service(Mdns *mdns) {
    bus_client_call(mdns->avahi, mdns->entry_group, AVAHI_GROUP, "AddService",
                    g_variant_new("(iiussssq@aay)", AVAHI_UNSPECIFIED, AVAHI_UNSPECIFIED, 0,
                                  mdns->name, mdns->type, "", "", mdns->port, mdns->records),
                    NULL, on_added);
}

static void on_host(void *mdns, GVariant *reply, const sd_bus_error *error) {
    char *host = NULL;
    if (failed(mdns, error))
        return;
    g_variant_get(reply, "(s)", &host);
    conclude(mdns, host, NULL);
}

static int state_in(GVariant *reply) {
    int state = 0;
    g_variant_get(reply, "(i)", &state);
    return state;
}

static void on_entry_group_state(void *data, GVariant *reply, const sd_bus_error *error) {
    Mdns *mdns = data;
    if (failed(mdns, error))
        return;
    int state = state_in(reply);
    timer_set(&mdns->stuck,
              state == ENTRY_GROUP_REGISTERING ? usec_now() + REGISTERING_TIMEOUT : USEC_NEVER);
    if (state == ENTRY_GROUP_EMPTY)
        add_service(mdns);
    else if (state == ENTRY_GROUP_COLLISION)
        rename_service(mdns);
    else if (state == ENTRY_GROUP_ESTABLISHED)
        bus_client_call(mdns->avahi, "/", AVAHI_SERVER, "GetHostName", NULL, "(s)", on_host);
    else
        conclude(mdns, NULL, state == ENTRY_GROUP_FAILURE ? FAILURE(FAILURE_AVAHI_FAILED) : NULL);
}

static void on_entry_group(void *data, GVariant *reply, const sd_bus_error *error) {
    Mdns *mdns = data;
    if (failed(mdns, error))
        return;
    g_variant_get(reply, "(o)", &mdns->entry_group);
    add_service(mdns);
}

static void on_server_state(void *data, GVariant *reply, const sd_bus_error *error) {
    Mdns *mdns = data;
    if (error) {
        conclude(mdns, NULL, FAILURE(FAILURE_NO_AVAHI));
    } else if (state_in(reply) != SERVER_RUNNING) {
        /* Its host name is changing, and our record points to the old one. */
        if (mdns->entry_group)
            bus_client_call(mdns->avahi, mdns->entry_group, AVAHI_GROUP, "Reset", NULL, NULL, NULL);
        conclude(mdns, NULL, NULL);
    } else if (mdns->entry_group) {
        bus_client_call(mdns->avahi, mdns->entry_group, AVAHI_GROUP, "GetState", NULL, "(i)",
                        on_entry_group_state);
    } else {
        bus_client_call(mdns->avahi, "/", AVAHI_SERVER, "EntryGroupNew", NULL, "(o)",
                        on_entry_group);
    }
}

static void query_state(Mdns *mdns) {
    mdns->is_busy = true;
    mdns->is_stale = false;
    bus_client_call(mdns->avahi, "/", AVAHI_SERVER, "GetState", NULL, "(i)", on_server_state);
}

static void on_state_changed(void *data, const char *path, const char *member,
                             GVariant *arguments) {
    Mdns *mdns = data;
    mdns->is_stale = true;
    if (!mdns->is_busy)
        query_state(mdns);
}

static void on_stuck(void *data) {
    Mdns *mdns = data;
    if (mdns->entry_group)
        bus_client_call(mdns->avahi, mdns->entry_group, AVAHI_GROUP, "Reset", NULL, NULL, NULL);
    on_state_changed(mdns, NULL, NULL, NULL);
}

static void start_over(void *data, const char *path, const char *member, GVariant *arguments) {
    Mdns *mdns = data;
    g_clear_pointer(&mdns->avahi, bus_client_free);
    g_clear_pointer(&mdns->entry_group, g_free);
    timer_set(&mdns->stuck, USEC_NEVER);
    mdns->avahi = bus_client_new(mdns->bus, AVAHI_SERVICE, mdns);
    bus_client_watch_owner(mdns->avahi, start_over);
    const char *owner = NULL;
    if (arguments)
        g_variant_get(arguments, "(&s&s&s)", NULL, NULL, &owner);
    /* Asking would start an Avahi that someone has just stopped. */
    mdns->is_stale = false;
    if (text_is(owner, ""))
        conclude(mdns, NULL, FAILURE(FAILURE_NO_AVAHI));
    else
        query_state(mdns);
}

Mdns *mdns_new(const MdnsService *service, LoopCallback changed, void *data) {
    GVariantBuilder records = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aay"));
    for (const char *const *record = service->records; *record; record++)
        g_variant_builder_add_value(&records, bus_new_bytes(*record, strlen(*record)));
    Mdns *mdns = g_new(Mdns, 1);
    *mdns = (Mdns){.name = g_strdup(service->name),
                   .type = service->type,
                   .port = service->port,
                   .records = g_variant_ref_sink(g_variant_builder_end(&records)),
                   .changed = changed,
                   .data = data};
    timer_init(&mdns->stuck, on_stuck, mdns);
    text_truncate(mdns->name, MAX_LABEL);
    if (sd_bus_open_system(&mdns->bus) < 0 ||
        sd_bus_attach_event(mdns->bus, NULL, SD_EVENT_PRIORITY_NORMAL) < 0) {
        mdns->problem = *FAILURE(FAILURE_NO_BUS_FOR_AVAHI);
        return mdns;
    }
    sd_bus_set_close_on_exit(mdns->bus, false);
    mdns->signals = bus_client_new(mdns->bus, AVAHI_SERVICE, mdns);
    bus_client_take_addressed_signals(mdns->signals);
    bus_client_subscribe(mdns->signals, NULL, NULL, "StateChanged", on_state_changed);
    start_over(mdns, NULL, NULL, NULL);
    return mdns;
}

/* Avahi withdraws what a connection has published when that closes. */
void mdns_free(Mdns *mdns) {
    g_clear_pointer(&mdns->avahi, bus_client_free);
    g_clear_pointer(&mdns->signals, bus_client_free);
    timer_deinit(&mdns->stuck);
    sd_bus_close_unref(mdns->bus);
    g_free(mdns->name);
    g_variant_unref(mdns->records);
    g_free(mdns->entry_group);
    g_free(mdns->host);

    g_free(mdns);
}

const char *mdns_host(const Mdns *mdns) {
    return mdns->host;
}

const Failure *mdns_problem(const Mdns *mdns) {
    return failure_if_any(&mdns->problem);
}
