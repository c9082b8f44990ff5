/* A slow reader must not hold up the picture, so a copy that cannot keep up ends instead. */
#include "stream-copy.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#define MAX_UNSENT ((size_t)24 << 20)
#define RETRY_INTERVAL MSEC(5)
#define DRAINING_PATIENCE_MS 5000

void stream_copy_start(StreamCopy *copy, Demux *demux, OwnedFd socket, bool continues) {
    stream_copy_stop(copy, demux);
    int type = 0;
    getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type});
    *copy = (StreamCopy){.fresh = g_byte_array_new(),
                         .socket = socket,
                         .sends_messages = type == SOCK_SEQPACKET,
                         .has_begun = continues};
    stream_copy_follow(copy, demux);
}

void stream_copy_follow(StreamCopy *copy, Demux *demux) {
    copy->header = (CopyHeader){0};
    if (copy->has_begun)
        demux_continue_copy(demux, copy->fresh);
    else
        demux_copy_to(demux, copy->fresh);
}

void stream_copy_stop(StreamCopy *copy, Demux *demux) {
    if (!copy->fresh)
        return;
    if (demux)
        demux_copy_to(demux, NULL);
    g_byte_array_unref(copy->fresh);
    byte_queue_clear(&copy->unsent);
    fd_close(&copy->socket);
    *copy = (StreamCopy){0};
}

/* Others may hold the socket too, and the reader must learn of the end. */
static void give_up(StreamCopy *copy, Demux *demux) {
    shutdown(copy->socket, SHUT_RDWR);
    stream_copy_stop(copy, demux);
}

/* Returns false with errno set. */
static bool send_some(StreamCopy *copy, CopyExtent extent) {
    size_t size = 0;
    const uint8_t *bytes = byte_queue_peek(&copy->unsent, &size);
    CopyHeader header = copy->header;
    if (size == copy->unsent.size)
        header.extent = extent;
    else if (header.number == 0)
        header.extent = (CopyExtent){.packets = 1,
                                     .first_sequence = extent.first_sequence,
                                     .next_sequence = extent.first_sequence,
                                     .first_time = extent.first_time,
                                     .last_time = extent.first_time};
    struct iovec parts[] = {{&header, copy->sends_messages ? sizeof header : 0},
                            {(void *)bytes, size}};
    ssize_t count = sendmsg(copy->socket, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2},
                            MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count < 0)
        return false;
    byte_queue_remove(&copy->unsent, (size_t)count - parts[0].iov_len);
    copy->header = (CopyHeader){header.number + 1, header.extent};
    return true;
}

void stream_copy_flush(StreamCopy *copy, Demux *demux) {
    if (!copy->fresh)
        return;
    copy->has_begun |= copy->fresh->len > 0;
    byte_queue_add(&copy->unsent, copy->fresh->data, copy->fresh->len);
    g_byte_array_set_size(copy->fresh, 0);
    bool is_broken = false;
    while (copy->unsent.size > 0) {
        if (!send_some(copy, demux_copy_extent(demux))) {
            is_broken = errno != EAGAIN && errno != EINTR;
            break;
        }
    }
    if (is_broken || copy->unsent.size > MAX_UNSENT)
        give_up(copy, demux);
}

Usec stream_copy_deadline(const StreamCopy *copy, Usec now) {
    return copy->unsent.size > 0 ? now + RETRY_INTERVAL : USEC_NEVER;
}

void stream_copy_drain(StreamCopy *copy, Demux *demux) {
    for (stream_copy_flush(copy, demux); copy->unsent.size > 0; stream_copy_flush(copy, demux))
        if (poll(&(struct pollfd){copy->socket, POLLOUT, 0}, 1, DRAINING_PATIENCE_MS) == 0)
            give_up(copy, demux);
}
