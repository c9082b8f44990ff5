/* A supervised child process, followed through a pidfd. */
#include "base/child.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "base/error.h"

static void prepare_child(void *data) {
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* Ctrl-C is for the parent, which then stops its children in order. */
    setpgid(0, 0);
}

static int reap(Child *child) {
    int status = 0;
    watch_deinit(&child->watch);
    fd_close(&child->pidfd);
    waitpid(child->pid, &status, 0);
    child->pid = 0;
    return status;
}

static void on_exited(void *data) {
    Child *child = data;
    int status = reap(child);
    g_autofree char *how =
        WIFSIGNALED(status) ? g_strdup_printf("was ended by SIG%s", sigabbrev_np(WTERMSIG(status)))
                            : g_strdup_printf("exited with status %d", WEXITSTATUS(status));
    child->callback(child->data, how);
}

bool child_start(Child *child, const char *const *argv, int passed_fd, ChildCallback callback,
                 void *data, GError **error) {
    const int target_fd = 3;
    *child = (Child){.callback = callback, .data = data, .pidfd = -1};
    if (!g_spawn_async_with_pipes_and_fds(NULL, argv, NULL, G_SPAWN_DO_NOT_REAP_CHILD,
                                          prepare_child, NULL, -1, -1, -1, &passed_fd, &target_fd,
                                          passed_fd >= 0, &child->pid, NULL, NULL, NULL, error))
        return false;

    child->pidfd = (int)syscall(SYS_pidfd_open, child->pid, 0);
    if (child->pidfd < 0) {
        const char *cause = g_strerror(errno);
        child_finish(child, 0);
        return error_set(error, "cannot follow %s: %s", argv[0], cause);
    }
    watch_init(&child->watch, child->pidfd, EPOLLIN, on_exited, child);
    return true;
}

void child_kill(const Child *child) {
    if (child->pid > 0)
        kill(child->pid, SIGKILL);
}

void child_finish(Child *child, Usec patience) {
    if (child->pid <= 0)
        return;
    poll(&(struct pollfd){child->pidfd, POLLIN, 0}, 1, (int)(patience / MSEC(1)));
    child_kill(child);
    reap(child);
}
