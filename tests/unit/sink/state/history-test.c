/* What the record of the last session keeps. */
#include <glib/gstdio.h>

#include "sink/state/history.h"
#include "suites.h"

START_TEST(the_exchange_outlasts_a_later_failure_to_pair) {
    g_autofree char *folder = g_dir_make_tmp(NULL, NULL);
    g_autofree char *path = g_build_filename(folder, "last-session", NULL);
    History history;
    Store *store = store_new(folder, NULL, NULL);
    history_init(&history, store);
    history_note(&history, FAILURE(FAILURE_STREAM_WITHOUT_VIDEO), "", (char *[]){"<OPTIONS", NULL});
    history_save(&history);
    history_note(&history, FAILURE(FAILURE_PEER_LEFT), "", NULL);
    history_deinit(&history);
    store_free(store);

    g_auto(Outcome) outcome = {0};
    ck_assert(history_read(folder, &outcome, NULL));
    g_remove(path);
    g_rmdir(folder);
    ck_assert_str_eq(outcome.code, "peer-left");
    ck_assert_str_eq(outcome.exchange_code, "stream-without-video");
    ck_assert_str_eq(outcome.exchange[0], "<OPTIONS");
}
END_TEST

void history_tests(TCase *tests) {
    tcase_add_test(tests, the_exchange_outlasts_a_later_failure_to_pair);
}
