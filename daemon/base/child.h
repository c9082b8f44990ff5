/* A supervised child process, whose exit the event loop sees through a pidfd. */
#pragma once

#include <stdbool.h>

#include "base/loop.h"

/* `how` is a phrase such as "exited with status 1". The child is already gone, and may be started
 * again. */
typedef void (*ChildCallback)(void *data, const char *how);

/* Must not move in memory. All zero means that none is running. */
typedef struct {
    GPid pid;
    OwnedFd pidfd;
    Watch watch;
    ChildCallback callback;
    void *data;
} Child;

typedef struct {
    const char *const *argv;
    int passed_fd; /* becomes its descriptor 3, unless negative */
    int stderr_fd; /* or -1 for ours */
    /* It gets the capabilities for DHCP and no others, and is not root even if we are. */
    bool network_only;
} ChildSetup;

/* Whether this process has the capabilities that such a child gets. */
bool child_may_administer_network(void);

/* Runs a program that dies with this process. */
bool child_start(Child *child, const ChildSetup *setup, ChildCallback callback, void *data,
                 GError **error);
/* If the signal ends the child, the callback follows. */
void child_signal(const Child *child, int signal);
/* Waits up to `timeout` for the child to exit, then kills it. This blocks, and the callback is not
 * called. */
void child_finish(Child *child, Usec timeout);
