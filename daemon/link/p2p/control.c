#include "link/p2p/control.h"

#include <net/if.h>
#include <string.h>
#include <sys/un.h>

#include "base/loop.h"
#include "link/p2p/supplicant.h"

#define ANSWER_TIMEOUT SECONDS(15)
#define MAX_TEXT 4096

struct Control {
    BusClient *wpa;
    char *command;
    ControlCallback callback;
    void *data;
    OwnedFd socket;
    Watch watch;
    Timer timer;
};

static void on_readable(void *data) {
    Control *control = data;
    char text[MAX_TEXT];
    ssize_t size = recv(control->socket, text, sizeof text - 1, 0);
    if (size < 0)
        return;
    text[size] = '\0';
    timer_set(&control->timer, USEC_NEVER);
    control->callback(control->data, g_strchomp(text));
}

static void on_timeout(void *data) {
    const Control *control = data;
    control->callback(control->data, "no answer");
}

/* The setting is a folder, or "DIR=folder GROUP=name". */
static bool connect_socket(int fd, const char *setting, const char *name) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *folder = setting + (g_str_has_prefix(setting, "DIR=") ? strlen("DIR=") : 0);
    const char *end = strstr(folder, " GROUP=");
    int length = (int)(end ? (size_t)(end - folder) : strlen(folder));
    g_snprintf(address.sun_path, sizeof address.sun_path, "%.*s/%s", length, folder, name);
    return *folder == '/' && connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
}

/* An adapter's P2P device, if it has one, holds the persistent groups and has its own socket. */
static void on_located(void *data, GVariant *properties, const sd_bus_error *error) {
    Control *control = data;
    const char *setting = "";
    const char *interface = "";
    char device[IF_NAMESIZE];
    bus_lookup(properties, "CtrlInterface", "&s", &setting);
    bus_lookup(properties, "Ifname", "&s", &interface);
    g_snprintf(device, sizeof device, "p2p-dev-%s", interface);
    g_auto(OwnedFd) fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    /* Bound to no name, it gets an abstract one for the answers, and so needs no file. */
    if (fd < 0 || bind(fd, &(struct sockaddr){.sa_family = AF_UNIX}, sizeof(sa_family_t)) < 0 ||
        !(connect_socket(fd, setting, device) || connect_socket(fd, setting, interface)) ||
        send(fd, control->command, strlen(control->command), 0) < 0) {
        control->callback(control->data, NULL);
        return;
    }
    control->socket = g_steal_fd(&fd);
    watch_init(&control->watch, control->socket, EPOLLIN, on_readable, control);
    timer_set(&control->timer, usec_now() + ANSWER_TIMEOUT);
}

Control *control_new(sd_bus *bus, const char *path, const char *command, ControlCallback callback,
                     void *data) {
    static const char *const properties[] = {"CtrlInterface", "Ifname", NULL};
    Control *control = g_new(Control, 1);
    *control = (Control){.wpa = bus_client_new(bus, WPA_SERVICE, control),
                         .command = g_strdup(command),
                         .callback = callback,
                         .data = data,
                         .socket = -1};
    timer_init(&control->timer, on_timeout, control);
    bus_client_get_some(control->wpa, path, WPA_INTERFACE, properties, on_located);
    return control;
}

void control_free(Control *control) {
    bus_client_free(control->wpa);
    watch_deinit(&control->watch);
    timer_deinit(&control->timer);
    fd_close(&control->socket);
    g_free(control->command);
    g_free(control);
}

bool control_is_sent(const Control *control) {
    return control->socket >= 0;
}

/* An event opens with its level, as in <3>. Further on it may hold a peer's text. */
const char *control_read_event(const char *text, const char *name) {
    const char *event = text && text[0] == '<' ? strchr(text, '>') : NULL;
    return event && g_str_has_prefix(event + 1, name) ? event + 1 + strlen(name) : NULL;
}
