/* Sends a copy of a demuxer's transport stream to a socket: plainly to a stream socket, and as in
 * lib/media/copy-message.h to a SOCK_SEQPACKET one. Use it only on the thread that feeds the
 * demuxer. */
#pragma once

#include "base/cleanup.h"
#include "lib/media/copy-message.h"
#include "lib/media/demux.h"

/* Zero is the initial state. */
typedef struct {
    GByteArray *fresh; /* the demuxer appends to it; NULL while there is no socket */
    ByteQueue unsent;
    OwnedFd socket;
    bool sends_messages;
    bool has_begun; /* so it waits for no IDR */
    CopyHeader header;
} StreamCopy;

/* Takes the socket, in the place of any other. One that `continues` has had a copy up to here. */
void stream_copy_start(StreamCopy *copy, Demux *demux, OwnedFd socket, bool continues);
/* Goes on, if there is a copy, with a demuxer that has replaced the last. */
void stream_copy_follow(StreamCopy *copy, Demux *demux);
/* Never blocks. It stops if the reader has gone, or has fallen far behind. */
void stream_copy_flush(StreamCopy *copy, Demux *demux);
/* When to flush again, although nothing more arrives. */
Usec stream_copy_deadline(const StreamCopy *copy, Usec now);
/* Waits until the reader has taken all, or takes no more. */
void stream_copy_drain(StreamCopy *copy, Demux *demux);
/* The demuxer may be NULL. */
void stream_copy_stop(StreamCopy *copy, Demux *demux);
