#include "sink/player/channel.h"

#include <string.h>

typedef struct {
    const char *method;
    GVariant *fields;
    bool has_socket;
} StandingCall;

typedef struct {
    const char *member;
    PlayerListener callback;
    void *data;
} Listener;

struct PlayerChannel {
    sd_bus *bus; /* NULL while no player is ready */
    GArray *calls, *listeners;
};

static void send_call(const PlayerChannel *channel, const StandingCall *call) {
    player_call(channel->bus, NULL, call->method, call->fields, NULL, NULL);
}

static void replace_call(PlayerChannel *channel, StandingCall call) {
    unsigned index = 0;
    while (index < channel->calls->len &&
           strcmp(g_array_index(channel->calls, StandingCall, index).method, call.method) != 0)
        index++;
    g_array_set_size(channel->calls, MAX(channel->calls->len, index + 1));
    StandingCall *standing = &g_array_index(channel->calls, StandingCall, index);
    g_autoptr(GVariant) before = standing->fields;
    *standing = call;
    g_variant_ref_sink(call.fields);
    if (channel->bus && (call.has_socket || !before || !g_variant_equal(before, call.fields)))
        send_call(channel, &call);
}

void player_tell(PlayerChannel *channel, const char *method, GVariant *fields) {
    replace_call(channel, (StandingCall){.method = method, .fields = fields});
}

void player_pass_socket(PlayerChannel *channel, const char *method, GVariant *fields) {
    replace_call(channel, (StandingCall){method, fields, true});
}

void player_listen(PlayerChannel *channel, const char *member, PlayerListener callback,
                   void *data) {
    g_array_append_vals(channel->listeners, &(Listener){member, callback, data}, 1);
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
        g_variant_unref(g_array_index(channel->calls, StandingCall, i).fields);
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

void player_channel_dispatch(PlayerChannel *channel, const char *member, GVariant *fields) {
    for (unsigned i = 0; i < channel->listeners->len; i++) {
        const Listener *listener = &g_array_index(channel->listeners, Listener, i);
        if (strcmp(listener->member, member) == 0)
            listener->callback(listener->data, fields);
    }
}
