/* The player's messages are checked as a peer's would be. Nothing here reads beyond the headers of
 * their TS packets. */
#include "sink/player/recording.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

#include "base/failure.h"
#include "base/log.h"
#include "lib/media/copy-message.h"
#include "lib/media/pes.h"

#define MAX_UNREAD ((size_t)64 << 20)
#define SOCKET_BUFFER (4 << 20)
/* Being woken for each batch of packets would take a core from the decoder just as it needs one. */
#define GATHERING_TIME MSEC(25)
#define GATHERED_BYTES ((size_t)128 << 10)
#define MAX_MESSAGES_AT_ONCE 4096
/* How long the picture that is arriving at the end may take to become whole. */
#define LAST_PICTURE_TIME MSEC(500)
/* The RTP socket may overflow while there is no player. The next one sees that gap within this. */
#define CATCHING_UP_TIME SECONDS(2)
#define EXIT_PATIENCE SECONDS(10)
#define RTP_CLOCK 90000

struct Recording {
    RecordingTerms terms;
    LoopCallback on_done;
    void *data;

    OwnedFd input, players_end; /* both are closed once no more is wanted */
    Watch input_watch;
    Timer gather, end;
    bool is_ending; /* at the next picture's start */

    OwnedFd output, report;
    Watch output_watch, report_watch;
    ByteQueue unread;
    Timer done;
    bool is_hurried;

    uint64_t bytes;
    CopyExtent extent; /* of the present player's copy */
    Usec first_came_at, last_came_at, replaced_at;
    uint64_t lost, missing, missing_time; /* packets on the air; packets here, and their RTP time */
    Failure failure;
};

static const char *write_seconds(char text[24], Usec time) {
    return g_ascii_formatd(text, 24, "%.1f", (double)MAX(time, MSEC(100)) / SECONDS(1));
}
#define IN_SECONDS(time) write_seconds((char[24]){0}, time)

static void fail(Recording *recording, const Failure *failure) {
    if (!recording->failure.code)
        recording->failure = *failure;
}

static void fail_from_here(Recording *recording, FailureCode code) {
    fail(recording, FAILURE(code, IN_SECONDS(recording->last_came_at - recording->first_came_at)));
}

static void send_report(Recording *recording) {
    if (recording->unread.size > 0)
        fail(recording, FAILURE(FAILURE_RECORDING_NOT_READ,
                                FAILURE_NUMBER((long long)recording->unread.size)));
    if (recording->missing > 0)
        fail(recording, FAILURE(FAILURE_RECORDING_HAS_GAP,
                                IN_SECONDS(SECONDS(recording->missing_time) / RTP_CLOCK),
                                FAILURE_NUMBER((long long)recording->missing)));
    if (recording->bytes == 0)
        fail(recording, FAILURE(FAILURE_RECORDING_EMPTY));
    if (recording->failure.code)
        failure_log(LOG_WARNING, &recording->failure);
    /* These failures hold only our own words and numbers, so nothing needs escaping. */
    g_autofree char *failure = failure_format(failure_if_any(&recording->failure));
    g_autofree char *line =
        g_strdup_printf("{\"bytes\": %" PRIu64 ", \"packets_lost\": %" PRIu64
                        ", \"packets_missing\": %" PRIu64 ", \"failure\": \"%s\"}\n",
                        recording->bytes, recording->lost, recording->missing, failure);
    send(recording->report, line, strlen(line), MSG_DONTWAIT | MSG_NOSIGNAL);
}

static void finish(void *data) {
    Recording *recording = data;
    if (recording_is_read(recording))
        send_report(recording);
    recording->on_done(recording->data);
}

