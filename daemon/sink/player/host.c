/* A player sees the PIN and the cast, and types on the source. So only two users may attach one:
 * the console's service, and the user who is at the screen. The second replaces the first. */
#include "sink/player/host.h"

#include <pwd.h>

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/child.h"
#include "base/file.h"
#include "base/log.h"
#include "base/player-protocol.h"

#define EXIT_TIMEOUT SECONDS(3)

struct PlayerHost {
    bool starts_child;
    const PlayerHostCallbacks *callbacks;
    void *data;

    PlayerKind kind;
    sd_bus *bus;
    bool is_expected_to_go;
    Child child;
    Timer start, hang_up;

    uid_t user; /* the user of a desktop's player, while the seat is watched */
    sd_login_monitor *seats;
    Watch seat_watch;
};

static void on_player_gone(void *data, const char *how) {
    PlayerHost *host = data;
    timer_set(&host->hang_up, USEC_NEVER);
    watch_deinit(&host->seat_watch);
    g_clear_pointer(&host->seats, sd_login_monitor_unref);
    g_clear_pointer(&host->bus, sd_bus_close_unref);
    host->kind = PLAYER_NONE;
    host->callbacks->went(host->data, host->is_expected_to_go ? NULL : how);
}

static void hang_up(void *host) {
    on_player_gone(host, "has gone");
}

/* For a child, wait for its exit status, which says more. */
static int on_disconnected(sd_bus_message *message, void *data, sd_bus_error *error) {
    PlayerHost *host = data;
    if (host->kind != PLAYER_CHILD)
        timer_set(&host->hang_up, 0);
    return 0;
}

/* Returns the player's end of the new connection, or a negative errno. */
static int open_connection(PlayerHost *host) {
    host->is_expected_to_go = false;
    int theirs = player_connect(&host->bus);
    if (theirs >= 0)
        sd_bus_match_signal(host->bus, NULL, NULL, NULL, "org.freedesktop.DBus.Local",
                            "Disconnected", on_disconnected, host);
    return theirs;
}

static void start_child(void *data) {
    PlayerHost *host = data;
    g_autoptr(GError) error = NULL;
    g_autofree char *program = file_find_sibling("mirasink-player");
    const char *argv[] = {program, "--bus-fd=3", NULL};
    g_auto(OwnedFd) theirs = open_connection(host);
    if (theirs >= 0 &&
        child_start(&host->child, &(ChildSetup){.argv = argv, .passed_fd = theirs, .stderr_fd = -1},
                    on_player_gone, host, &error)) {
        host->kind = PLAYER_CHILD;
        host->callbacks->came(host->data, host->bus);
    } else {
        g_autofree char *how = g_strdup_printf("could not be started (%s)",
                                               error ? error->message : g_strerror(-theirs));
        on_player_gone(host, how);
    }
}

static bool is_at_the_screen(uid_t user) {
    uid_t active = 0;
    return sd_seat_get_active("seat0", NULL, &active) >= 0 && active == user;
}

static void on_seat_changed(void *data) {
    PlayerHost *host = data;
    sd_login_monitor_flush(host->seats);
    if (host->is_expected_to_go || is_at_the_screen(host->user))
        return;
    log_info("player: its user has left the screen");
    player_host_drop(host, false);
    host->callbacks->user_left(host->data);
}

/* The seat is watched first, so that no change can fall between. */
static PlayerKind authorise_sender(sd_bus_message *call, uid_t *user, sd_login_monitor **seats) {
    if (bus_find_sender(call, user) < 0)
        return PLAYER_NONE;
    const struct passwd *console = getpwnam(CONSOLE_USER);
    if (console && console->pw_uid == *user)
        return PLAYER_CONSOLE;
    return sd_login_monitor_new("seat", seats) >= 0 && is_at_the_screen(*user) ? PLAYER_DESKTOP
                                                                               : PLAYER_NONE;
}

int player_host_attach(PlayerHost *host, sd_bus_message *call, bool is_system_bus,
                       sd_bus_error *error) {
    uid_t user = 0;
    g_autoptr(sd_login_monitor) seats = NULL;
    PlayerKind kind = is_system_bus ? authorise_sender(call, &user, &seats) : PLAYER_DESKTOP;
    if (kind == PLAYER_NONE)
        return sd_bus_error_set(error, SD_BUS_ERROR_ACCESS_DENIED,
                                "only the user who is at the screen may attach a player");
    if (host->starts_child)
        return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE,
                                "the daemon runs its own player; start it with --player=attach");
    if (host->kind >= kind)
        return sd_bus_error_set(error, BUS_ERROR_BUSY, "another player is attached");
    if (host->kind != PLAYER_NONE) {
        host->is_expected_to_go = true;
        hang_up(host);
    }

    g_auto(OwnedFd) theirs = open_connection(host);
    if (theirs < 0)
        return theirs;
    host->kind = kind;
    host->user = user;
    host->seats = g_steal_pointer(&seats);
    if (host->seats)
        watch_init(&host->seat_watch, sd_login_monitor_get_fd(host->seats), EPOLLIN,
                   on_seat_changed, host);
    log_info("player: attached from the %s", player_kind_name(kind));
    host->callbacks->came(host->data, host->bus);
    return sd_bus_reply_method_return(call, "h", theirs);
}

PlayerHost *player_host_new(bool starts_child, const PlayerHostCallbacks *callbacks, void *data) {
    PlayerHost *host = g_new(PlayerHost, 1);
    *host = (PlayerHost){.starts_child = starts_child, .callbacks = callbacks, .data = data};
    timer_init(&host->start, start_child, host);
    timer_init(&host->hang_up, hang_up, host);
    return host;
}

void player_host_free(PlayerHost *host) {
    g_clear_pointer(&host->bus, sd_bus_close_unref);
    child_finish(&host->child, EXIT_TIMEOUT);
    watch_deinit(&host->seat_watch);
    sd_login_monitor_unref(host->seats);
    timer_deinit(&host->start);
    timer_deinit(&host->hang_up);
    g_free(host);
}

void player_host_start(PlayerHost *host, Usec when) {
    if (host->starts_child)
        timer_set(&host->start, when);
}

void player_host_drop(PlayerHost *host, bool is_at_fault) {
    host->is_expected_to_go |= !is_at_fault;
    if (host->kind == PLAYER_CHILD)
        child_signal(&host->child, is_at_fault ? SIGKILL : SIGTERM);
    else if (host->kind != PLAYER_NONE)
        timer_set(&host->hang_up, 0);
}

PlayerKind player_host_kind(const PlayerHost *host) {
    return host->kind;
}

const char *player_kind_name(PlayerKind kind) {
    static const char *const names[] = {"none", "child", "console", "desktop"};
    return names[kind];
}
