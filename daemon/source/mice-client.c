#include "source/mice-client.h"

#include <errno.h>

#include "base/error.h"
#include "lib/discovery/mice.h"

#define CONNECT_SECONDS 5

struct MiceClient {
    OwnedFd fd;
    LoopCallback stopped;
    void *data;
    Watch watch;
    MiceMessage message;
};

/* Without encryption or a PIN, the only message that a sink sends is Stop Projection. */
static void on_readable(void *data) {
    MiceClient *client = data;
    watch_deinit(&client->watch);
    client->stopped(client->data);
}

MiceClient *mice_client_new(const Address *sink, LoopCallback stopped, void *data, GError **error) {
    g_auto(OwnedFd) fd = socket(sink->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    struct timeval patience = {.tv_sec = CONNECT_SECONDS};
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) < 0 ||
        connect(fd, &sink->any, address_size(sink)) < 0) {
        const char *cause = g_strerror(errno == EINPROGRESS ? ETIMEDOUT : errno);
        g_autofree char *name = address_format(sink);
        g_set_error(error, error_domain(), 0, "no sink answers at %s (%s); set lan.enabled on it",
                    name, cause);
        return NULL;
    }
    MiceClient *client = g_new(MiceClient, 1);
    *client = (MiceClient){.fd = g_steal_fd(&fd), .stopped = stopped, .data = data};
    g_strlcpy(client->message.name, "mirasink-source", sizeof client->message.name);
    for (size_t i = 0; i < MICE_ID_SIZE; i++)
        client->message.source_id[i] = (uint8_t)g_random_int();
    watch_init(&client->watch, client->fd, EPOLLIN, on_readable, client);
    return client;
}

static void send_command(MiceClient *client, MiceCommand command) {
    client->message.command = command;
    g_autoptr(GByteArray) bytes = mice_write(&client->message);
    send(client->fd, bytes->data, bytes->len, MSG_NOSIGNAL);
}

void mice_client_free(MiceClient *client) {
    if (client->message.rtsp_port)
        send_command(client, MICE_STOP_PROJECTION);
    watch_deinit(&client->watch);
    fd_close(&client->fd);
    g_free(client);
}

Address mice_client_local_address(const MiceClient *client) {
    Address local;
    address_of_socket(&local, client->fd);
    address_set_port(&local, 0);
    return local;
}

void mice_client_announce(MiceClient *client, uint16_t rtsp_port) {
    client->message.rtsp_port = rtsp_port;
    send_command(client, MICE_SOURCE_READY);
}
