/* How often peers on the LAN may cause a prompt. */
#include "sink/admission/prompt-limit.h"
#include "suites.h"

START_TEST(one_peer_never_uses_up_the_prompts_of_others) {
    PromptLimit limit = {0};
    const Mac insistent = {"02:00:00:00:00:01"};
    unsigned prompts = 0;
    for (Usec now = SECONDS(1); now < SECONDS(3600); now += SECONDS(1)) {
        if (prompt_limit_allows(&limit, insistent, now)) {
            prompt_limit_note(&limit, insistent, false, now);
            prompts++;
        }
        ck_assert(prompt_limit_allows(&limit, (Mac){"02:00:00:00:00:02"}, now));
    }
    /* At 0, 15, 45, 105, 225, 465 and 945 s, and then every 960 s. */
    ck_assert_uint_eq(prompts, 9);
}

START_TEST(changing_addresses_gains_one_prompt_a_minute) {
    PromptLimit limit = {0};
    unsigned prompts = 0;
    const Mac friend = {"02:00:5e:00:53:02"};
    prompt_limit_note(&limit, friend, true, 0);
    for (unsigned second = 1; second <= 600; second++) {
        Mac host = mac_from_bytes((uint8_t[]){2, 0, 0, 0, (uint8_t)(second >> 8), (uint8_t)second});
        if (prompt_limit_allows(&limit, host, SECONDS(second))) {
            prompt_limit_note(&limit, host, false, SECONDS(second));
            prompts++;
        }
    }
    ck_assert_uint_eq(prompts, 8 + 9);
    ck_assert(prompt_limit_allows(&limit, friend, SECONDS(600)));
}

void prompt_limit_tests(TCase *tests) {
    tcase_add_test(tests, one_peer_never_uses_up_the_prompts_of_others);
    tcase_add_test(tests, changing_addresses_gains_one_prompt_a_minute);
}
