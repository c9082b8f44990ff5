/* mirasink-player: owns the screen and the sound for mirasinkd, which starts it with one end of a
 * socket. It ends when that socket closes. */
#include <fcntl.h>
#include <gst/gst.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "base/log.h"
#include "base/loop.h"
#include "base/slice.h"
#include "player/service.h"

GST_PLUGIN_STATIC_DECLARE(mirasink);

/* This process decodes a stranger's video, so it keeps nothing of the daemon's powers. */
static bool drop_capabilities(void) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && syscall(SYS_capset, &header, none) == 0;
}

static void on_stop_signal(void *loop) {
    sd_event_exit(*(sd_event **)loop, EXIT_SUCCESS);
}

static int on_hang_up(sd_bus_message *message, void *loop, sd_bus_error *error) {
    return sd_event_exit(loop, EXIT_SUCCESS);
}

static int connect_to_daemon(sd_bus **bus, int fd, sd_event *loop) {
    int result = sd_bus_new(bus);
    if (result >= 0)
        result = sd_bus_set_fd(*bus, fd, fd);
    if (result >= 0)
        result = sd_bus_set_trusted(*bus, true);
    if (result >= 0)
        result = sd_bus_start(*bus);
    if (result >= 0)
        result = sd_bus_match_signal(*bus, NULL, NULL, NULL, "org.freedesktop.DBus.Local",
                                     "Disconnected", on_hang_up, loop);
    return result < 0 ? result : sd_bus_attach_event(*bus, loop, SD_EVENT_PRIORITY_NORMAL);
}

static int serve(int fd) {
    g_autoptr(sd_event) loop = NULL;
    loop = loop_new(on_stop_signal, &loop);
    g_autoptr(GError) error = NULL;
    /* GLib's pool, whose threads scale and convert, keeps the slice of this moment. */
    slice_set(SLICE_LONG);
    if (!gst_init_check(NULL, NULL, &error)) {
        log_error("GStreamer does not start: %s", error->message);
        return EXIT_FAILURE;
    }
    GST_PLUGIN_STATIC_REGISTER(mirasink);
    slice_set(SLICE_SHORT);

    g_autoptr(sd_bus) bus = NULL;
    int result = connect_to_daemon(&bus, fd, loop);
    g_autoptr(Service) service = result < 0 ? NULL : service_new(bus);
    if (!service) {
        log_error("cannot talk to mirasinkd: %s", g_strerror(-result));
        return EXIT_FAILURE;
    }
    return sd_event_loop(loop) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv) {
    log_init("mirasink-player");
    int fd = -1;
    gboolean version = FALSE;
    const GOptionEntry entries[] = {
        {"bus-fd", 0, 0, G_OPTION_ARG_INT, &fd, "The socket that leads to mirasinkd", "FD"},
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context = g_option_context_new("- the screen and sound of mirasinkd");
    g_option_context_add_main_entries(context, entries, NULL);
    g_autoptr(GError) error = NULL;
    if (g_option_context_parse(context, &argc, &argv, &error) && version) {
        puts("mirasink-player " MIRASINK_VERSION);
        return EXIT_SUCCESS;
    }
    if (error || fcntl(fd, F_SETFD, FD_CLOEXEC) < 0) {
        log_error("%s", error ? error->message : "mirasinkd starts this program; run that instead");
        return 2;
    }
    if (!drop_capabilities()) {
        log_error("cannot give up capabilities");
        return EXIT_FAILURE;
    }
    return serve(fd);
}
