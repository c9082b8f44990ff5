/* One sd-bus filter sees the calls to every object, so a member that is added later is protected by
 * default. The filter holds a call back while the bus says whose it is or polkit decides, and then
 * queues it again. */
#include "sink/api/bus-guard.h"

#include <errno.h>

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/usec.h"

#define POLKIT "org.freedesktop.PolicyKit1"
#define POLKIT_PATH "/org/freedesktop/PolicyKit1/Authority"
#define POLKIT_AUTHORITY POLKIT ".Authority"
/* Someone may be typing a password. */
#define POLKIT_TIMEOUT SECONDS(120)
/* A read is answered without polkit well before its caller would give up. */
#define READ_TIMEOUT SECONDS(10)
#define MAX_CHECKS 256
#define MAX_CHECKS_PER_USER 16
#define MAX_HELD_CALLS 128
#define DEVICES_PATH BUS_SINK_PATH "/device"
#define DEVICES_ACTION "org.mirasink.pair"

/* A connection that has called us. */
typedef struct {
    BusGuard *guard;
    char *name;
    uid_t user;
    bool has_user, has_verdict, may_see_devices;
    sd_bus_slot *question; /* for the user, or for the verdict on seeing devices */
    GQueue held;           /* calls that wait for its answer */
} Client;

typedef struct {
    BusGuard *guard;
    sd_bus_message *call;
    uid_t user;
    const char *action;
    sd_bus_slot *question; /* NULL once it is allowed */
} Check;

struct BusGuard {
    sd_bus *connection;
    sd_bus_slot *filter, *departures;
    BusClient *polkit;
    GHashTable *clients; /* by name */
    GPtrArray *checks;
};

/* The first row that matches gives the polkit action; dbus/org.mirasink.policy describes the
 * actions. */
static const struct {
    const char *interface, *member, *action;
} rules[] = {
    {BUS_INPUT_INTERFACE, "Talk", "org.mirasink.talk"},
    {BUS_INPUT_INTERFACE, NULL, "org.mirasink.input"},
    {BUS_PAIRING_INTERFACE, NULL, "org.mirasink.pair"},
    {BUS_LIP_SYNC_INTERFACE, NULL, "org.mirasink.control"},
    {BUS_APP_START_INTERFACE, NULL, "org.mirasink.pair"},
    {BUS_SINK_INTERFACE, "Connect", "org.mirasink.pair"},
    {BUS_SINK_INTERFACE, "Snapshot", "org.mirasink.watch"},
    {BUS_SINK_INTERFACE, "SnapshotAs", "org.mirasink.watch"},
    {BUS_SINK_INTERFACE, "Record", "org.mirasink.watch"},
    {BUS_SINK_INTERFACE, "RecordCast", "org.mirasink.watch"},
    {BUS_SINK_INTERFACE, "Disconnect", "org.mirasink.control"},
    {BUS_SINK_INTERFACE, "Benchmark", "org.mirasink.control"},
    {BUS_SINK_INTERFACE, "ListOutputs", "org.mirasink.control"},
    {BUS_SINK_INTERFACE, "PlayTone", "org.mirasink.control"},
    {BUS_SINK_INTERFACE, "Pause", "org.mirasink.control"},
    {BUS_SINK_INTERFACE, "Resume", "org.mirasink.control"},
    {BUS_SINK_INTERFACE, "Standby", "org.mirasink.control"},
    {BUS_SINK_INTERFACE, "Volume", "org.mirasink.control"},
    {BUS_SINK_INTERFACE, "Mute", "org.mirasink.control"},
};
#define OTHER_ACTION "org.mirasink.configure"

static bool only_reads(sd_bus_message *call) {
    return sd_bus_message_is_method_call(call, BUS_PROPERTIES, "Get") ||
           sd_bus_message_is_method_call(call, BUS_PROPERTIES, "GetAll") ||
           sd_bus_message_is_method_call(call, "org.freedesktop.DBus.Introspectable", NULL) ||
           sd_bus_message_is_method_call(call, "org.freedesktop.DBus.ObjectManager", NULL) ||
           sd_bus_message_is_method_call(call, "org.freedesktop.DBus.Peer", NULL);
}

