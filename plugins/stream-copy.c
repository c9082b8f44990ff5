/* A slow disk must not hold up the picture, so a copy that cannot keep up ends instead. */
#include "stream-copy.h"

#include <errno.h>
#include <sys/socket.h>

#define MAX_UNSENT ((size_t)24 << 20)

void stream_copy_start(StreamCopy *copy, Demux *demux, OwnedFd socket) {
    stream_copy_stop(copy, demux);
    *copy = (StreamCopy){g_byte_array_new(), socket};
    demux_copy_to(demux, copy->unsent);
}

void stream_copy_stop(StreamCopy *copy, Demux *demux) {
    if (!copy->unsent)
        return;
    demux_copy_to(demux, NULL);
    g_clear_pointer(&copy->unsent, g_byte_array_unref);
    fd_close(&copy->socket);
}

void stream_copy_flush(StreamCopy *copy, Demux *demux) {
    if (!copy->unsent || copy->unsent->len == 0)
        return;
    ssize_t sent =
        send(copy->socket, copy->unsent->data, copy->unsent->len, MSG_DONTWAIT | MSG_NOSIGNAL);
    bool broken = sent < 0 && errno != EAGAIN && errno != EINTR;
    if (sent > 0)
        g_byte_array_remove_range(copy->unsent, 0, (unsigned)sent);
    if (broken || copy->unsent->len > MAX_UNSENT) {
        /* Others may hold the socket too, and the reader must learn of the end. */
        shutdown(copy->socket, SHUT_RDWR);
        stream_copy_stop(copy, demux);
    }
}
