/* The layout of multiroom messages, and the reassembly of their pieces. */
#include "hex.h"
#include "lib/multiroom/message.h"
#include "suites.h"

static MultiroomMessage message;

static bool read_hex(const char *hex) {
    g_autoptr(GByteArray) bytes = hex_to_bytes(hex);
    g_autoptr(GByteArray) again = g_byte_array_new();
    if (!multiroom_message_read(bytes->data, bytes->len, &message))
        return false;
    multiroom_message_write(&message, again);
    g_autofree char *text = hex_of_bytes(again->data, again->len);
    ck_assert_str_eq(text, hex);
    return true;
}

#define PIECE(size, offset) \
    "01 06 00 00 00 08 01 00 00 00 0A 02 01 00 00 07 " size " " offset \
    " 00 00 00 09 00 00 00 00 00 0F 42 40 00 00 00 00 AA BB"
#define REPORT_START \
    "01 02 00 00 00 00 00 00 00 64 01 00 02 00 01 24 F8 FF FF FC 18 00 00 00 0A 00 00 00 01 03 " \
    "02 54 56 00 00 00 04 01 " \
    "05 00 00 00 01 01 00 00 00 00 00 00 80 00 00 00 40 00 00 00 00 00 FF FF FF FF"
#define REPORT_END \
    " 00 00 9C 40 00 02 71 00 00 00 00 07 00 00 00 01 10 10 00 00 00 03 " \
    "0E 06 03 01 01 07 80 04 38 00 3C 05 00 02 D0 00 1E 00 01 A5 E0 00 00 00 00 00 00 C3 50 01"

START_TEST(messages_are_laid_out_as_documented) {
    ck_assert(read_hex(PIECE("00 00 00 05", "00 00 00 03")));
    ck_assert(message.piece.format == MULTIROOM_AAC && message.piece.number == 7 &&
              message.piece.due == SECONDS(1) && message.piece.length == 2 &&
              message.piece.sequence == 8 && message.piece.is_resent);
    ck_assert(!read_hex(PIECE("00 00 00 05", "00 00 00 04")) &&
              !read_hex(PIECE("00 80 00 01", "00 00 00 00")));
    ck_assert(!read_hex(PIECE("00 00 00 05", "FF FF FF FF")));
    ck_assert(!read_hex("02 01") && !read_hex("01 06") && !read_hex("01 09") &&
              !read_hex("01 03 00"));
    ck_assert(!read_hex("01 04") && !read_hex(REPORT_START));
    ck_assert(read_hex(REPORT_START REPORT_END));
    const MultiroomReport *report = &message.report;
    ck_assert(report->plays == PLAYS_SOUND && report->need == 75000 && report->tuning == -1000 &&
              g_str_equal(report->name, "TV"));
    ck_assert(report->events[0].type == INPUT_TOUCH && report->events[0].x == 0.5 &&
              report->events[0].y == 0.25);
    ck_assert(report->jitter == MSEC(40) && report->margin == MSEC(160) && report->resent == 7 &&
              report->shape == 3);
    ck_assert(report->abilities.channels == 6 && report->abilities.screen.width == 1920 &&
              report->abilities.limit.rate == 30 && report->abilities.kilobits == 50000 &&
              report->abilities.plays_centre);
    ck_assert(read_hex("01 07 01 02 00 00 00 05 FF FF FF FF") && message.resend.is_video &&
              message.resend.sequences[1] == UINT32_MAX);
    ck_assert(!read_hex("01 07 01 02 00 00 00 05") && !read_hex("01 07 00 C9"));
}
END_TEST

static size_t add(MultiroomAssembly *assembly, uint16_t number, uint32_t offset) {
    g_autoptr(GBytes) unit =
        multiroom_assembly_add(assembly, &(MultiroomPiece){.number = number,
                                                           .size = 4,
                                                           .offset = offset,
                                                           .data = (const uint8_t *)"ab",
                                                           .length = 2});
    return unit ? g_bytes_get_size(unit) : 0;
}

START_TEST(any_missing_piece_is_noticed) {
    MultiroomAssembly assembly = {0};
    size_t total = 0;
    for (int i = 0; i < 8; i++)
        if (i != _i && !(_i == 8 && i / 2 == 1))
            total += add(&assembly, (uint16_t)(65535 + i / 2), i % 2 * 2U);
    ck_assert(total == (_i == 9 ? 16 : 12) && assembly.lost == (_i != 9));
    multiroom_assembly_clear(&assembly);
}
END_TEST

void message_tests(TCase *tests) {
    tcase_add_test(tests, messages_are_laid_out_as_documented);
    /* One piece; then a whole unit; then none. */
    tcase_add_loop_test(tests, any_missing_piece_is_noticed, 2, 6);
    tcase_add_loop_test(tests, any_missing_piece_is_noticed, 8, 10);
}