static void write_output(void *data) {
    Recording *recording = data;
    size_t before = recording->unread.size;
    for (ssize_t count = 1; count > 0 && recording->unread.size > 0;) {
        size_t size = 0;
        const uint8_t *bytes = byte_queue_peek(&recording->unread, &size);
        count = send(recording->output, bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (count < 0 && errno != EAGAIN)
            shutdown(recording->output, SHUT_RDWR);
        byte_queue_remove(&recording->unread, (size_t)MAX(count, 0));
    }
    watch_set_events(&recording->output_watch, recording->unread.size > 0 ? EPOLLOUT : 0);
    if (!recording_is_read(recording) || (recording->input < 0 && recording->unread.size == 0)) {
        watch_deinit(&recording->output_watch);
        timer_set(&recording->done, 0);
    } else if (recording->is_hurried && recording->unread.size < before) {
        timer_set(&recording->done, usec_now() + EXIT_PATIENCE);
    }
}

static void close_input(Recording *recording) {
    watch_deinit(&recording->input_watch);
    timer_set(&recording->gather, USEC_NEVER);
    timer_set(&recording->end, USEC_NEVER);
    fd_close(&recording->input);
    fd_close(&recording->players_end);
}

static void count_gaps(Recording *recording, const CopyHeader *header, Usec now) {
    const CopyExtent *extent = &header->extent;
    CopyExtent *before = &recording->extent;
    if (header->number == 0 && recording->bytes > 0) {
        uint16_t skipped = (uint16_t)(extent->first_sequence - before->next_sequence);
        recording->missing += skipped;
        if (skipped)
            recording->missing_time +=
                (uint32_t)MAX((int32_t)(extent->first_time - before->last_time), 0);
        recording->replaced_at = now;
        *before = (CopyExtent){0};
    }
    if (recording->replaced_at && now - recording->replaced_at < CATCHING_UP_TIME) {
        recording->missing += extent->lost - before->lost;
        recording->missing_time += extent->lost_time - before->lost_time;
    } else {
        recording->lost += extent->lost - before->lost;
    }
    *before = *extent;
}

/* The number of bytes before the first packet that begins a picture. */
static size_t find_picture_start(const uint8_t *packets, size_t size) {
    size_t at = 0;
    for (TsPacket packet; at < size; at += TS_PACKET_SIZE)
        if (ts_packet_parse(packets + at, &packet) && pes_opens_picture(&packet))
            break;
    return at;
}

static void add(Recording *recording, const CopyHeader *header, const uint8_t *packets,
                size_t size) {
    Usec now = usec_now();
    if (recording->bytes == 0) {
        recording->first_came_at = now;
        if (recording->terms.is_armed && recording->terms.length != USEC_NEVER)
            timer_set(&recording->end, now + recording->terms.length);
    }
    count_gaps(recording, header, now);
    recording->last_came_at = now;
    size_t wanted = recording->is_ending ? find_picture_start(packets, size) : size;
    byte_queue_add(&recording->unread, packets, wanted);
    recording->bytes += wanted;
    if (recording->unread.size > MAX_UNREAD && !recording->is_ending) {
        fail_from_here(recording, FAILURE_RECORDING_READER_SLOW);
        close_input(recording);
    } else if (wanted < size || recording->unread.size > MAX_UNREAD) {
        close_input(recording);
    }
}

/* Returns how many bytes have come. */
static size_t read_input(Recording *recording) {
    static uint8_t packets[COPY_MESSAGE_MAX_PAYLOAD];
    uint64_t before = recording->bytes;
    for (unsigned i = 0; i < MAX_MESSAGES_AT_ONCE && recording->input >= 0; i++) {
        CopyHeader header;
        struct iovec parts[] = {{&header, sizeof header}, {packets, sizeof packets}};
        ssize_t count = recvmsg(recording->input,
                                &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_DONTWAIT);
        if (count < 0 && errno == EAGAIN)
            break;
        if (count > (ssize_t)sizeof header &&
            ((size_t)count - sizeof header) % TS_PACKET_SIZE == 0) {
            add(recording, &header, packets, (size_t)count - sizeof header);
        } else {
            fail_from_here(recording, FAILURE_RECORDING_BROKEN);
            close_input(recording);
        }
    }
    write_output(recording);
    return (size_t)(recording->bytes - before);
}

static void on_input(void *data) {
    Recording *recording = data;
    size_t size = read_input(recording);
    if (recording->input < 0)
        return;
    bool gathers = size > 0 && size < GATHERED_BYTES;
    watch_set_events(&recording->input_watch, gathers ? 0 : EPOLLIN);
    timer_set(&recording->gather, gathers ? usec_now() + GATHERING_TIME : USEC_NEVER);
}

static void end_now(Recording *recording) {
    read_input(recording);
    close_input(recording);
    write_output(recording);
}

static void end_after_picture(void *data) {
    Recording *recording = data;
    read_input(recording);
    if (recording->is_ending || recording->bytes == 0 || recording->input < 0) {
        end_now(recording);
        return;
    }
    recording->is_ending = true;
    timer_set(&recording->end, usec_now() + LAST_PICTURE_TIME);
}

static void on_stop_asked(void *data) {
    Recording *recording = data;
    watch_deinit(&recording->report_watch);
    if (!recording->is_ending)
        end_after_picture(recording);
}

/* Returns false with errno set. */
static bool open_pair(int type, OwnedFd *ours, OwnedFd *theirs) {
    int pair[2] = {-1, -1};
    bool is_open = socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, pair) == 0;
    *ours = pair[0];
    *theirs = pair[1];
    return is_open;
}

