/* A device's name goes in the summary, which is plain text. Some notification servers read the body
 * as markup, and not all of those say so. */
#include "player/ui/notifier.h"

#include <string.h>

#include "base/bus-client.h"
#include "base/language.h"
#include "base/text.h"

#define SERVICE "org.freedesktop.Notifications"
#define PATH "/org/freedesktop/Notifications"
/* An Android phone waits 30 s in all. */
#define PATIENCE SECONDS(10)

struct Notifier {
    BusClient *server;
    AnswerCallback on_answer;
    LoopCallback on_change;
    void *data;
    bool has_actions, has_markup;

    GVariant *wanted, *sent; /* (ssssu): kind, heading, text, PIN and serial; or NULL */
    bool is_sending;
    unsigned id;    /* of the one that is up, or 0 */
    GVariant *left; /* to a window, of the same type; or NULL */
    Timer patience;
    bool is_overdue;
};

static void send_wanted(Notifier *notifier);

static void on_sent(void *data, GVariant *reply, const sd_bus_error *error) {
    Notifier *notifier = data;
    notifier->is_sending = false;
    if (reply) {
        g_variant_get(reply, "(u)", &notifier->id);
        send_wanted(notifier);
    } else {
        notifier->has_actions = false;
        notifier->on_change(notifier->data);
    }
}

static void take_down(Notifier *notifier) {
    if (notifier->id)
        bus_client_call(notifier->server, PATH, SERVICE, "CloseNotification",
                        g_variant_new("(u)", notifier->id), NULL, NULL);
    notifier->id = 0;
}

static bool has_same_pin(GVariant *a, GVariant *b) {
    const char *pins[] = {"", ""};
    if (a && b) {
        g_variant_get_child(a, 3, "&s", &pins[0]);
        g_variant_get_child(b, 3, "&s", &pins[1]);
    }
    return *pins[0] && strcmp(pins[0], pins[1]) == 0;
}

/* Each notification has an id of its own, so that a click on one prompt cannot answer the next.
 * Only a PIN's countdown is changed in place. */
static void send_wanted(Notifier *notifier) {
    GVariant *wanted = notifier->wanted;
    if (notifier->is_sending || (wanted && notifier->sent ? g_variant_equal(wanted, notifier->sent)
                                                          : wanted == notifier->sent))
        return;
    bool is_new = !has_same_pin(wanted, notifier->sent);
    if (is_new) {
        take_down(notifier);
        notifier->is_overdue = false;
        timer_set(&notifier->patience, USEC_NEVER);
    }
    g_clear_pointer(&notifier->sent, g_variant_unref);
    if (!wanted)
        return;
    notifier->sent = g_variant_ref(wanted);

    const char *kind = NULL;
    const char *heading = NULL;
    const char *text = NULL;
    const char *pin = NULL;
    g_variant_get(wanted, "(&s&s&s&su)", &kind, &heading, &text, &pin, NULL);
    bool asks = text_is(kind, "prompt");
    if (is_new && (asks || *pin))
        timer_set(&notifier->patience, usec_now() + PATIENCE);
    g_autofree char *plain = g_strconcat(pin, *pin ? "\n" : "", text, asks ? "\n" : NULL,
                                         translate("Click to answer."), NULL);
    g_autofree char *body = notifier->has_markup ? g_markup_escape_text(plain, -1)
                                                 : g_strdelimit(g_strdup(plain), "<&", '_');
    /* Critical notifications stay up, and pass "do not disturb". */
    uint8_t urgency = asks || *pin ? 2 : 1;
    const char *actions[] = {"accept",  translate("Allow"), "refuse", translate("Refuse"),
                             "default", translate("Show"),  NULL};
    size_t first_action = asks ? 0 : *pin ? 4 : 6;
    notifier->is_sending = true;
    bus_client_call(notifier->server, PATH, SERVICE, "Notify",
                    g_variant_new_parsed(
                        "('mirasink', %u, 'video-display', %s, %s, %^as, {'urgency': <%y>}, -1)",
                        notifier->id, heading, body, actions + first_action, urgency),
                    "(u)", on_sent);
}

static unsigned serial_of(GVariant *notice) {
    unsigned serial = 0;
    g_variant_get_child(notice, 4, "u", &serial);
    return serial;
}

static void leave_to_window(Notifier *notifier) {
    g_clear_pointer(&notifier->left, g_variant_unref);
    notifier->left = g_variant_ref(notifier->sent);
    notifier->on_change(notifier->data);
}

