/* Preloaded, it lets tests/harness/probe.py try something in any thread of a program. On SIGUSR1 it
 * reads a letter and an argument from one file, and writes the errno into another. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

static char request_path[256], answer_path[256];

/* NOLINTBEGIN(bugprone-signal-handler,cert-sig30-c) */
static int closing(int fd) {
    return fd < 0 ? fd : close(fd);
}

static int attempt(char action, const char *argument) {
    switch (action) {
    case 'r':
        return closing(open(argument, O_RDONLY | O_CLOEXEC));
    case 'w':
        return closing(open(argument, O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
    case 't':
        return truncate(argument, 0);
    case 'm':
        return chmod(argument, 0666);
    case 'k':
        return kill((pid_t)strtol(argument, NULL, 10), 0);
    default:
        return closing(socket((int)strtol(argument, NULL, 10), SOCK_DGRAM | SOCK_CLOEXEC, 0));
    }
}

static void on_signal(int number) {
    int before = errno;
    char request[512] = "";
    int fd = open(request_path, O_RDONLY | O_CLOEXEC);
    ssize_t size = read(fd, request, sizeof request - 1);
    close(fd);
    char result = (char)(attempt(request[0], request + 1) < 0 ? errno : 0);
    fd = open(answer_path, O_WRONLY | O_CLOEXEC);
    if (size < 0 || write(fd, &result, 1) < 0)
        abort();
    close(fd);
    errno = before;
}
/* NOLINTEND(bugprone-signal-handler,cert-sig30-c) */

__attribute__((constructor)) static void listen_for_requests(void) {
    const char *folder = getenv("XDG_RUNTIME_DIR");
    (void)snprintf(request_path, sizeof request_path, "%s/mirasink/request", folder);
    (void)snprintf(answer_path, sizeof answer_path, "%s/mirasink/answer", folder);
    (void)signal(SIGUSR1, on_signal);
}
