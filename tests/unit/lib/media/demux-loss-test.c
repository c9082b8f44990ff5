/* Loss, jitter and duplicates on the radio, through the demuxer to IDR requests and NACKs. */
#include <string.h>

#include "base/bytes.h"
#include "hex.h"
#include "lib/media/demux.h"
#include "lib/rtsp/idr-requests.h"
#include "suites.h"

#define WAIT MSEC(60)
#define PACKETS_PER_FRAME 25
#define FRAME_TIME (SECONDS(1) / 30)
#define DATAGRAM_SIZE (RTP_HEADER_SIZE + TS_PACKET_SIZE)
#define TABLES 2

typedef struct {
    Usec arrival;
    uint8_t bytes[DATAGRAM_SIZE];
} Datagram;

static Demux *demux;
static GArray *air;
static GPtrArray *requests;
static Usec now, damaged_at;
static unsigned whole_pictures, damages;

static void on_video(void *data, const MediaUnit *unit) {
    whole_pictures += unit->size == PACKETS_PER_FRAME * 184 - 14 - 2;
}

static void on_damage(void *data) {
    damages++;
    damaged_at = now;
}

static void on_missing(void *data, const GByteArray *request) {
    g_ptr_array_add(requests, hex_of_bytes(request->data, request->len));
}

static void set_up(void) {
    static const DemuxCallbacks callbacks = {.video = on_video,
                                             .audio = NULL,
                                             .damage = on_damage,
                                             .problem = NULL,
                                             .missing = on_missing};
    demux = demux_new(WAIT, &callbacks, NULL);
    air = g_array_new(FALSE, FALSE, sizeof(Datagram));
    requests = g_ptr_array_new_with_free_func(g_free);
}

static void tear_down(void) {
    demux_free(demux);
    g_array_unref(air);
    g_ptr_array_unref(requests);
}

static Datagram *in_air(unsigned index) {
    return &g_array_index(air, Datagram, index);
}

static uint8_t *add_packet(Usec time, const char *start) {
    Datagram datagram = {.arrival = SECONDS(1) + time};
    g_autoptr(GByteArray) bytes = hex_to_bytes(start);
    bytes_write32(datagram.bytes, 0x80210000U | (uint16_t)(65500 + air->len));
    bytes_write32(datagram.bytes + 8, 0xdeadbeef);
    memcpy(memset(datagram.bytes + RTP_HEADER_SIZE, 0xff, TS_PACKET_SIZE), bytes->data, bytes->len);
    g_array_append_val(air, datagram);
    return in_air(air->len - 1)->bytes + RTP_HEADER_SIZE;
}

/* ffmpeg's tables, and then open frames whose last packet is stuffed. */
static void make_stream(unsigned frames, unsigned idr_every) {
    add_packet(0, "47 40 00 10 00 00 b0 0d 00 01 c1 00 00 00 01 f0 00 2a b1 04 b2");
    add_packet(0, "47 50 00 10 00 02 b0 17 00 01 c1 00 00 e1 00 f0 00 1b e1 00 f0 00 0f e1 01 f0 "
                  "00 2f 44 b9 9b");
    for (unsigned i = 0; i < frames * PACKETS_PER_FRAME; i++) {
        unsigned frame = i / PACKETS_PER_FRAME;
        unsigned place = i % PACKETS_PER_FRAME;
        uint8_t *packet = add_packet(
            frame * FRAME_TIME + place * 10,
            place == 0 ? "47 41 00 10 00 00 01 e0 00 00 84 80 05 21 00 05 bf 21 00 00 00 01 41 88"
            : place == PACKETS_PER_FRAME - 1 ? "47 01 00 30 01 00"
                                             : "47 01 00 10");
        packet[3] |= i % 16;
        if (place == 0 && frame % idr_every == 0)
            packet[22] = 0x65;
    }
}

static unsigned index_of(unsigned frame, unsigned place) {
    return TABLES + frame * PACKETS_PER_FRAME + place;
}

static int by_arrival(const void *a, const void *b) {
    Usec difference = ((const Datagram *)a)->arrival - ((const Datagram *)b)->arrival;
    return (difference > 0) - (difference < 0);
}

static void pass_until(Usec time) {
    while (demux_deadline(demux) <= time)
        demux_tick(demux, now = MAX(now, demux_deadline(demux)));
    now = time;
}

static void receive(void) {
    g_array_sort(air, by_arrival);
    for (unsigned i = 0; i < air->len && in_air(i)->arrival != USEC_NEVER; i++) {
        pass_until(in_air(i)->arrival);
        demux_add(demux, in_air(i)->bytes, DATAGRAM_SIZE, now);
        demux_tick(demux, now);
    }
    pass_until(now + SECONDS(1));
}

