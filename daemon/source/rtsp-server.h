/* The source's side of one RTSP session, from M1 to the teardown. It owns the encoder and the
 * sockets of the stream. */
#pragma once

#include "base/cleanup.h"
#include "source/options.h"

/* Called once, with NULL after a clean teardown. */
typedef void (*RtspServerCallback)(void *data, const char *failure);

typedef struct RtspServer RtspServer;

/* Runs one session over a sink's connection, which it takes. */
RtspServer *rtsp_server_new(OwnedFd connection, const SourceOptions *options,
                            RtspServerCallback callback, void *data);
void rtsp_server_free(RtspServer *server);

/* Asks the sink to tear the session down. */
void rtsp_server_end(RtspServer *server);
