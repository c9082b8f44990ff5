#include "link/net/dhcp-process.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "base/child.h"
#include "base/error.h"
#include "base/failure.h"
#include "base/file.h"
#include "base/log.h"

#define MAX_QUICK_DEATHS 3
#define HEALTHY_LIFE SECONDS(10)
#define RESTART_DELAY MSEC(300)
#define MAX_LINE 512

struct DhcpProcess {
    char **argv;
    const DhcpProcessCallbacks *callbacks;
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

/* Takes one line at most, since the callback may free the process. */
static void on_output(void *data) {
    DhcpProcess *process = data;
    char byte = 0;
    while (read(process->pipe[0], &byte, 1) == 1 && byte != '\n' && process->line->len < MAX_LINE)
        g_string_append_c(process->line, byte);
    if (byte != '\n' && process->line->len < MAX_LINE)
        return;
    g_autofree char *line = g_strdup(process->line->str);
    g_string_truncate(process->line, 0);
    if (*line) {
        g_free(process->last_line);
        process->last_line = g_strdup(line);
        log_debug("%s", line);
    }
    if (process->callbacks->line)
        process->callbacks->line(process->data, line);
}

static void on_death(void *data, const char *how) {
    DhcpProcess *process = data;
    log_warning("address: %s %s", process->argv[0], how);
    process->quick_deaths =
        usec_now() - process->started < HEALTHY_LIFE ? process->quick_deaths + 1 : 1;
    timer_set(&process->restart, usec_now() + RESTART_DELAY);
}

static bool start(DhcpProcess *process, GError **error) {
    process->started = usec_now();
    ChildSetup setup = {.argv = (const char *const *)process->argv,
                        .passed_fd = -1,
                        .stderr_fd = process->pipe[1],
                        .network_only = true};
    return child_start(&process->child, &setup, on_death, process, error);
}

static void on_restart(void *data) {
    DhcpProcess *process = data;
    g_autoptr(GError) error = NULL;
    if (process->quick_deaths >= MAX_QUICK_DEATHS)
        failure_to_error(&error,
                         FAILURE(FAILURE_DHCP_KEEPS_STOPPING, process->argv[0],
                                 process->last_line ? process->last_line : "it does not say why"));
    if (error || !start(process, &error))
        process->callbacks->failed(process->data, error);
}

DhcpProcess *dhcp_process_new(const char *const *argv, const char *package,
                              const DhcpProcessCallbacks *callbacks, void *data, GError **error) {
    DhcpProcess *process = g_new(DhcpProcess, 1);
    *process = (DhcpProcess){.argv = g_strdupv((char **)argv),
                             .callbacks = callbacks,
                             .data = data,
                             .pipe = {-1, -1},
                             .line = g_string_new(NULL)};
    timer_init(&process->restart, on_restart, process);

    char *path = file_find_program(argv[0]);
    if (!path) {
        failure_to_error(error, FAILURE(FAILURE_PROGRAM_MISSING, argv[0], package));
    } else if (pipe2(process->pipe, O_CLOEXEC | O_NONBLOCK) < 0) {
        g_set_error(error, error_domain(), 0, "cannot start %s: %s", path, g_strerror(errno));
        g_free(path);
    } else {
        g_free(process->argv[0]);
        process->argv[0] = path;
        watch_init(&process->watch, process->pipe[0], EPOLLIN, on_output, process);
        if (start(process, error))
            return process;
    }
    dhcp_process_free(process);
    return NULL;
}

void dhcp_process_restart(DhcpProcess *process) {
    child_finish(&process->child, 0);
    timer_set(&process->restart, 0);
}

void dhcp_process_free(DhcpProcess *process) {
    child_finish(&process->child, 0);
    timer_deinit(&process->restart);
    watch_deinit(&process->watch);
    fd_close(&process->pipe[0]);
    fd_close(&process->pipe[1]);
    g_string_free(process->line, TRUE);
    g_free(process->last_line);
    g_strfreev(process->argv);
    g_free(process);
}
