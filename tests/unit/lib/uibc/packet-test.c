/* UIBC packets. The expected bytes were worked out from the published layouts. */
#include <string.h>

#include "hex.h"
#include "lib/uibc/packet.h"
#include "suites.h"

/* clang-format off */
#define GENERIC(...) {UIBC_GENERIC, __VA_ARGS__}
/* clang-format on */
#define NONE UIBC_NO_STAMP

static const struct {
    UibcMessage message;
    int stamp;
    const char *bytes;
} examples[] = {
    {GENERIC(UIBC_DOWN, .touch = {1, {{0, 960, 540}}}), NONE,
     "00 00 00 0E 00 00 06 01 00 03 C0 02 1C 00"},
    {GENERIC(UIBC_UP, .touch = {1, {{9, 1919, 0}}}), NONE,
     "00 00 00 0E 01 00 06 01 09 07 7F 00 00 00"},
    {GENERIC(UIBC_MOVE, .touch = {2, {{0, 1, 2}, {3, 256, 1079}}}), NONE,
     "00 00 00 12 02 00 0B 02 00 00 01 00 02 03 01 00 04 37"},
    {GENERIC(UIBC_KEY_DOWN, .key = {'a'}), NONE, "00 00 00 0C 03 00 05 00 00 61 00 00"},
    {GENERIC(UIBC_KEY_UP, .key = {'a', '\r'}), NONE, "00 00 00 0C 04 00 05 00 00 61 00 0D"},
    {GENERIC(UIBC_ZOOM, .zoom = {640, 360, 384}), NONE,
     "00 00 00 0E 05 00 06 02 80 01 68 01 80 00"},
    {GENERIC(UIBC_SCROLL_VERTICAL, .scroll = {true, 3}), NONE, "00 00 00 0A 06 00 02 40 03 00"},
    {GENERIC(UIBC_SCROLL_VERTICAL, .scroll = {false, -300}), NONE, "00 00 00 0A 06 00 02 21 2C 00"},
    {GENERIC(UIBC_SCROLL_HORIZONTAL, .scroll = {true, -8191}), NONE,
     "00 00 00 0A 07 00 02 7F FF 00"},
    {GENERIC(UIBC_ROTATE, .rotation = 384), NONE, "00 00 00 0A 08 00 02 01 80 00"},
    /* A quarter of a radian clockwise is -1 and three quarters. */
    {GENERIC(UIBC_ROTATE, .rotation = -64), NONE, "00 00 00 0A 08 00 02 FF C0 00"},
    {GENERIC(UIBC_KEY_DOWN, .key = {'a'}), 0xbeef, "10 00 00 0E BE EF 03 00 05 00 00 61 00 00"},
    {{.category = UIBC_HIDC,
      .type = UIBC_KEYBOARD,
      .hid = {1, false, 8, (const uint8_t *)"\0\0\4\0\0\0\0"}},
     NONE,
     "00 01 00 12 01 00 00 00 08 00 00 04 00 00 00 00 00 00"},
    {{.category = UIBC_HIDC,
      .type = UIBC_REMOTE_CONTROL,
      .hid = {2, true, 3, (const uint8_t *)"\5\x0c\xc0"}},
     0,
     "10 01 00 0E 00 00 02 07 01 00 03 05 0C C0"},
};

static void assert_same(const UibcMessage *a, const UibcMessage *b) {
    ck_assert(a->category == b->category && a->type == b->type);
    if (a->category == UIBC_HIDC) {
        ck_assert(a->hid.path == b->hid.path && a->hid.is_descriptor == b->hid.is_descriptor &&
                  a->hid.size == b->hid.size);
        ck_assert_mem_eq(a->hid.data, b->hid.data, a->hid.size);
    } else if (a->type <= UIBC_MOVE) {
        ck_assert_uint_eq(a->touch.count, b->touch.count);
        for (const UibcPointer *p = a->touch.pointers, *q = b->touch.pointers;
             p < a->touch.pointers + a->touch.count; p++, q++)
            ck_assert(p->id == q->id && p->x == q->x && p->y == q->y);
    } else if (a->type <= UIBC_KEY_UP) {
        ck_assert(a->key.first == b->key.first && a->key.second == b->key.second);
    } else if (a->type == UIBC_ZOOM) {
        ck_assert(a->zoom.x == b->zoom.x && a->zoom.y == b->zoom.y &&
                  a->zoom.factor == b->zoom.factor);
    } else if (a->type == UIBC_ROTATE) {
        ck_assert_int_eq(a->rotation, b->rotation);
    } else {
        ck_assert(a->scroll.in_notches == b->scroll.in_notches &&
                  a->scroll.amount == b->scroll.amount);
    }
}

static GArray *new_messages(void) {
    return g_array_new(FALSE, FALSE, sizeof(UibcMessage));
}

START_TEST(each_message_is_written_and_read_exactly) {
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    uibc_writer_add(&(UibcWriter){.bytes = bytes, .batches = false, .stamp = examples[_i].stamp},
                    &examples[_i].message);
    g_autofree char *written = hex_of_bytes(bytes->data, bytes->len);
    ck_assert_str_eq(written, examples[_i].bytes);

    g_autoptr(GArray) messages = new_messages();
    int stamp = 0;
    ck_assert(
        uibc_packet_parse(bytes->data, uibc_packet_size(bytes->data), &stamp, messages, NULL));
    ck_assert(stamp == examples[_i].stamp && messages->len == 1);
    assert_same(&examples[_i].message, &g_array_index(messages, UibcMessage, 0));
}