START_TEST(jitter_and_late_duplicates_cost_nothing) {
    g_autoptr(GRand) chance = g_rand_new_with_seed((guint32)_i);
    make_stream(300, 1000);
    for (unsigned i = 0, count = air->len; i < count; i++) {
        Datagram copy = *in_air(i);
        in_air(i)->arrival += g_rand_int_range(chance, 0, MSEC(50));
        /* Runs of them, far enough behind to look like a new sequence. */
        copy.arrival += MSEC(400);
        if (i % 100 < 5 && i < count - 500)
            g_array_append_val(air, copy);
    }
    receive();
    ck_assert_uint_eq(whole_pictures, 300);
    ck_assert_uint_eq(damages, 0);
}
END_TEST

START_TEST(loss_anywhere_in_a_frame_is_reported_within_100_ms) {
    make_stream(20, 1000);
    Usec lost_at = in_air(index_of(10, (unsigned)_i))->arrival;
    in_air(index_of(10, (unsigned)_i))->arrival = USEC_NEVER;
    receive();
    ck_assert(damages == 1 && whole_pictures == 19);
    ck_assert_int_le(damaged_at - lost_at, MSEC(100));
}
END_TEST

START_TEST(loss_in_the_awaited_idr_is_reported_again) {
    make_stream(30, 15);
    for (unsigned frame = 5; frame <= 15; frame += 5)
        in_air(index_of(frame, 3))->arrival = USEC_NEVER;
    receive();
    ck_assert_uint_eq(damages, 2);

    IdrRequests schedule = {0};
    idr_requests_note_sent(&schedule, SECONDS(1));
    idr_requests_want(&schedule, MSEC(1070));
    ck_assert_int_eq(idr_requests_deadline(&schedule), MSEC(1100));
}
END_TEST

START_TEST(a_picture_without_its_start_may_have_been_the_awaited_idr) {
    make_stream(30, 15);
    in_air(index_of(5, 3))->arrival = USEC_NEVER;
    in_air(index_of(10, 3))->arrival = in_air(index_of(10, 9))->arrival = USEC_NEVER;
    Usec lost_at = in_air(index_of(15, 0))->arrival;
    in_air(index_of(15, 0))->arrival = USEC_NEVER;
    receive();
    ck_assert_uint_eq(damages, 2);
    ck_assert(damaged_at > lost_at && damaged_at - lost_at <= MSEC(100));
}
END_TEST

#define NACK(length, entries) \
    "80 C9 00 01 21 52 41 10 81 CA 00 04 21 52 41 10 01 08 6D 69 72 61 73 69 6E 6B 00 00 " \
    "81 CD 00 " length " 21 52 41 10 DE AD BE EF " entries

START_TEST(missing_packets_are_asked_for_until_they_come) {
    make_stream(3, 1000);
    /* Sequence numbers 65534, 0 and 15, of which the last is past the first's mask. */
    in_air(34)->arrival += MSEC(40);
    in_air(36)->arrival += MSEC(40);
    in_air(51)->arrival += MSEC(40);
    receive();
    static const char *const expected[] = {NACK("03", "FF FE 00 00"), NACK("03", "FF FE 00 02"),
                                           NACK("03", "FF FE 00 02"), NACK("03", "FF FE 00 02"),
                                           NACK("03", "00 0F 00 00")};
    for (size_t i = 0; i < G_N_ELEMENTS(expected); i++)
        ck_assert_str_eq(requests->pdata[i], expected[i]);
    ck_assert(requests->len == G_N_ELEMENTS(expected) && whole_pictures == 3 && damages == 0);

    g_autoptr(GByteArray) both = rtcp_write_nack(0xdeadbeef, (const uint16_t[]){65534, 14, 15}, 3);
    g_autofree char *text = hex_of_bytes(both->data, both->len);
    ck_assert_str_eq(text, NACK("04", "FF FE 80 00 00 0F 00 00"));
}
END_TEST

void demux_loss_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, jitter_and_late_duplicates_cost_nothing, 0, 10);
    tcase_add_loop_test(tests, loss_anywhere_in_a_frame_is_reported_within_100_ms, 0,
                        PACKETS_PER_FRAME);
    tcase_add_test(tests, loss_in_the_awaited_idr_is_reported_again);
    tcase_add_test(tests, a_picture_without_its_start_may_have_been_the_awaited_idr);
    tcase_add_test(tests, missing_packets_are_asked_for_until_they_come);
}