static const char *action_for(sd_bus_message *call) {
    const char *interface = sd_bus_message_get_interface(call);
    const char *member = sd_bus_message_get_member(call);
    if (sd_bus_message_is_method_call(call, BUS_PROPERTIES, "Set"))
        sd_bus_message_read(call, "ss", &interface, &member);
    for (size_t i = 0; i < G_N_ELEMENTS(rules); i++)
        if (g_strcmp0(interface, rules[i].interface) == 0 &&
            (!rules[i].member || g_strcmp0(member, rules[i].member) == 0))
            return rules[i].action;
    return OTHER_ACTION;
}

static void free_check(void *data) {
    Check *check = data;
    sd_bus_slot_unref(check->question);
    sd_bus_message_unref(check->call);
    g_free(check);
}

static bool read_verdict(sd_bus_message *reply, int *allowed, int *would_ask) {
    return sd_bus_message_enter_container(reply, 'r', "bba{ss}") > 0 &&
           sd_bus_message_read(reply, "bb", allowed, would_ask) > 0;
}

static int on_verdict(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Check *check = data;
    int allowed = 0;
    int would_ask = 0;
    bool answered = read_verdict(reply, &allowed, &would_ask);
    g_clear_pointer(&check->question, sd_bus_slot_unref);
    Client *client =
        g_hash_table_lookup(check->guard->clients, sd_bus_message_get_sender(check->call));
    /* It may have given a password, which a read never asks for. */
    if (allowed && client && g_str_equal(check->action, DEVICES_ACTION))
        client->has_verdict = client->may_see_devices = true;
    if (allowed && sd_bus_enqueue_for_read(check->guard->connection, check->call) >= 0)
        return 0;

    if (!answered)
        sd_bus_reply_method_errorf(
            check->call, SD_BUS_ERROR_ACCESS_DENIED,
            "not allowed, since polkit does not answer; install polkitd, or use sudo");
    else
        sd_bus_reply_method_errorf(check->call,
                                   would_ask ? SD_BUS_ERROR_INTERACTIVE_AUTHORIZATION_REQUIRED
                                             : SD_BUS_ERROR_ACCESS_DENIED,
                                   "not allowed; use sudo, or grant the polkit action %s",
                                   check->action);
    g_ptr_array_remove(check->guard->checks, check);
    return 0;
}

/* Returns NULL on failure. */
static sd_bus_message *new_question(const Client *client, const char *action, bool may_ask_user) {
    g_autoptr(sd_bus_message) question = NULL;
    if (sd_bus_message_new_method_call(client->guard->connection, &question, POLKIT, POLKIT_PATH,
                                       POLKIT_AUTHORITY, "CheckAuthorization") < 0 ||
        sd_bus_message_append(question, "(sa{sv})sa{ss}us", "system-bus-name", 1, "name", "s",
                              client->name, action, 0, (unsigned)may_ask_user, "") < 0)
        return NULL;
    return g_steal_pointer(&question);
}

/* The bus lets us wait for only so many answers, and one user must not take them all. */
static bool may_ask_polkit(const Client *client) {
    const BusGuard *guard = client->guard;
    unsigned waiting = 0;
    for (unsigned i = 0; i < guard->checks->len; i++)
        waiting += ((Check *)guard->checks->pdata[i])->user == client->user;
    GHashTableIter all;
    g_hash_table_iter_init(&all, guard->clients);
    for (Client *each; g_hash_table_iter_next(&all, NULL, (void **)&each);)
        waiting += each->has_user && each->user == client->user && each->question;
    return waiting < MAX_CHECKS_PER_USER && guard->checks->len < MAX_CHECKS;
}

