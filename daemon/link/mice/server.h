/* The MICE control server. A source connects to TCP port 7250, and announces its RTSP port in a
 * Source Ready message. */
#pragma once

#include "link/link.h"

/* A connection whose source has announced itself. */
typedef struct MiceConnection MiceConnection;

/* Neither is called from within a function of the server. */
typedef struct {
    /* The server's owner must end the connection, unless `ended` comes first. */
    void (*announced)(void *data, MiceConnection *connection, const Peer *peer,
                      const Address *rtsp);
    /* The cause is NULL if the source has sent Stop Projection. The connection is freed
     * afterwards. */
    void (*ended)(void *data, MiceConnection *connection, const char *cause);
} MiceServerCallbacks;

typedef struct MiceServer MiceServer;

MiceServer *mice_server_new(const MiceServerCallbacks *callbacks, void *data, GError **error);
/* Every announced connection must have been ended. */
void mice_server_free(MiceServer *server);

/* Cancels the connection's timeout, because a session has begun. */
void mice_connection_keep(MiceConnection *connection);
/* Sends Stop Projection, with the sink's name, and frees the connection. */
void mice_connection_end(MiceConnection *connection, const char *sink_name);