Recording *recording_new(sd_bus_message *call, RecordingTerms terms, LoopCallback on_done,
                         void *data) {
    Recording *recording = g_new(Recording, 1);
    *recording =
        (Recording){.terms = terms, .on_done = on_done, .data = data, .output = -1, .report = -1};
    timer_init(&recording->gather, on_input, recording);
    timer_init(&recording->end, end_after_picture, recording);
    timer_init(&recording->done, finish, recording);
    g_auto(OwnedFd) stream = -1;
    g_auto(OwnedFd) report = -1;
    if (!open_pair(SOCK_SEQPACKET, &recording->input, &recording->players_end) ||
        !open_pair(SOCK_STREAM, &recording->output, &stream) ||
        (terms.has_report && !open_pair(SOCK_STREAM, &recording->report, &report))) {
        recording_free(recording);
        return NULL;
    }
    /* The more it holds, the less is in a player that is killed. */
    if (setsockopt(recording->players_end, SOL_SOCKET, SO_SNDBUFFORCE, &(int){SOCKET_BUFFER},
                   sizeof(int)) < 0)
        setsockopt(recording->players_end, SOL_SOCKET, SO_SNDBUF, &(int){SOCKET_BUFFER},
                   sizeof(int));
    watch_init(&recording->input_watch, recording->input, EPOLLIN, on_input, recording);
    watch_init(&recording->output_watch, recording->output, 0, write_output, recording);
    if (terms.has_report)
        watch_init(&recording->report_watch, recording->report, EPOLLIN, on_stop_asked, recording);
    if (!terms.is_armed && terms.length != USEC_NEVER)
        timer_set(&recording->end, usec_now() + terms.length);
    log_info(terms.is_armed ? "a recording is armed" : "the cast is being recorded");
    sd_bus_reply_method_return(call, terms.has_report ? "hh" : "h", stream, report);
    return recording;
}

void recording_free(Recording *recording) {
    close_input(recording);
    watch_deinit(&recording->output_watch);
    watch_deinit(&recording->report_watch);
    timer_deinit(&recording->gather);
    timer_deinit(&recording->end);
    timer_deinit(&recording->done);
    fd_close(&recording->output);
    fd_close(&recording->report);
    byte_queue_clear(&recording->unread);
    g_free(recording);
}

int recording_socket(const Recording *recording) {
    return recording->players_end;
}

bool recording_has_begun(Recording *recording) {
    read_input(recording);
    return recording->bytes > 0;
}

void recording_end_cast(Recording *recording, bool had_player) {
    bool has_begun = recording_has_begun(recording);
    if (has_begun && !had_player && recording->input >= 0)
        fail(recording, FAILURE(FAILURE_RECORDING_LACKS_END,
                                IN_SECONDS(usec_now() - recording->last_came_at)));
    if (has_begun || !recording->terms.is_armed)
        end_now(recording);
}

void recording_hurry(Recording *recording) {
    recording->is_hurried = true;
    timer_set(&recording->done, usec_now() + EXIT_PATIENCE);
    end_now(recording);
}

bool recording_is_read(const Recording *recording) {
    return poll(&(struct pollfd){recording->output, 0, 0}, 1, 0) == 0;
}
