/* Forbids the system calls that would get round base/landlock.h, and the making of network
 * sockets. It needs no privilege, and cannot be undone. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* As landlock_enforce, it covers this thread and what that starts later. Unix and netlink sockets
 * stay allowed. The message is only the cause. */
bool seccomp_enforce(bool keeps_network, GError **error);