static int check_call(const Client *client, sd_bus_message *call, const char *action,
                      sd_bus_error *error) {
    BusGuard *guard = client->guard;
    if (!may_ask_polkit(client))
        return sd_bus_error_set(error, BUS_ERROR_BUSY, "too many calls are waiting for polkit");
    g_autoptr(sd_bus_message) question =
        new_question(client, action, sd_bus_message_get_allow_interactive_authorization(call) > 0);
    Check *check = g_new(Check, 1);
    *check = (Check){
        .guard = guard, .call = sd_bus_message_ref(call), .user = client->user, .action = action};
    int result = question ? sd_bus_call_async(guard->connection, &check->question, question,
                                              on_verdict, check, POLKIT_TIMEOUT)
                          : -ENOTCONN;
    if (result < 0) {
        free_check(check);
        return result;
    }
    g_ptr_array_add(guard->checks, check);
    return 1;
}

static void free_client(void *data) {
    Client *client = data;
    sd_bus_slot_unref(client->question);
    g_queue_clear_full(&client->held, bus_message_release);
    g_free(client->name);
    g_free(client);
}

static bool is_privileged(const Client *client) {
    return client->user == 0 || client->user == geteuid();
}

static int hold(Client *client, sd_bus_message *call, sd_bus_error *error) {
    if (client->held.length >= MAX_HELD_CALLS)
        return sd_bus_error_set(error, BUS_ERROR_BUSY, "too many calls are waiting");
    g_queue_push_tail(&client->held, sd_bus_message_ref(call));
    return 1;
}

static void release_held(Client *client) {
    g_clear_pointer(&client->question, sd_bus_slot_unref);
    while (client->held.length > 0) {
        g_autoptr(sd_bus_message) call = g_queue_pop_head(&client->held);
        sd_bus_enqueue_for_read(client->guard->connection, call);
    }
}

static int on_user(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Client *client = data;
    uint32_t user = 0;
    if (sd_bus_message_is_method_error(reply, NULL) ||
        sd_bus_message_read(reply, "u", &user) <= 0) {
        g_hash_table_remove(client->guard->clients, client->name);
        return 0;
    }
    client->user = user;
    client->has_user = true;
    client->has_verdict = client->may_see_devices = is_privileged(client);
    release_held(client);
    return 0;
}

/* Returns NULL if the bus cannot be asked. */
static Client *find_client(BusGuard *guard, const char *name) {
    Client *client = g_hash_table_lookup(guard->clients, name);
    if (client)
        return client;
    client = g_new(Client, 1);
    *client = (Client){.guard = guard, .name = g_strdup(name)};
    g_hash_table_insert(guard->clients, client->name, client);
    if (sd_bus_call_method_async(guard->connection, &client->question, BUS_BROKER, BUS_BROKER_PATH,
                                 BUS_BROKER, "GetConnectionUnixUser", on_user, client, "s",
                                 name) >= 0)
        return client;
    g_hash_table_remove(guard->clients, name);
    return NULL;
}

static int on_devices_verdict(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Client *client = data;
    int allowed = 0;
    read_verdict(reply, &allowed, &(int){0});
    client->has_verdict = true;
    client->may_see_devices = allowed;
    release_held(client);
    return 0;
}

static void ask_about_devices(Client *client) {
    g_autoptr(sd_bus_message) question =
        may_ask_polkit(client) ? new_question(client, DEVICES_ACTION, false) : NULL;
    if (question)
        sd_bus_call_async(client->guard->connection, &client->question, question,
                          on_devices_verdict, client, READ_TIMEOUT);
}

/* The rules have changed, or another user has come to the screen. */
static void on_polkit_changed(void *data, const char *path, const char *member,
                              GVariant *arguments) {
    const BusGuard *guard = data;
    GHashTableIter all;
    g_hash_table_iter_init(&all, guard->clients);
    for (Client *client; g_hash_table_iter_next(&all, NULL, (void **)&client);) {
        if (!client->has_verdict || is_privileged(client))
            continue;
        g_clear_pointer(&client->question, sd_bus_slot_unref);
        ask_about_devices(client);
        if (!client->question) {
            client->has_verdict = client->may_see_devices = false;
            release_held(client);
        }
    }
}

