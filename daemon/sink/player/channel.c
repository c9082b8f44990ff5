#include "sink/player/channel.h"

#include <string.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"

typedef struct {
    const char *method;
    GVariant *arguments;
    bool has_socket;
    int socket;
} StandingCall;

typedef struct {
    const char *member, *type;
    PlayerListener callback;
    void *data;
} Listener;

struct PlayerChannel {
    sd_bus *bus; /* NULL while no player is ready */
    GArray *calls, *listeners;
};

static void send_call(const PlayerChannel *channel, const StandingCall *call) {
    g_autoptr(sd_bus_message) message = NULL;
    int result = sd_bus_message_new_method_call(channel->bus, &message, NULL, PLAYER_PATH,
                                                PLAYER_INTERFACE, call->method);
    if (result >= 0)
        result = bus_append_arguments(message, call->arguments);
    if (result >= 0 && call->has_socket)
        result = sd_bus_message_append(message, "ah", call->socket >= 0, call->socket);
    if (result >= 0)
        sd_bus_call_async(channel->bus, NULL, message, NULL, NULL, 0);
}

static void replace_call(PlayerChannel *channel, StandingCall call) {
    unsigned index = 0;
    while (index < channel->calls->len &&
           strcmp(g_array_index(channel->calls, StandingCall, index).method, call.method) != 0)
        index++;
    g_array_set_size(channel->calls, MAX(channel->calls->len, index + 1));
    StandingCall *standing = &g_array_index(channel->calls, StandingCall, index);
    g_autoptr(GVariant) before = standing->arguments;
    *standing = call;
    g_variant_ref_sink(call.arguments);
    if (channel->bus && (call.has_socket || !before || !g_variant_equal(before, call.arguments)))
        send_call(channel, &call);
}

void player_tell(PlayerChannel *channel, const char *method, GVariant *arguments) {
    replace_call(channel, (StandingCall){method, arguments});
}

void player_pass_socket(PlayerChannel *channel, const char *method, GVariant *arguments,
                        int socket) {
    replace_call(channel, (StandingCall){method, arguments, true, socket});
}

void player_listen(PlayerChannel *channel, const char *member, const char *type,
                   PlayerListener callback, void *data) {
    g_array_append_vals(channel->listeners, &(Listener){member, type, callback, data}, 1);
}

void player_unlisten(PlayerChannel *channel, void *data) {
    for (unsigned i = channel->listeners->len; i > 0; i--)
        if (g_array_index(channel->listeners, Listener, i - 1).data == data)
            g_array_remove_index(channel->listeners, i - 1);
}

PlayerChannel *player_channel_new(void) {
    PlayerChannel *channel = g_new(PlayerChannel, 1);
    *channel = (PlayerChannel){NULL, g_array_new(FALSE, TRUE, sizeof(StandingCall)),
                               g_array_new(FALSE, TRUE, sizeof(Listener))};
    return channel;
}

void player_channel_free(PlayerChannel *channel) {
    for (unsigned i = 0; i < channel->calls->len; i++)
        g_variant_unref(g_array_index(channel->calls, StandingCall, i).arguments);
    g_array_unref(channel->calls);
    g_array_unref(channel->listeners);
    g_free(channel);
}

void player_channel_open(PlayerChannel *channel, sd_bus *bus) {
    channel->bus = bus;
    for (unsigned i = 0; i < channel->calls->len; i++)
        send_call(channel, &g_array_index(channel->calls, StandingCall, i));
}

void player_channel_close(PlayerChannel *channel) {
    channel->bus = NULL;
    for (unsigned i = 0; i < channel->listeners->len; i++) {
        const Listener *listener = &g_array_index(channel->listeners, Listener, i);
        listener->callback(listener->data, NULL);
    }
}

void player_channel_dispatch(PlayerChannel *channel, sd_bus_message *signal) {
    for (unsigned i = 0; i < channel->listeners->len; i++) {
        const Listener *listener = &g_array_index(channel->listeners, Listener, i);
        bool is_meant = strcmp(listener->member, sd_bus_message_get_member(signal)) == 0;
        g_autoptr(GVariant) arguments = is_meant ? bus_read_arguments(signal) : NULL;
        if (arguments && g_variant_is_of_type(arguments, G_VARIANT_TYPE(listener->type)))
            listener->callback(listener->data, arguments);
    }
}
