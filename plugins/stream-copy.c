/* A slow disk must not hold up the picture, so a copy that cannot keep up ends instead. */
#include "stream-copy.h"

#include <errno.h>
#include <sys/socket.h>

#define MAX_UNSENT ((size_t)24 << 20)

void stream_copy_start(StreamCopy *copy, Demux *demux, OwnedFd socket) {
    stream_copy_stop(copy, demux);
    *copy = (StreamCopy){g_byte_array_new(), socket};
    demux_copy_to(demux, copy->bytes);
}

void stream_copy_stop(StreamCopy *copy, Demux *demux) {
    if (!copy->bytes)
        return;
    demux_copy_to(demux, NULL);
    g_clear_pointer(&copy->bytes, g_byte_array_unref);
    fd_close(&copy->socket);
}

void stream_copy_flush(StreamCopy *copy, Demux *demux) {
    if (!copy->bytes || copy->bytes->len == 0)
        return;
    ssize_t count = send(copy->socket, copy->bytes->data + copy->sent,
                         copy->bytes->len - copy->sent, MSG_DONTWAIT | MSG_NOSIGNAL);
    bool broken = count < 0 && errno != EAGAIN && errno != EINTR;
    copy->sent += (unsigned)MAX(count, 0);
    unsigned unsent = copy->bytes->len - copy->sent;
    /* Removing the sent bytes moves the rest, so it waits until it frees as much as it moves. */
    if (copy->sent >= unsent) {
        g_byte_array_remove_range(copy->bytes, 0, copy->sent);
        copy->sent = 0;
    }
    if (broken || unsent > MAX_UNSENT) {
        /* Others may hold the socket too, and the reader must learn of the end. */
        shutdown(copy->socket, SHUT_RDWR);
        stream_copy_stop(copy, demux);
    }
}
