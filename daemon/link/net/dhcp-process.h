/* Supervises a DHCP process, which is dnsmasq or udhcpc, and restarts it when it dies. */
#pragma once

#include <glib.h>

typedef struct {
    /* A line of its standard error. */
    void (*line)(void *data, const char *line);
    /* It has died too often to try again. */
    void (*failed)(void *data, const GError *error);
} DhcpProcessCallbacks;

typedef struct DhcpProcess DhcpProcess;

/* Runs the program without root. The error names `package` if the program is missing. The callbacks
 * may free the DhcpProcess. */
DhcpProcess *dhcp_process_new(const char *const *argv, const char *package,
                              const DhcpProcessCallbacks *callbacks, void *data, GError **error);
void dhcp_process_free(DhcpProcess *process);

/* Starts it afresh, which does not count as a death. */
void dhcp_process_restart(DhcpProcess *process);
