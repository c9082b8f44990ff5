/* Supervises dnsmasq or the DHCP client. */
#include "link/net/dhcp-process.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "base/child.h"
#include "base/error.h"
#include "base/file.h"
#include "base/log.h"

#define MAX_QUICK_DEATHS 3
#define HEALTHY_LIFE SECONDS(10)
#define RESTART_DELAY MSEC(300)
#define MAX_LINE 512

struct Helper {
    char **argv;
    const HelperCallbacks *callbacks;
    void *data;
    Child child;
    Timer restart;
    Usec started;
    unsigned quick_deaths;

    OwnedFd pipe[2];
    Watch watch;
    GString *line;
    char *last_line;
};

/* Takes one line at most, since the callback may free the helper. */
static void on_output(void *data) {
    Helper *helper = data;
    char byte = 0;
    while (read(helper->pipe[0], &byte, 1) == 1 && byte != '\n' && helper->line->len < MAX_LINE)
        g_string_append_c(helper->line, byte);
    if (byte != '\n' && helper->line->len < MAX_LINE)
        return;
    g_autofree char *line = g_strdup(helper->line->str);
    g_string_truncate(helper->line, 0);
    if (*line) {
        g_free(helper->last_line);
        helper->last_line = g_strdup(line);
        log_debug("%s", line);
    }
    if (helper->callbacks->line)
        helper->callbacks->line(helper->data, line);
}

static void on_death(void *data, const char *how) {
    Helper *helper = data;
    log_warning("address: %s %s", helper->argv[0], how);
    helper->quick_deaths =
        usec_now() - helper->started < HEALTHY_LIFE ? helper->quick_deaths + 1 : 1;
    timer_set(&helper->restart, usec_now() + RESTART_DELAY);
}

static bool start(Helper *helper, GError **error) {
    helper->started = usec_now();
    ChildSetup setup = {(const char *const *)helper->argv, .passed_fd = -1,
                        .stderr_fd = helper->pipe[1], .network_only = true};
    return child_start(&helper->child, &setup, on_death, helper, error);
}

static void on_restart(void *data) {
    Helper *helper = data;
    g_autoptr(GError) error = NULL;
    if (helper->quick_deaths >= MAX_QUICK_DEATHS)
        g_set_error(&error, error_domain(), 0, "%s keeps stopping (%s)", helper->argv[0],
                    helper->last_line ? helper->last_line : "it does not say why");
    if (error || !start(helper, &error))
        helper->callbacks->failed(helper->data, error->message);
}

Helper *helper_new(const char *const *argv, const char *package, const HelperCallbacks *callbacks,
                   void *data, GError **error) {
    Helper *helper = g_new(Helper, 1);
    *helper = (Helper){g_strdupv((char **)argv), callbacks, data, .pipe = {-1, -1},
                       .line = g_string_new(NULL)};
    timer_init(&helper->restart, on_restart, helper);

    char *path = file_find_program(argv[0]);
    if (!path) {
        g_set_error(error, error_domain(), 0, "%s is missing; install %s", argv[0], package);
    } else if (pipe2(helper->pipe, O_CLOEXEC | O_NONBLOCK) < 0) {
        g_set_error(error, error_domain(), 0, "cannot start %s: %s", path, g_strerror(errno));
        g_free(path);
    } else {
        g_free(helper->argv[0]);
        helper->argv[0] = path;
        watch_init(&helper->watch, helper->pipe[0], EPOLLIN, on_output, helper);
        if (start(helper, error))
            return helper;
    }
    helper_free(helper);
    return NULL;
}

void helper_restart(Helper *helper) {
    child_finish(&helper->child, 0);
    timer_set(&helper->restart, 0);
}

void helper_free(Helper *helper) {
    child_finish(&helper->child, 0);
    timer_deinit(&helper->restart);
    watch_deinit(&helper->watch);
    fd_close(&helper->pipe[0]);
    fd_close(&helper->pipe[1]);
    g_string_free(helper->line, TRUE);
    g_free(helper->last_line);
    g_strfreev(helper->argv);
    g_free(helper);
}
