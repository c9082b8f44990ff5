/* The copy of the stream for `mirasinkctl record`, with a reader that lags. */
#include <poll.h>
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
    stream_copy_start(&copy, demux, pair[0], false);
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
    g_byte_array_append(copy.fresh, bytes, (unsigned)size);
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
START_TEST(a_slow_reader_gets_every_byte_and_the_memory_returns) {
    produce(20 * MEBIBYTE);
    while (consumed < produced) {
        if (produced < 50 * MEBIBYTE)
            produce(5000);
        stream_copy_flush(&copy, demux);
        ck_assert(copy.fresh && consume() > 0);
        ck_assert_uint_le(copy.unsent.blocks.length, copy.unsent.size / BYTE_QUEUE_BLOCK + 2);
    }
    ck_assert(copy.unsent.size == 0 && stream_copy_deadline(&copy, 0) == USEC_NEVER);
}
END_TEST

static void *read_to_the_end(void *unused) {
    while (poll(&(struct pollfd){reader, POLLIN, 0}, 1, -1) > 0 && consume() > 0)
        continue;
    return NULL;
}

START_TEST(what_is_left_is_sent_although_nothing_more_arrives) {
    produce(MEBIBYTE);
    stream_copy_flush(&copy, demux);
    ck_assert(stream_copy_deadline(&copy, 0) < MSEC(100));
    GThread *thread = g_thread_new("reader", read_to_the_end, NULL);
    stream_copy_drain(&copy, demux);
    stream_copy_stop(&copy, demux);
    g_thread_join(thread);
    ck_assert_uint_eq(consumed, produced);
}
END_TEST

START_TEST(a_reader_that_is_too_far_behind_gets_the_end_of_the_stream) {
    produce(23 * MEBIBYTE);
    stream_copy_flush(&copy, demux);
    ck_assert_ptr_nonnull(copy.fresh);
    produce(2 * MEBIBYTE);
    stream_copy_flush(&copy, demux);
    ck_assert_ptr_null(copy.fresh);
    while (consume() > 0)
        continue;
    ck_assert(consumed > 0 && consume() == 0);
}
END_TEST

void stream_copy_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_slow_reader_gets_every_byte_and_the_memory_returns);
    tcase_add_test(tests, what_is_left_is_sent_although_nothing_more_arrives);
    tcase_add_test(tests, a_reader_that_is_too_far_behind_gets_the_end_of_the_stream);
}
