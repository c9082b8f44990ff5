#pragma once

#include "base/cleanup.h"
#include "lib/media/demux.h"

/* Sends a copy of a demuxer's stream to a socket. Zero is the initial state. */
typedef struct {
    GByteArray *unsent; /* NULL while there is no socket */
    OwnedFd socket;
} StreamCopy;

/* Takes the socket, in the place of any other. */
void stream_copy_start(StreamCopy *copy, Demux *demux, OwnedFd socket);
void stream_copy_stop(StreamCopy *copy, Demux *demux);
/* Never blocks. It stops if the reader has gone, or has fallen far behind. */
void stream_copy_flush(StreamCopy *copy, Demux *demux);