START_TEST(a_batch_is_padded_only_at_its_end) {
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    UibcWriter writer = {.bytes = bytes, .batches = true, .stamp = NONE};
    uibc_writer_add(&writer, &examples[0].message);
    uibc_writer_add(&writer, &examples[3].message);
    uibc_writer_add(&writer, &examples[12].message);
    g_autofree char *written = hex_of_bytes(bytes->data, bytes->len);
    ck_assert_str_eq(written, "00 00 00 16 00 00 06 01 00 03 C0 02 1C 03 00 05 00 00 61 00 00 00 "
                              "00 01 00 12 01 00 00 00 08 00 00 04 00 00 00 00 00 00");
}

#define ANY(limit) g_rand_int_range(dice, 0, limit)

static UibcMessage any_message(GRand *dice, const uint8_t *noise) {
    if (ANY(4) == 0)
        return (UibcMessage){.category = UIBC_HIDC,
                             .type = ANY(256),
                             .hid = {1 + ANY(255), ANY(2), ANY(700), noise + ANY(300)}};
    UibcMessage message = {.category = UIBC_GENERIC, .type = ANY(UIBC_GENERIC_TYPES)};
    if (message.type <= UIBC_MOVE) {
        message.touch.count = 1 + ANY(UIBC_MAX_POINTERS);
        for (unsigned i = 0; i < message.touch.count; i++)
            message.touch.pointers[i] = (UibcPointer){ANY(256), ANY(65536), ANY(65536)};
    } else if (message.type == UIBC_SCROLL_VERTICAL || message.type == UIBC_SCROLL_HORIZONTAL) {
        message.scroll.in_notches = ANY(2);
        message.scroll.amount = ANY(2 * UIBC_MAX_SCROLL + 1) - UIBC_MAX_SCROLL;
    } else {
        memcpy(&message.zoom, noise + ANY(900), sizeof message.zoom);
    }
    return message;
}

START_TEST(any_messages_survive_the_round_trip) {
    g_autoptr(GRand) dice = g_rand_new_with_seed(_i);
    uint8_t noise[1000];
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = ANY(256);
    UibcMessage sent[300];
    int stamps[G_N_ELEMENTS(sent)];
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    UibcWriter writer = {.bytes = bytes, .batches = _i % 2, .stamp = NONE};
    for (size_t i = 0; i < G_N_ELEMENTS(sent); i++) {
        sent[i] = any_message(dice, noise);
        stamps[i] = writer.stamp = ANY(8) ? writer.stamp : ANY(2) ? NONE : ANY(65536);
        uibc_writer_add(&writer, &sent[i]);
    }

    g_autoptr(GArray) read = new_messages();
    unsigned packets = 0;
    for (size_t at = 0, size = 0; at < bytes->len; at += size, packets++) {
        unsigned before = read->len;
        int stamp = 0;
        size = uibc_packet_size(bytes->data + at);
        ck_assert(size % 2 == 0 && uibc_packet_parse(bytes->data + at, size, &stamp, read, NULL));
        for (unsigned i = before; i < read->len; i++) {
            assert_same(&sent[i], &g_array_index(read, UibcMessage, i));
            ck_assert_int_eq(stamp, stamps[i]);
        }
        /* With the sanitizers, this shows that damage is never read beyond. */
        size_t cut = 1 + (size_t)ANY((int)size);
        g_autofree uint8_t *damaged = g_memdup2(bytes->data + at, cut);
        g_autoptr(GArray) ignored = new_messages();
        damaged[ANY((int)cut)] = ANY(256);
        uibc_packet_parse(damaged, cut, &stamp, ignored, NULL);
    }
    ck_assert_uint_eq(read->len, G_N_ELEMENTS(sent));
    ck_assert((packets == read->len) == !writer.batches);
}

START_TEST(a_bad_packet_is_refused_with_its_cause) {
    static const char *const cases[][2] = {
        {"10 00 00 05 00", "shorter than its header"},
        {"20 00 00 04", "version 1"},
        {"00 00 00 08 03 00 05 00", "longer than its packet"},
        {"00 00 00 0A 03 00 03 00 00 61", "type 3 is malformed"},
        {"00 00 00 0E 00 00 06 02 00 03 C0 02 1C 00", "type 0 is malformed"},
        {"00 01 00 0A 01 00 00 FF FF 00", "longer than its packet"},
    };
    g_autoptr(GByteArray) bytes = hex_to_bytes(cases[_i][0]);
    g_autoptr(GArray) messages = new_messages();
    g_autoptr(GError) error = NULL;
    ck_assert(!uibc_packet_parse(bytes->data, bytes->len, &(int){0}, messages, &error));
    assert_contains(error->message, cases[_i][1]);
}

void packet_tests(TCase *tests) {
    tcase_add_loop_test(tests, each_message_is_written_and_read_exactly, 0, G_N_ELEMENTS(examples));
    tcase_add_test(tests, a_batch_is_padded_only_at_its_end);
    tcase_add_loop_test(tests, any_messages_survive_the_round_trip, 0, 20);
    tcase_add_loop_test(tests, a_bad_packet_is_refused_with_its_cause, 0, 6);
}
