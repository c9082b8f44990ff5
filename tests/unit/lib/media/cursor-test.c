/* The hardware cursor channel (MS-WDHCE). */
#include "hex.h"
#include "lib/media/cursor.h"
#include "suites.h"

#define PNG_16X16 "89504e470d0a1a0a 0000000d 49484452 00000010 00000010"

static bool add(SourceCursor *cursor, const char *sequence, const char *message) {
    g_autofree char *hex = g_strconcat("8000", sequence, "00000000 00000000", message, NULL);
    g_autoptr(GByteArray) bytes = hex_to_bytes(hex);
    return source_cursor_add(cursor, bytes->data, bytes->len);
}

START_TEST(the_newest_position_wins_across_the_wrap) {
    SourceCursor cursor = {0};
    ck_assert(add(&cursor, "ffff", "01 0007 0001 0002") &&
              add(&cursor, "0001", "01 0007 fffb 0100") &&
              add(&cursor, "0000", "01 0007 0003 0004"));
    ck_assert(cursor.x == -5 && cursor.y == 256);
}

START_TEST(a_shape_needs_each_of_its_bytes) {
    SourceCursor cursor = {0};
    const char *first = "02 002a 0000001c ffff 0005 0006 03 0000 0000" PNG_16X16;
    const char *last = "03 000f 0000001c ffff 0000001a ccdd";
    ck_assert(add(&cursor, "0002", last) && add(&cursor, "0000", first) &&
              add(&cursor, "0003", last));
    ck_assert_ptr_null(cursor.png);
    ck_assert(add(&cursor, "0001", "03 000f 0000001c ffff 00000018 aabb") &&
              add(&cursor, "0004", first));
    ck_assert(cursor.shapes == 1 && cursor.x == 5 && cursor.y == 6);
    expect_bytes(g_bytes_unref_to_array(g_bytes_ref(cursor.png)), PNG_16X16 "aabbccdd");

    ck_assert(add(&cursor, "0005", "02 0012 00000000 0000 0000 0000 01 0000 0000") &&
              add(&cursor, "0006", first));
    ck_assert(cursor.shapes == 2 && !cursor.png);
    source_cursor_clear(&cursor);
}

static const char *const bad_cursor_messages[] = {
    "01 0008 0001 0002",
    "04 0007 0001 0002",
    "02 0011 00000000 0001 0000 0000 03 0000 00",
    "02 0012 00080001 0001 0000 0000 03 0000 0000",
    "02 0012 00000000 0001 0000 0000 03 0000 0000",
    "02 002a 00000018 0001 0000 0000 02 0000 0000" PNG_16X16,
    "02 002a 00000018 0001 0000 0000 03 0000 0000 89504e470d0a1a0a 0000000d 49484452 00000101 "
    "00000010",
    "03 000f 00000010 0001 0000000f aabb",
    "03 000f 00000010 0001 ffffffff aabb",
};

START_TEST(bad_cursor_messages_change_no_shape) {
    SourceCursor cursor = {0};
    ck_assert(!add(&cursor, "0000", bad_cursor_messages[_i]) && cursor.shapes == 0);
    source_cursor_clear(&cursor);
}

void cursor_tests(TCase *tests) {
    tcase_add_test(tests, the_newest_position_wins_across_the_wrap);
    tcase_add_test(tests, a_shape_needs_each_of_its_bytes);
    tcase_add_loop_test(tests, bad_cursor_messages_change_no_shape, 0,
                        G_N_ELEMENTS(bad_cursor_messages));
}
