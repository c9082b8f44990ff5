#include "link/p2p/starter.h"

#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "link/p2p/control.h"

/* wpa_supplicant first scans the neighbouring channel, which may wait for a station's scan. If the
 * driver then refuses the width, it tells no one. */
#define START_TIME SECONDS(10)
/* The cause may pass, such as the width of the machine's own network. */
#define NARROW_TIME SECONDS(3600)

struct Starter {
    sd_bus *bus;
    char *path;
    LoopCallback stuck;
    void *data;
    GPtrArray *starts;
    Timer timer;
    bool allows_wide, asked_for_wide, lacks_socket;
    Usec narrow_until;
};

typedef struct {
    Starter *starter;
    const char *method;
    GVariant *arguments;
    bool starts_go;
    StartCallback callback;
    void *data;
    BusClient *wpa;
    Control *control;
    bool is_taken_back;
} Start;

static void start_free(void *data) {
    Start *start = data;
    g_clear_pointer(&start->control, control_free);
    bus_client_free(start->wpa);
    g_variant_unref(start->arguments);
    g_free(start);
}

static void finish(Start *start, const char *refusal) {
    Start done = *start;
    g_autofree char *kept = g_strdup(refusal);
    if (start->starts_go && !refusal)
        starter_expect_go(start->starter);
    g_ptr_array_remove(start->starter->starts, start);
    done.callback(done.data, kept);
}

static void on_reply(void *start, GVariant *reply, const sd_bus_error *error) {
    finish(start, error ? error->message : NULL);
}

static void call_on_bus(Start *start) {
    start->starter->asked_for_wide = false;
    bus_client_call(start->wpa, start->starter->path, WPA_P2P, start->method,
                    g_variant_new("(@a{sv})", start->arguments), NULL, on_reply);
}

/* What is refused on the socket may still work on the bus, which also says why not. */
static void on_answer(void *data, const char *text) {
    Start *start = data;
    start->starter->lacks_socket = !text;
    if (text && (start->is_taken_back || !g_str_has_prefix(text, "FAIL"))) {
        finish(start, text_is(text, "OK") ? NULL : text);
    } else {
        g_clear_pointer(&start->control, control_free);
        call_on_bus(start);
    }
}

/* The command and the method's arguments say the same. */
static void begin(Starter *starter, const Start *description, GString *command) {
    Start *start = g_memdup2(description, sizeof *description);
    start->starter = starter;
    start->wpa = bus_client_new(starter->bus, WPA_SERVICE, start);
    g_variant_ref_sink(start->arguments);
    g_ptr_array_add(starter->starts, start);
    starter->asked_for_wide = starter->allows_wide && usec_now() >= starter->narrow_until;
    if (starter->asked_for_wide)
        start->control = control_new(starter->bus, starter->path,
                                     g_string_append(command, " vht")->str, on_answer, start);
    else
        call_on_bus(start);
}

static void add_frequency(GVariantDict *arguments, GString *command, unsigned frequency) {
    if (!frequency)
        return;
    g_variant_dict_insert(arguments, "frequency", "i", (int)frequency);
    g_string_append_printf(command, " freq=%u", frequency);
}

void starter_add_group(Starter *starter, const char *group_path, unsigned frequency, bool is_go,
                       StartCallback callback, void *data) {
    GVariantDict arguments = G_VARIANT_DICT_INIT(NULL);
    g_autoptr(GString) command = g_string_new("P2P_GROUP_ADD persistent=");
    g_variant_dict_insert(&arguments, "persistent_group_object", "o", group_path);
    g_string_append(command, strrchr(group_path, '/') + 1);
    add_frequency(&arguments, command, frequency);
    begin(starter,
          &(Start){.method = "GroupAdd", g_variant_dict_end(&arguments), is_go, callback, data},
          command);
}

void starter_connect(Starter *starter, const Negotiation *negotiation, StartCallback callback,
                     void *data) {
    g_autofree char *peer = supplicant_peer_path(starter->path, negotiation->peer);
    g_autoptr(GVariant) fixed = g_variant_ref_sink(g_variant_new_parsed(
        "{'peer': <%o>, 'wps_method': <%s>, 'pin': <%s>, 'join': <%b>, 'authorize_only': <%b>,"
        " 'persistent': <true>, 'go_intent': <%i>}",
        peer, negotiation->method, negotiation->pin, negotiation->joins,
        negotiation->only_authorizes, negotiation->go_intent));
    GVariantDict arguments = G_VARIANT_DICT_INIT(fixed);
    g_autoptr(GString) command = g_string_new(NULL);
    g_string_printf(command, "P2P_CONNECT %s %s%s%s persistent go_intent=%d%s%s",
                    negotiation->peer.text, negotiation->pin, *negotiation->pin ? " " : "",
                    negotiation->method, negotiation->go_intent, negotiation->joins ? " join" : "",
                    negotiation->only_authorizes ? " auth" : "");
    add_frequency(&arguments, command, negotiation->frequency);
    begin(starter,
          &(Start){.method = "Connect", g_variant_dict_end(&arguments), false, callback, data},
          command);
}

void starter_take_back(Starter *starter, const void *data) {
    for (unsigned i = starter->starts->len; i > 0; i--) {
        Start *start = starter->starts->pdata[i - 1];
        start->is_taken_back |= start->data == data;
        if (start->data == data && start->control && !control_is_sent(start->control))
            g_ptr_array_remove_index(starter->starts, i - 1);
    }
}

void starter_expect_go(Starter *starter) {
    if (starter->asked_for_wide)
        timer_set(&starter->timer, usec_now() + START_TIME);
}

void starter_note_on_air(Starter *starter) {
    timer_set(&starter->timer, USEC_NEVER);
    if (starter->asked_for_wide)
        starter->narrow_until = 0;
}

static void on_timeout(void *data) {
    Starter *starter = data;
    log_warning("wifi: a group on a wide channel has not started, so the next get 20 MHz");
    starter->narrow_until = usec_now() + NARROW_TIME;
    starter->stuck(starter->data);
}

void starter_allow_wide(Starter *starter, bool allowed) {
    starter->allows_wide = allowed;
}

FailureCode starter_limit(const Starter *starter) {
    return starter->narrow_until   ? FAILURE_WIDTH_REFUSED
           : starter->lacks_socket ? FAILURE_NO_CONTROL_SOCKET
                                   : FAILURE_NONE;
}

Starter *starter_new(sd_bus *bus, const char *path, LoopCallback stuck, void *data) {
    Starter *starter = g_new(Starter, 1);
    *starter = (Starter){.bus = bus,
                         .path = g_strdup(path),
                         .stuck = stuck,
                         .data = data,
                         .starts = g_ptr_array_new_with_free_func(start_free)};
    timer_init(&starter->timer, on_timeout, starter);
    return starter;
}

void starter_free(Starter *starter) {
    g_ptr_array_unref(starter->starts);
    timer_deinit(&starter->timer);
    g_free(starter->path);
    g_free(starter);
}
