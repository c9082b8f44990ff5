#include "base/child.h"

#include <errno.h>
#include <grp.h>
#include <linux/capability.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "base/error.h"

#define NOBODY 65534
#define NETWORK_CAPABILITIES (1U << CAP_NET_ADMIN | 1U << CAP_NET_RAW | 1U << CAP_NET_BIND_SERVICE)

bool child_may_administer_network(void) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, held) == 0 &&
           (held[0].effective & NETWORK_CAPABILITIES) == NETWORK_CAPABILITIES;
}

/* Changing user clears PR_SET_PDEATHSIG, so root is given up here and not by the program itself. */
static bool keep_network_only(void) {
    if (geteuid() == 0 && (prctl(PR_SET_KEEPCAPS, 1) < 0 || setgroups(0, NULL) < 0 ||
                           setgid(NOBODY) < 0 || setuid(NOBODY) < 0))
        return false;
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    sets[0].effective = sets[0].inheritable = sets[0].permitted = NETWORK_CAPABILITIES;
    bool good = syscall(SYS_capset, &header, sets) == 0;
    for (unsigned long each = 0; each < 32; each++)
        if (NETWORK_CAPABILITIES >> each & 1)
            good = good && prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, each, 0, 0) == 0;
    return good;
}

static void prepare_child(void *data) {
    const ChildSetup *setup = data;
    if (setup->network_only && !keep_network_only())
        _exit(126);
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

bool child_start(Child *child, const ChildSetup *setup, ChildCallback callback, void *data,
                 GError **error) {
    const int target_fd = 3;
    *child = (Child){.callback = callback, .data = data, .pidfd = -1};
    if (!g_spawn_async_with_pipes_and_fds(NULL, setup->argv, NULL, G_SPAWN_DO_NOT_REAP_CHILD,
                                          prepare_child, (void *)setup, -1, -1, setup->stderr_fd,
                                          &setup->passed_fd, &target_fd, setup->passed_fd >= 0,
                                          &child->pid, NULL, NULL, NULL, error))
        return false;

    child->pidfd = (int)syscall(SYS_pidfd_open, child->pid, 0);
    if (child->pidfd < 0) {
        const char *cause = g_strerror(errno);
        child_finish(child, 0);
        return error_set(error, "cannot follow %s: %s", setup->argv[0], cause);
    }
    watch_init(&child->watch, child->pidfd, EPOLLIN, on_exited, child);
    return true;
}

void child_signal(const Child *child, int signal) {
    if (child->pid > 0)
        kill(child->pid, signal);
}

void child_finish(Child *child, Usec timeout) {
    if (child->pid <= 0)
        return;
    poll(&(struct pollfd){child->pidfd, POLLIN, 0}, 1, (int)(timeout / MSEC(1)));
    child_signal(child, SIGKILL);
    reap(child);
}
