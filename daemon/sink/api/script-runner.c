#include "sink/api/script-runner.h"

#define NEGOTIATION_TIMEOUT SECONDS(3)
#define DRAG_POLL_INTERVAL MSEC(20)

struct ScriptRunner {
    Sink *sink;
    Script script;
    ScriptCallback callback;
    void *data;
    Timer timer;

    GArray *steps; /* NULL until the source has selected a device for them */
    unsigned next, left_out;
    Usec due;
    unsigned interruptions; /* Input.interruptions when the script began */
};

static bool find_way(ScriptRunner *runner) {
    Input *input = &runner->sink->input;
    const Script *script = &runner->script;
    if (input_state(input) != INPUT_ACTIVE ||
        (script->kind == SCRIPT_TOUCH &&
         script->stroke_count > translator_terms_count_fingers(&input->terms)) ||
        (script->kind == SCRIPT_TEXT &&
         !(uibc_capability_devices(&input->terms.selected) & UIBC_BIT(UIBC_KEYBOARD))))
        return false;
    g_autoptr(GArray) steps = script_steps(script, &input->terms, &runner->left_out);
    for (unsigned i = 0; i < steps->len; i++) {
        const ScriptStep *step = &g_array_index(steps, ScriptStep, i);
        if (step->essential && !uibc_connection_prepare(input->connection, &step->event))
            return false;
    }
    runner->steps = g_steal_pointer(&steps);
    runner->interruptions = input->interruptions;
    runner->due = MAX(usec_now(), uibc_connection_ready_time(input->connection));
    return true;
}

static Failure obstacle(const Input *input) {
    switch (input_state(input)) {
    case INPUT_OFF:
        return *FAILURE(FAILURE_INPUT_OFF);
    case INPUT_IDLE:
        return *FAILURE(FAILURE_INPUT_SESSION_ENDED);
    case INPUT_SUSPENDED:
        return *FAILURE(FAILURE_INPUT_SUSPENDED);
    case INPUT_CONNECTING:
        return input_problem(input) ? *input_problem(input) : *FAILURE(FAILURE_UIBC_SILENT);
    default:
        return *FAILURE(FAILURE_INPUT_NOT_SELECTED);
    }
}

static bool is_interrupted(const ScriptRunner *runner) {
    const Input *input = &runner->sink->input;
    return input_state(input) != INPUT_ACTIVE || input->interruptions != runner->interruptions;
}

static void on_change(void *data) {
    ScriptRunner *runner = data;
    if (runner->steps ? is_interrupted(runner) : input_state(&runner->sink->input) <= INPUT_IDLE)
        timer_set(&runner->timer, 0);
    else if (!runner->steps && find_way(runner))
        timer_set(&runner->timer, runner->due);
}

static void on_timer(void *data) {
    ScriptRunner *runner = data;
    Input *input = &runner->sink->input;
    if (!runner->steps || is_interrupted(runner)) {
        Failure failure = runner->steps ? *FAILURE(FAILURE_INPUT_INTERRUPTED) : obstacle(input);
        runner->callback(runner->data, &failure);
        return;
    }
    const ScriptStep *steps = (const ScriptStep *)(void *)runner->steps->data;
    if (runner->next < runner->steps->len)
        input_send(input, &steps[runner->next++].event, INPUT_BUS_DEVICE);
    if (runner->next < runner->steps->len) {
        runner->due += steps[runner->next].pause;
        timer_set(&runner->timer, runner->due);
    } else if (runner->script.kind == SCRIPT_POINT &&
               uibc_connection_is_dragging(input->connection)) {
        timer_set(&runner->timer, usec_now() + DRAG_POLL_INTERVAL);
    } else if (uibc_connection_queue(input->connection)->overflowed) {
        runner->callback(runner->data, FAILURE(FAILURE_UIBC_NOT_READ));
    } else {
        runner->callback(runner->data, runner->left_out ? FAILURE(FAILURE_CHARACTERS_LEFT_OUT,
                                                                  FAILURE_NUMBER(runner->left_out))
                                                        : NULL);
    }
}

ScriptRunner *script_runner_new(Sink *sink, const Script *script, ScriptCallback callback,
                                void *data) {
    ScriptRunner *runner = g_new(ScriptRunner, 1);
    *runner = (ScriptRunner){.sink = sink, .script = *script, .callback = callback, .data = data};
    InputState state = input_state(&sink->input);
    bool hopeless = state <= INPUT_IDLE || state == INPUT_SUSPENDED;
    timer_init(&runner->timer, on_timer, runner);
    timer_set(&runner->timer, hopeless ? 0 : usec_now() + NEGOTIATION_TIMEOUT);
    sink_observe(sink, on_change, runner);
    on_change(runner);
    if (!runner->steps && !hopeless) {
        sink->input.for_scripts |= script_device(script);
        sink_changed(sink);
    }
    return runner;
}

void script_runner_free(ScriptRunner *runner) {
    sink_unobserve(runner->sink, runner);
    timer_deinit(&runner->timer);
    g_clear_pointer(&runner->steps, g_array_unref);
    g_free(runner);
}
