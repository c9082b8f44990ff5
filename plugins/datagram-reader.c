/* The RTP socket: read in batches, into memory that is reused, from the source's address only. */
#include "datagram-reader.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/cleanup.h"
#include "base/error.h"

#define BATCH 64
#define TCP_BATCH_SIZE 65536
/* Being woken for each datagram of a burst costs more than all else that is done with it. */
#define GATHERING_TIME 100

struct DatagramReader {
    OwnedFd socket, interrupt;
    bool source_known;
    Address source;
    uint64_t foreign;
    int last_count;
    GByteArray *unframed; /* what has been read of a TCP connection; NULL for UDP */
    bool has_ended;

    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    Address senders[BATCH];
    /* The extra byte makes a datagram that was cut short fail the size check. */
    uint8_t datagrams[BATCH][RTP_MAX_SIZE + 1];
};

static int open_socket(uint16_t port, bool for_v6) {
    Address local = {.any.sa_family = for_v6 ? AF_INET6 : AF_INET};
    address_set_port(&local, port);
    g_auto(OwnedFd) fd = socket(local.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, &local.any, address_size(&local)) < 0)
        return -1;
    return g_steal_fd(&fd);
}

DatagramReader *datagram_reader_new(int fd, uint16_t port, const char *source, int buffer_size,
                                    GError **error) {
    Address host = {0};
    if (source && !address_parse(&host, source, 0, error))
        return NULL;

    DatagramReader *reader = g_new0(DatagramReader, 1);
    reader->source_known = source != NULL;
    reader->source = host;
    reader->interrupt = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    reader->socket =
        fd >= 0 ? fcntl(fd, F_DUPFD_CLOEXEC, 0) : open_socket(port, host.any.sa_family == AF_INET6);
    if (reader->socket < 0 || reader->interrupt < 0) {
        g_set_error(error, error_domain(), 0, "cannot open the RTP socket: %s", g_strerror(errno));
        datagram_reader_free(reader);
        return NULL;
    }

    int type = 0;
    getsockopt(reader->socket, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type});
    if (type == SOCK_STREAM) {
        reader->unframed = g_byte_array_new();
        return reader;
    }

    /* An IDR comes as one burst. The system may grant less, and must not shrink a buffer that
     * a more privileged owner has forced. It reports twice what it was asked for. */
    int size = 0;
    socklen_t length = sizeof size;
    getsockopt(reader->socket, SOL_SOCKET, SO_RCVBUF, &size, &length);
    if (size / 2 < buffer_size)
        setsockopt(reader->socket, SOL_SOCKET, SO_RCVBUF, &buffer_size, sizeof buffer_size);
    return reader;
}

void datagram_reader_free(DatagramReader *reader) {
    fd_close(&reader->socket);
    fd_close(&reader->interrupt);
    g_clear_pointer(&reader->unframed, g_byte_array_unref);
    g_free(reader);
}

void datagram_reader_wait(DatagramReader *reader, Usec deadline, bool expects_more) {
    if (reader->last_count == BATCH)
        return;
    if (expects_more && reader->last_count > 0) {
        nanosleep(&(struct timespec){0, GATHERING_TIME * 1000}, NULL);
        return;
    }
    struct pollfd fds[] = {{reader->has_ended ? -1 : reader->socket, POLLIN, 0},
                           {reader->interrupt, POLLIN, 0}};
    Usec left = deadline - MIN(deadline, usec_now());
    struct timespec timeout = {left / SECONDS(1), left % SECONDS(1) * 1000};
    ppoll(fds, G_N_ELEMENTS(fds), deadline == USEC_NEVER ? NULL : &timeout, NULL);
}

static bool is_from_source(DatagramReader *reader, int index) {
    RtpPacket packet;
    if (!reader->source_known &&
        rtp_parse(reader->datagrams[index], reader->messages[index].msg_len, &packet)) {
        reader->source = reader->senders[index];
        reader->source_known = true;
    }
    return reader->source_known && address_same_host(&reader->source, &reader->senders[index]);
}

static bool feed_from_tcp(DatagramReader *reader, Demux *demux, Usec now) {
    GByteArray *bytes = reader->unframed;
    unsigned kept = bytes->len;
    g_byte_array_set_size(bytes, kept + TCP_BATCH_SIZE);
    ssize_t count = recv(reader->socket, bytes->data + kept, TCP_BATCH_SIZE, MSG_DONTWAIT);
    reader->has_ended = count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR);
    g_byte_array_set_size(bytes, kept + (unsigned)MAX(count, 0));
    size_t done = 0;
    for (size_t size = 1; size > 0;) {
        const uint8_t *packet = NULL;
        size_t used = rtp_unframe(bytes->data + done, bytes->len - done, &packet, &size);
        done += used;
        /* With a size of 0, what was skipped counts as a bad packet. */
        if (used > 0)
            demux_add(demux, packet, size, now);
    }
    g_byte_array_remove_range(bytes, 0, (unsigned)done);
    return count < TCP_BATCH_SIZE;
}

bool datagram_reader_feed(DatagramReader *reader, Demux *demux, Usec now) {
    if (reader->unframed)
        return feed_from_tcp(reader, demux, now);
    for (int i = 0; i < BATCH; i++) {
        reader->vectors[i] = (struct iovec){reader->datagrams[i], sizeof reader->datagrams[i]};
        reader->messages[i].msg_hdr = (struct msghdr){.msg_name = &reader->senders[i],
                                                      .msg_namelen = sizeof reader->senders[i],
                                                      .msg_iov = &reader->vectors[i],
                                                      .msg_iovlen = 1};
    }
    int count = recvmmsg(reader->socket, reader->messages, BATCH, MSG_DONTWAIT, NULL);
    for (int i = 0; i < count; i++) {
        if (is_from_source(reader, i))
            demux_add(demux, reader->datagrams[i], reader->messages[i].msg_len, now);
        else
            reader->foreign++;
    }
    reader->last_count = count;
    return count < BATCH;
}

void datagram_reader_set_interrupted(DatagramReader *reader, bool interrupted) {
    eventfd_t count = 0;
    if (interrupted)
        eventfd_write(reader->interrupt, 1);
    else
        eventfd_read(reader->interrupt, &count);
}

uint64_t datagram_reader_foreign_count(const DatagramReader *reader) {
    return reader->foreign;
}
