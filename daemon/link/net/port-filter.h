/* Keeps the devices in a P2P group from every port of this machine but the sink's own. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

/* A plain value. Each port may be 0 for none. DHCP is always let in. */
typedef struct {
    uint16_t rtp, rtcp, cursor, app_start; /* UDP */
    uint16_t stream;                       /* TCP */
} OpenPorts;

/* Replaces the interface's filter. */
bool port_filter_set(int interface, const OpenPorts *ports, GError **error);
void port_filter_remove(int interface);
