/* Sends a copy of a demuxer's transport stream to a socket, for `mirasinkctl record`. Use it only
 * on the thread that feeds the demuxer. */
#pragma once

#include "base/cleanup.h"
#include "lib/media/demux.h"

/* Zero is the initial state. */
typedef struct {
    GByteArray *bytes; /* the demuxer appends to it; NULL while there is no socket */
    OwnedFd socket;
    unsigned sent; /* how many bytes at its start are done with */
} StreamCopy;

/* Takes the socket, in the place of any other. */
void stream_copy_start(StreamCopy *copy, Demux *demux, OwnedFd socket);
void stream_copy_stop(StreamCopy *copy, Demux *demux);
/* Never blocks. It stops if the reader has gone, or has fallen far behind. */
void stream_copy_flush(StreamCopy *copy, Demux *demux);
