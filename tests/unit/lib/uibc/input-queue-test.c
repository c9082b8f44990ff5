/* The queue of input that the source has not yet taken. */
#include <glib.h>

#include "lib/uibc/input-queue.h"
#include "suites.h"

START_TEST(movements_merge_but_not_across_a_press) {
    g_autofree InputQueue *queue = g_new0(InputQueue, 1);
    for (int round = 0; round < 2; round++) {
        for (int i = 1; i <= 1000; i++) {
            input_queue_push(queue,
                             &(InputEvent){.type = INPUT_TOUCH_MOTION, .code = i % 2, .x = i});
            input_queue_push(queue, &(InputEvent){.type = INPUT_WHEEL, .value = 1});
        }
        input_queue_push(queue, &(InputEvent){.type = INPUT_KEY});
    }
    InputEvent event;
    for (int round = 0; round < 2; round++) {
        ck_assert(input_queue_pop(queue, &event) && event.code == 1 && event.x == 999);
        ck_assert(input_queue_pop(queue, &event) && event.code == 0 && event.x == 1000);
        ck_assert(input_queue_pop(queue, &event) && event.type == INPUT_WHEEL &&
                  event.value == 1000);
        ck_assert(input_queue_pop(queue, &event) && event.type == INPUT_KEY);
    }
    ck_assert(!input_queue_pop(queue, &event));
}

START_TEST(a_full_queue_keeps_its_order_and_ends_by_releasing) {
    g_autofree InputQueue *queue = g_new0(InputQueue, 1);
    InputEvent event;
    for (uint32_t i = 0; i < 5000; i++)
        input_queue_push(queue, &(InputEvent){.type = INPUT_KEY, .code = i});
    for (uint32_t i = 0; i < INPUT_QUEUE_SIZE - 1; i++)
        ck_assert(input_queue_pop(queue, &event) && event.type == INPUT_KEY && event.code == i);
    ck_assert(input_queue_pop(queue, &event) && event.type == INPUT_RELEASE);
    ck_assert_uint_eq(queue->dropped, 5000 - (INPUT_QUEUE_SIZE - 1));
    input_queue_push(queue, &(InputEvent){.type = INPUT_KEY, .code = 7});
    ck_assert(input_queue_pop(queue, &event) && event.code == 7);
}

void input_queue_tests(TCase *tests) {
    tcase_add_test(tests, movements_merge_but_not_across_a_press);
    tcase_add_test(tests, a_full_queue_keeps_its_order_and_ends_by_releasing);
}
