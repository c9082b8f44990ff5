/* One sd-bus filter sees the calls to every object, so a member that is added later is protected by
 * default. The filter holds a call back while polkit decides, and then queues it again. */
#include "sink/api/bus-guard.h"

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/usec.h"

/* Someone may be typing a password. */
#define POLKIT_TIMEOUT SECONDS(120)
#define MAX_CHECKS 256
#define MAX_CHECKS_PER_USER 16

typedef struct {
    BusGuard *guard;
    sd_bus_message *call;
    uid_t user;
    const char *action;
    sd_bus_slot *question; /* NULL once it is allowed */
} Check;

struct BusGuard {
    sd_bus *connection;
    sd_bus_slot *filter;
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
    {BUS_SINK_INTERFACE, "Record", "org.mirasink.watch"},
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

static int on_verdict(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Check *check = data;
    int allowed = 0;
    int would_ask = 0;
    bool answered = sd_bus_message_enter_container(reply, 'r', "bba{ss}") > 0 &&
                    sd_bus_message_read(reply, "bb", &allowed, &would_ask) > 0;
    g_clear_pointer(&check->question, sd_bus_slot_unref);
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

static int ask_polkit(Check *check) {
    sd_bus *connection = check->guard->connection;
    unsigned may_ask_user = sd_bus_message_get_allow_interactive_authorization(check->call) > 0;
    g_autoptr(sd_bus_message) question = NULL;
    int result = sd_bus_message_new_method_call(connection, &question, "org.freedesktop.PolicyKit1",
                                                "/org/freedesktop/PolicyKit1/Authority",
                                                "org.freedesktop.PolicyKit1.Authority",
                                                "CheckAuthorization");
    if (result >= 0)
        result = sd_bus_message_append(question, "(sa{sv})sa{ss}us", "system-bus-name", 1, "name",
                                       "s", sd_bus_message_get_sender(check->call), check->action,
                                       0, may_ask_user, "");
    return result < 0 ? result
                      : sd_bus_call_async(connection, &check->question, question, on_verdict, check,
                                          POLKIT_TIMEOUT);
}

/* Returning 0 lets the call through. Any other value stops it here. */
static int on_message(sd_bus_message *call, void *data, sd_bus_error *error) {
    BusGuard *guard = data;
    if (!sd_bus_message_is_method_call(call, NULL, NULL) || only_reads(call))
        return 0;
    /* AttachPlayer has its own rule, in sink/player/host.c, which polkit cannot override. */
    if (sd_bus_message_is_method_call(call, BUS_SINK_INTERFACE, "AttachPlayer"))
        return 0;
    for (unsigned i = 0; i < guard->checks->len; i++) {
        if (((Check *)guard->checks->pdata[i])->call == call) {
            g_ptr_array_remove_index(guard->checks, i);
            return 0;
        }
    }
    uid_t user = 0;
    int result = bus_find_sender(call, &user);
    if (result < 0 || user == 0 || user == geteuid())
        return MIN(result, 0);

    unsigned waiting = 0;
    for (unsigned i = 0; i < guard->checks->len; i++)
        waiting += ((Check *)guard->checks->pdata[i])->user == user;
    if (waiting >= MAX_CHECKS_PER_USER || guard->checks->len >= MAX_CHECKS)
        return sd_bus_error_set(error, BUS_ERROR_BUSY, "too many calls are waiting for polkit");

    Check *check = g_new(Check, 1);
    *check = (Check){guard, sd_bus_message_ref(call), user, action_for(call)};
    result = ask_polkit(check);
    if (result < 0) {
        free_check(check);
        return result;
    }
    g_ptr_array_add(guard->checks, check);
    return 1;
}

BusGuard *bus_guard_new(sd_bus *connection) {
    BusGuard *guard = g_new(BusGuard, 1);
    *guard = (BusGuard){connection, NULL, g_ptr_array_new_with_free_func(free_check)};
    if (sd_bus_add_filter(connection, &guard->filter, on_message, guard) < 0)
        g_error("the bus cannot be guarded");
    return guard;
}

void bus_guard_free(BusGuard *guard) {
    sd_bus_slot_unref(guard->filter);
    g_ptr_array_unref(guard->checks);
    g_free(guard);
}
