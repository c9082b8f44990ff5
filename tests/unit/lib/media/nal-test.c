/* Finding the start and the type of a picture from its NAL units. */
#include "hex.h"
#include "lib/media/nal.h"
#include "suites.h"

START_TEST(h265_pictures_are_told_apart) {
    /* A delimiter and the first slice of an IDR picture; then a later slice of a trailing one. */
    g_autoptr(GByteArray) idr = hex_to_bytes("00000001 4601 10 000001 2601 af");
    g_autoptr(GByteArray) rest = hex_to_bytes("000001 0201 40");
    NalSummary summaries[2] = {0};
    nal_summarize(WFD_H265, &summaries[0], idr->data, idr->len);
    nal_summarize(WFD_H265, &summaries[1], rest->data, rest->len);
    ck_assert(summaries[0].is_idr && summaries[1].has_slice && !summaries[1].is_idr);
    ck_assert_int_eq(nal_opening(WFD_H265, idr->data + 7, 5), NAL_UNDECIDED);
    ck_assert_int_eq(nal_opening(WFD_H265, idr->data + 7, 6), NAL_NEW_PICTURE);
    ck_assert_int_eq(nal_opening(WFD_H265, rest->data, rest->len), NAL_SAME_PICTURE);
}

void nal_tests(TCase *tests) {
    tcase_add_test(tests, h265_pictures_are_told_apart);
}
