#include "player/output/output.h"
#include "suites.h"

typedef struct {
    GAsyncQueue *is_ready, *may_go_on;
} Gate;

/* It stands for the wait until a multiroom picture's time, which follows it. */
static void wait_at_gate(void *data, GstBuffer *picture, Usec put_at, Usec taken_at) {
    Gate *gate = data;
    g_async_queue_push(gate->is_ready, gate);
    g_async_queue_pop(gate->may_go_on);
}

START_TEST(what_input_needs_is_free_while_a_picture_waits_for_its_time) {
    g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE);
    gst_init(NULL, NULL);
    g_autoptr(sd_event) loop = NULL;
    sd_event_default(&loop);
    Gate gate = {g_async_queue_new(), g_async_queue_new()};
    Output *output = output_new();
    output_start(output, &(OutputClient){.on_ready = wait_at_gate, .data = &gate});
    g_autoptr(GstCaps) caps = gst_caps_from_string("video/x-raw, format=BGRx, width=4, height=2");
    g_autoptr(GstBuffer) buffer = gst_buffer_new_allocate(NULL, 32, NULL);
    Picture picture = picture_new(buffer, caps);
    output_put(output, &picture, usec_now() + MSEC(1));
    g_async_queue_pop(gate.is_ready);

    output_set_overlay(output, OVERLAY_POINTER, (Overlay){0});
    ck_assert(!output_has_stalled(output));
    OutputView view = output_view(output);
    ck_assert(view.has_picture && view.cutout.aspect == 2 && !view.path.scaler);
    g_async_queue_push(gate.may_go_on, &gate);
    output_free(output);
    g_async_queue_unref(gate.is_ready);
    g_async_queue_unref(gate.may_go_on);
}

void output_tests(TCase *tests) {
    tcase_add_test(tests, what_input_needs_is_free_while_a_picture_waits_for_its_time);
}
