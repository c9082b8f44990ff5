/* The copy of the stream for `mirasinkctl record`, with a reader that lags. */
#include <sys/socket.h>

#include "stream-copy.h"
#include "suites.h"

#define MEBIBYTE ((size_t)1 << 20)
/* A prime, so that no size of read or write hides a shift. */
#define PATTERN_LENGTH 251

static Demux *demux;
static StreamCopy copy;
static OwnedFd reader;
static size_t produced, consumed;

static void set_up(void) {
    static const DemuxCallbacks callbacks = {0};
    int pair[2];
    ck_assert(socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);
    setsockopt(pair[0], SOL_SOCKET, SO_SNDBUF, &(int){16384}, sizeof(int));
    demux = demux_new(0, &callbacks, NULL);
    reader = pair[1];
    produced = consumed = 0;
    stream_copy_start(&copy, demux, pair[0]);
}

static void tear_down(void) {
    stream_copy_stop(&copy, demux);
    demux_free(demux);
    fd_close(&reader);
}

/* Appends as the demuxer does. */
static void produce(size_t size) {
    g_autofree uint8_t *bytes = g_malloc(size);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(produced++ % PATTERN_LENGTH);
    g_byte_array_append(copy.bytes, bytes, (unsigned)size);
}

static ssize_t consume(void) {
    uint8_t bytes[5000];
    ssize_t count = recv(reader, bytes, sizeof bytes, MSG_DONTWAIT);
    for (ssize_t i = 0; i < count; i++)
        if (bytes[i] != consumed++ % PATTERN_LENGTH)
            ck_abort_msg("byte %zu is wrong", consumed - 1);
    return count;
}

/* More than the limit of the backlog passes through, and the backlog stays just below that. */
START_TEST(a_slow_reader_gets_every_byte_and_no_byte_is_moved_often) {
    size_t moved = 0;
    produce(20 * MEBIBYTE);
    while (consumed < produced) {
        if (produced < 50 * MEBIBYTE)
            produce(5000);
        unsigned before = copy.bytes->len;
        stream_copy_flush(&copy, demux);
        ck_assert(copy.bytes && consume() > 0);
        /* An array that has become shorter has had all its remaining bytes moved. */
        moved += copy.bytes->len < before ? copy.bytes->len : 0;
        ck_assert_uint_le(moved, produced);
    }
    ck_assert_uint_eq(copy.bytes->len, 0);
}
END_TEST

START_TEST(a_reader_that_is_too_far_behind_gets_the_end_of_the_stream) {
    produce(23 * MEBIBYTE);
    stream_copy_flush(&copy, demux);
    ck_assert_ptr_nonnull(copy.bytes);
    produce(2 * MEBIBYTE);
    stream_copy_flush(&copy, demux);
    ck_assert_ptr_null(copy.bytes);
    while (consume() > 0)
        continue;
    ck_assert(consumed > 0 && consume() == 0);
}
END_TEST

void stream_copy_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_slow_reader_gets_every_byte_and_no_byte_is_moved_often);
    tcase_add_test(tests, a_reader_that_is_too_far_behind_gets_the_end_of_the_stream);
}
