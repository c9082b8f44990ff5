/* The value of lipsync.latencies. */
#include "lib/hdmi/output-latencies.h"
#include "suites.h"

START_TEST(configured_figures_come_first) {
    LipFacts facts = lip_facts_none();
    facts.edid_video = facts.edid_audio = 30;
    ck_assert(
        output_latencies_read("DP-1=0/0, hdmi-a-1*=auto/120, *=1/1", "HDMI-A-1:SAM0F99", &facts));
    LipVerdict verdict = lip_sync_decide(&facts);
    ck_assert(verdict.delay == 90 && verdict.video.origin == LIP_EDID &&
              verdict.decoder.origin == LIP_CONFIGURED);
    for (const char *const *bad =
             (const char *const[]){"", "a=1", "a=1/501", "a=1/2/3", "a=-1/2", NULL};
         *bad; bad++)
        ck_assert(!output_latencies_read(*bad, "a", &facts));
}
END_TEST

void output_latencies_tests(TCase *tests) {
    tcase_add_test(tests, configured_figures_come_first);
}
