#include "link/p2p/app-channel.h"

#include <errno.h>

#include "base/failure.h"
#include "base/loop.h"
#include "base/rate.h"
#include "base/secret.h"
#include "link/net/netif.h"
#include "link/nl80211/action-frames.h"

/* A peer sends only a few messages, and each one costs an answer. */
#define MAX_MESSAGES_PER_SECOND 50

struct AppChannel {
    AppChannelSetup setup;
    AppStarter starter;
    ActionFrames *frames; /* or NULL */
    OwnedFd socket;
    Watch watch;
    Timer timer;
    Rate frame_rate, udp_rate; /* apart, so that forged frames cannot keep datagrams out */
};

/* Sends the starter's output and reports the outcome. A client uses UDP and also sends an Action
 * frame, for a GO that does receive those. A GO sends the frame, and adds UDP when it has to repeat
 * itself, for a driver that passes no frames. */
static void send_and_report(AppChannel *channel, AppOutcome outcome) {
    AppStarter *starter = &channel->starter;
    GByteArray *output = starter->output;
    bool frame_will_do =
        channel->frames && action_frames_is_go(channel->frames) && starter->route == APP_ANY_WAY;
    if (output->len > 0 && !frame_will_do)
        send(channel->socket, output->data, output->len, MSG_DONTWAIT);
    if (output->len > 0 && channel->frames && starter->route != APP_ONLY_UDP)
        action_frames_send(channel->frames, output->data, output->len);
    g_byte_array_set_size(output, 0);
    timer_set(&channel->timer, app_starter_deadline(starter));
    if (outcome != APP_NOTHING)
        channel->setup.done(channel->setup.data, outcome, &starter->peer,
                            starter->began_as_frame ? "an Action frame, confirmed over UDP"
                                                    : "UDP");
}

/* A GO's wpa_supplicant returns even the frames that its own application has had over UDP. */
static void on_frame(void *data, const uint8_t *body, size_t size) {
    AppChannel *channel = data;
    if ((body[0] != APP_RETURNED || action_frames_is_go(channel->frames)) &&
        rate_allows(&channel->frame_rate, MAX_MESSAGES_PER_SECOND, usec_now()))
        send_and_report(channel, app_starter_receive_frame(&channel->starter, body, size));
}

static void on_datagram(void *data) {
    AppChannel *channel = data;
    uint8_t message[APP_MAX_MESSAGE + 1];
    ssize_t size = recv(channel->socket, message, sizeof message, MSG_DONTWAIT);
    if (size > 0 && rate_allows(&channel->udp_rate, MAX_MESSAGES_PER_SECOND, usec_now()))
        send_and_report(channel, app_starter_receive(&channel->starter, message, (size_t)size,
                                                     channel->setup.is_free(channel->setup.data),
                                                     usec_now()));
}

static void on_timer(void *data) {
    AppChannel *channel = data;
    send_and_report(channel, app_starter_tick(&channel->starter, usec_now()));
}

AppChannel *app_channel_new(const AppChannelSetup *setup, GError **error) {
    AppChannel *channel = g_new(AppChannel, 1);
    *channel = (AppChannel){
        .setup = *setup,
        .starter = {.self = setup->self, .oui = setup->oui, .output = g_byte_array_new()},
        .socket = socket(setup->local.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
    timer_init(&channel->timer, on_timer, channel);
    Address *local = &channel->setup.local;
    Address *peer = &channel->setup.peer;
    address_set_port(local, APP_PORT);
    address_set_port(peer, APP_PORT);
    int interface = netif_with_address(local);
    /* The socket is connected and bound to the P2P group's interface, so it receives from no one
     * else. */
    setsockopt(channel->socket, SOL_SOCKET, SO_BINDTOIFINDEX, &interface, sizeof interface);
    if (bind(channel->socket, &local->any, address_size(local)) < 0 ||
        connect(channel->socket, &peer->any, address_size(peer)) < 0) {
        failure_to_error(error,
                         FAILURE(FAILURE_APP_PORT_TAKEN, G_STRINGIFY(APP_PORT), g_strerror(errno)));
        app_channel_free(channel);
        return NULL;
    }
    watch_init(&channel->watch, channel->socket, EPOLLIN, on_datagram, channel);
    channel->frames = action_frames_new(interface, setup->station, setup->oui, on_frame, channel);
    return channel;
}

void app_channel_free(AppChannel *channel) {
    g_clear_pointer(&channel->frames, action_frames_free);
    watch_deinit(&channel->watch);
    timer_deinit(&channel->timer);
    fd_close(&channel->socket);
    g_byte_array_unref(channel->starter.output);
    g_free(channel);
}

void app_channel_ask(AppChannel *channel) {
    app_starter_ask(&channel->starter, (uint16_t)secret_below(1 << 16), usec_now());
    send_and_report(channel, APP_NOTHING);
}