static void on_action(void *data, const char *path, const char *member, GVariant *arguments) {
    Notifier *notifier = data;
    unsigned id = 0;
    const char *action = NULL;
    if (g_variant_is_of_type(arguments, G_VARIANT_TYPE("(us)")))
        g_variant_get(arguments, "(u&s)", &id, &action);
    if (!id || id != notifier->id || !notifier->sent)
        return;
    if (text_is(action, "accept") || text_is(action, "refuse")) {
        take_down(notifier);
        notifier->on_answer(notifier->data, serial_of(notifier->sent), text_is(action, "accept"));
    } else {
        leave_to_window(notifier);
    }
}

static void on_closed(void *data, const char *path, const char *member, GVariant *arguments) {
    Notifier *notifier = data;
    unsigned id = 0;
    if (g_variant_is_of_type(arguments, G_VARIANT_TYPE("(uu)")))
        g_variant_get(arguments, "(uu)", &id, NULL);
    if (!id || id != notifier->id || !notifier->sent)
        return;
    notifier->id = 0;
    leave_to_window(notifier);
}

static void on_capabilities(void *data, GVariant *reply, const sd_bus_error *error) {
    Notifier *notifier = data;
    g_autofree const char **names = NULL;
    if (reply)
        g_variant_get(reply, "(^a&s)", &names);
    notifier->has_actions = names && g_strv_contains(names, "actions");
    notifier->has_markup = names && g_strv_contains(names, "body-markup");
    notifier->on_change(notifier->data);
}

static void ask_capabilities(void *data, const char *path, const char *member,
                             GVariant *arguments) {
    Notifier *notifier = data;
    notifier->id = 0;
    if (!notifier->is_sending)
        g_clear_pointer(&notifier->sent, g_variant_unref);
    bus_client_call(notifier->server, PATH, SERVICE, "GetCapabilities", NULL, "(as)",
                    on_capabilities);
}

static void on_overdue(void *data) {
    Notifier *notifier = data;
    notifier->is_overdue = true;
    notifier->on_change(notifier->data);
}

Notifier *notifier_new(sd_bus *session_bus, AnswerCallback on_answer, LoopCallback on_change,
                       void *data) {
    Notifier *notifier = g_new(Notifier, 1);
    *notifier = (Notifier){.server = bus_client_new(session_bus, SERVICE, notifier),
                           .on_answer = on_answer,
                           .on_change = on_change,
                           .data = data};
    timer_init(&notifier->patience, on_overdue, notifier);
    bus_client_take_addressed_signals(notifier->server);
    bus_client_subscribe(notifier->server, PATH, SERVICE, "ActionInvoked", on_action);
    bus_client_subscribe(notifier->server, PATH, SERVICE, "NotificationClosed", on_closed);
    bus_client_watch_owner(notifier->server, ask_capabilities);
    ask_capabilities(notifier, NULL, NULL, NULL);
    return notifier;
}

void notifier_free(Notifier *notifier) {
    take_down(notifier);
    timer_deinit(&notifier->patience);
    bus_client_free(notifier->server);
    g_clear_pointer(&notifier->wanted, g_variant_unref);
    g_clear_pointer(&notifier->sent, g_variant_unref);
    g_clear_pointer(&notifier->left, g_variant_unref);
    g_free(notifier);
}

/* A new serial makes a new notification only for a prompt. */
static GVariant *pack(const Notice *notice) {
    return g_variant_ref_sink(g_variant_new("(ssssu)", notice->kind, notice->heading, notice->text,
                                            notice->pin,
                                            text_is(notice->kind, "prompt") ? notice->serial : 0));
}

/* Any other news may simply be dismissed. */
static bool is_left(const Notifier *notifier, const Notice *notice) {
    g_autoptr(GVariant) packed = pack(notice);
    return has_same_pin(packed, notifier->left) ||
           (notifier->left && text_is(notice->kind, "prompt") &&
            g_variant_equal(packed, notifier->left));
}

bool notifier_takes(const Notifier *notifier, const Notice *notice) {
    return notifier->has_actions && !is_left(notifier, notice);
}

bool notifier_is_overdue(const Notifier *notifier) {
    return notifier->is_overdue;
}

bool notifier_take_back(Notifier *notifier, const Notice *notice) {
    bool was_left = is_left(notifier, notice) || notifier->is_overdue;
    notifier->is_overdue = false;
    g_clear_pointer(&notifier->left, g_variant_unref);
    return was_left;
}

void notifier_show(Notifier *notifier, const Notice *notice) {
    g_clear_pointer(&notifier->wanted, g_variant_unref);
    notifier->wanted = notice ? pack(notice) : NULL;
    send_wanted(notifier);
}
