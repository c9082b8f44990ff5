/* Transport stream details. The two tables are as ffmpeg 5.1 writes them for H.264 with AAC. */
#include <string.h>

#include "base/bytes.h"
#include "lib/media/demux.h"
#include "suites.h"

#define PAT "47400010 00 00b00d0001c100000001f000 2ab104b2"
#define PMT_SECTION "02b0170001c10000e100f0001be100f0000fe101f000 2f44b99b"
#define PMT "47500010 00 " PMT_SECTION
/* With a PTS of one second, and then an IDR slice. */
#define PICTURE(counter, length) \
    "4741001" counter " 000001e0" length "8480 05 210005bf21 0000000165 88"

static Demux *demux;
static uint16_t sequence;
static Usec now;
static MediaUnit last;
static unsigned pictures, sounds, damages, problems;

static void on_video(void *data, const MediaUnit *unit) {
    last = *unit;
    pictures++;
}

static void on_audio(void *data, const MediaUnit *unit) {
    last = *unit;
    sounds++;
}

static void on_damage(void *data) {
    damages++;
}

static void on_problem(void *data, DemuxProblem problem) {
    problems |= 1U << problem;
}

static void set_up(void) {
    static const DemuxCallbacks callbacks = {
        .video = on_video, .audio = on_audio, .damage = on_damage, .problem = on_problem};
    demux = demux_new(MSEC(30), &callbacks, NULL);
    pictures = sounds = damages = problems = 0;
}

static void tear_down(void) {
    demux_free(demux);
}

static void pass(Usec time) {
    now += time;
    while (demux_deadline(demux) <= now)
        demux_tick(demux, now);
}

/* One TS packet in a datagram; fill makes up what the hex digits leave of it. */
static void make_datagram(uint8_t *datagram, const char *hex, uint8_t fill) {
    memset(datagram, 0, RTP_HEADER_SIZE);
    bytes_write32(datagram, 0x80210000U | sequence++);
    uint8_t *at = memset(datagram + RTP_HEADER_SIZE, fill, TS_PACKET_SIZE);
    for (; *hex; hex += *hex == ' ' ? 1 : 2)
        if (*hex != ' ')
            *at++ = (uint8_t)(g_ascii_xdigit_value(hex[0]) << 4 | g_ascii_xdigit_value(hex[1]));
}

static void add(const char *hex, uint8_t fill) {
    uint8_t datagram[RTP_HEADER_SIZE + TS_PACKET_SIZE];
    make_datagram(datagram, hex, fill);
    demux_add(demux, datagram, sizeof datagram, now);
    pass(MSEC(2));
}

static void add_tables(void) {
    add(PAT, 0xff);
    add(PMT, 0xff);
}

START_TEST(androids_short_pcr_is_harmless) {
    add_tables();
    add("47410020 b7 10 000000 7fff", 0xff);
    add(PICTURE("0", "000e"), 0xff);
    pass(MSEC(20));
    ck_assert(pictures == 1 && last.size == 6 && last.is_idr);
    ck_assert_uint_eq(demux_counts(demux).bad_ts_packets, 0);
}
END_TEST

START_TEST(table_may_span_packets) {
    add(PAT, 0xff);
    g_autofree char *stuffing = g_strnfill((gsize)2 * 177, 'f');
    g_autofree char *first = g_strconcat("47500030 b2 00", stuffing, "00 02b01700", NULL);
    add(first, 0xff);
    add("47100011 01c10000e100f0001be100f0000fe101f000 2f44b99b", 0xff);
    add("47410110 000001c0 000a 8480 05 210005bf21 fff1", 0xff);
    ck_assert(sounds == 1 && last.size == 2 && last.audio.codec == WFD_AUDIO_AAC);
}
END_TEST

START_TEST(damaged_table_leaves_the_old_one) {
    add_tables();
    add("47500011 00 02b0170001c10000e100f0001be1fff0000fe101f000 2f44b99b", 0xff);
    add(PICTURE("0", "000e"), 0xff);
    pass(MSEC(20));
    ck_assert(pictures == 1 && demux_counts(demux).bad_ts_packets == 1);
}
END_TEST

START_TEST(overflowed_length_is_not_believed) {
    add_tables();
    add(PICTURE("0", "000e"), 0x55);
    add("47010011", 0x55);
    add(PICTURE("2", "0000"), 0x55);
    ck_assert(pictures == 1 && last.size == 170 + 184 && damages == 0);
}
END_TEST

START_TEST(counter_shows_a_gap_and_a_repeat) {
    add_tables();
    add(PICTURE("0", "0000"), 0x55);
    add("47010011", 0x55);
    add("47010011", 0x55);
    ck_assert_uint_eq(damages, 0);
    add("47010013", 0x55);
    ck_assert(damages == 1 && pictures == 1 && last.size == 170 + 184 && !last.is_idr);
}
END_TEST

START_TEST(lost_sound_leaves_the_frame_whole) {
    add_tables();
    add(PICTURE("0", "0000"), 0x55);
    sequence++;
    add("47010011", 0x55);
    pass(MSEC(30));
    add(PICTURE("2", "0000"), 0x55);
    ck_assert(pictures == 1 && last.size == 170 + 184 && last.is_idr);
}
END_TEST

START_TEST(hdcp_counters_are_told_from_other_private_data) {
    add_tables();
    g_autofree char *packet = g_strconcat(
        "47410010 000001e0 0000 8481 16 210005bf21 8e",
        _i ? "00010001000100010001000100010001" : "00000000000000000000000000000001", NULL);
    add(packet, 0x55);
    ck_assert_uint_eq(problems, _i ? 1U << DEMUX_ENCRYPTED : 0);
}
END_TEST

START_TEST(mutated_streams_are_survived) {
    static const char *const packets[] = {PAT,
                                          PMT,
                                          PICTURE("0", "0000"),
                                          "47010011",
                                          PICTURE("2", "00b2"),
                                          "47410130 10 10",
                                          "47410111 000001c0 00b2 84c0 0a"};
    g_autoptr(GRand) chance = g_rand_new_with_seed(1);
    for (unsigned i = 0; i < 200000; i++) {
        uint8_t datagram[RTP_HEADER_SIZE + TS_PACKET_SIZE];
        make_datagram(datagram, packets[i % G_N_ELEMENTS(packets)], 0xff);
        while (g_rand_boolean(chance))
            datagram[g_rand_int_range(chance, 0, 44)] = (uint8_t)g_rand_int(chance);
        demux_add(demux, datagram, sizeof datagram, now);
        pass(MSEC(1));
    }
    ck_assert(pictures > 10000 && demux_counts(demux).bad_ts_packets > 10000);
}
END_TEST

void demux_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, androids_short_pcr_is_harmless);
    tcase_add_test(tests, table_may_span_packets);
    tcase_add_test(tests, damaged_table_leaves_the_old_one);
    tcase_add_test(tests, overflowed_length_is_not_believed);
    tcase_add_test(tests, counter_shows_a_gap_and_a_repeat);
    tcase_add_test(tests, lost_sound_leaves_the_frame_whole);
    tcase_add_loop_test(tests, hdcp_counters_are_told_from_other_private_data, 0, 2);
    tcase_add_test(tests, mutated_streams_are_survived);
}