static int on_departure(sd_bus_message *signal, void *data, sd_bus_error *unused) {
    BusGuard *guard = data;
    const char *name = NULL;
    if (g_strcmp0(sd_bus_message_get_sender(signal), BUS_BROKER) == 0 &&
        sd_bus_message_read(signal, "s", &name) > 0)
        g_hash_table_remove(guard->clients, name);
    return 0;
}

/* A device's path holds its address, so not even a guess at one is answered. */
static int judge_read(Client *client, sd_bus_message *call, sd_bus_error *error) {
    if (!client->may_see_devices && g_str_has_prefix(sd_bus_message_get_path(call), DEVICES_PATH))
        return check_call(client, call, DEVICES_ACTION, error);
    if (!client->has_verdict)
        ask_about_devices(client);
    return client->question ? hold(client, call, error) : 0;
}

/* Returning 0 lets the call through. Any other value stops it here. */
static int on_message(sd_bus_message *call, void *data, sd_bus_error *error) {
    BusGuard *guard = data;
    if (!sd_bus_message_is_method_call(call, NULL, NULL))
        return 0;
    for (unsigned i = 0; i < guard->checks->len; i++) {
        if (((Check *)guard->checks->pdata[i])->call == call) {
            g_ptr_array_remove_index(guard->checks, i);
            return 0;
        }
    }
    const char *sender = sd_bus_message_get_sender(call);
    Client *client = sender ? find_client(guard, sender) : NULL;
    if (!client)
        return -ENOTCONN;
    if (client->question)
        return hold(client, call, error);

    bus_note_sender(call, client->user);
    /* AttachPlayer has its own rule, in sink/player/host.c, which polkit cannot override. */
    if (is_privileged(client) ||
        sd_bus_message_is_method_call(call, BUS_SINK_INTERFACE, "AttachPlayer"))
        return 0;
    return only_reads(call) ? judge_read(client, call, error)
                            : check_call(client, call, action_for(call), error);
}

BusGuard *bus_guard_new(sd_bus *connection) {
    BusGuard *guard = g_new(BusGuard, 1);
    *guard =
        (BusGuard){.connection = connection,
                   .polkit = bus_client_new(connection, POLKIT, guard),
                   .clients = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free_client),
                   .checks = g_ptr_array_new_with_free_func(free_check)};
    if (sd_bus_add_filter(connection, &guard->filter, on_message, guard) < 0)
        g_error("the bus cannot be guarded");
    sd_bus_add_match_async(connection, &guard->departures,
                           "type='signal',sender='" BUS_BROKER
                           "',member='NameOwnerChanged',arg2=''",
                           on_departure, NULL, guard);
    bus_client_subscribe(guard->polkit, POLKIT_PATH, POLKIT_AUTHORITY, "Changed",
                         on_polkit_changed);
    return guard;
}

void bus_guard_free(BusGuard *guard) {
    sd_bus_slot_unref(guard->filter);
    sd_bus_slot_unref(guard->departures);
    bus_client_free(guard->polkit);
    g_hash_table_unref(guard->clients);
    g_ptr_array_unref(guard->checks);
    g_free(guard);
}

bool bus_guard_may_see_devices(const BusGuard *guard, const char *client) {
    const Client *found = g_hash_table_lookup(guard->clients, client);
    return found && found->may_see_devices;
}

void bus_guard_emit_privately(const BusGuard *guard, const char *path, const char *interface,
                              const char *member, GVariant *floating) {
    g_autoptr(GVariant) arguments = g_variant_ref_sink(floating);
    GHashTableIter all;
    g_hash_table_iter_init(&all, guard->clients);
    for (const Client *client; g_hash_table_iter_next(&all, NULL, (void **)&client);) {
        g_autoptr(sd_bus_message) signal = NULL;
        if (client->may_see_devices &&
            sd_bus_message_new_signal(guard->connection, &signal, path, interface, member) >= 0 &&
            sd_bus_message_set_destination(signal, client->name) >= 0 &&
            bus_append_arguments(signal, arguments) >= 0)
            sd_bus_send(NULL, signal, NULL);
    }
}
