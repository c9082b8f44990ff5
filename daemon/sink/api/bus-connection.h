/* The daemon's place on its bus. A cast does not need the bus, so if that dies or stands still the
 * daemon goes on without it, and returns as soon as it can. */
#pragma once

#include "base/loop.h"
#include "sink/api/bus-guard.h"

/* Must not move in memory. */
typedef struct {
    sd_bus *bus;     /* NULL while there is none */
    BusGuard *guard; /* NULL on the session bus, whose clients are all of one user */

    bool is_system;
    LoopCallback publish, withdraw;
    void *data;
    bool is_published;
    const char *loss; /* why the bus is about to be given up, or NULL */
    sd_bus_slot *question;
    Timer timer;
} BusConnection;

/* `publish` adds the objects to a new connection, and `withdraw` removes them before it closes.
 * This blocks until the name is owned. Call bus_connection_deinit whatever the result. */
bool bus_connection_init(BusConnection *connection, bool is_system, LoopCallback publish,
                         LoopCallback withdraw, void *data, GError **error);
void bus_connection_deinit(BusConnection *connection);
/* Call it after sending signals. It gives up a bus that has stopped taking them. */
void bus_connection_check_backlog(BusConnection *connection);
