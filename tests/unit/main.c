/* The tests of the pure code. Time is simulated in all of them. CK_RUN_CASE=NAME runs one group. */
#include <glib.h>
#include <stdlib.h>

#include "suites.h"

int main(void) {
    static const struct {
        const char *name;
        void (*add)(TCase *tests);
    } groups[] = {
        {"demux", demux_tests},
        {"formats", formats_tests},
        {"framer", access_units_tests},
        {"framing", cropping_tests},
        {"input", input_tests},
        {"uibc", uibc_tests},
        {"playout", playout_tests},
        {"reorder", reorder_tests},
        {"session", machine_tests},
        {"text", text_tests},
        {"stream-copy", stream_copy_tests},
        {"pairing", pairing_tests},
        {"sound-buffer", sound_buffer_tests},
        {"windows", windows_tests},
        {"radio", radio_tests},
        {"day", day_tests},
        {"lip-sync", lip_sync_tests},
        {"cec", cec_tests},
        {"group", multiroom_tests},
        {"panel", panel_tests},
        {"app-start", app_start_tests},
    };
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL);
    Suite *suite = suite_create("mirasink");
    for (size_t i = 0; i < G_N_ELEMENTS(groups); i++) {
        TCase *tests = tcase_create(groups[i].name);
        tcase_set_timeout(tests, 120);
        groups[i].add(tests);
        suite_add_tcase(suite, tests);
    }
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
