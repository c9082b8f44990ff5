/* No error message here quotes what was to be typed, which may be a password. */
#include "sink/api/bus-input.h"

#include <math.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/text.h"
#include "sink/api/script-runner.h"

#define TAP_TIME MSEC(50)
#define MAX_NOTCHES 100

struct BusInput {
    Sink *sink;
    BusObject *object;
    ScriptRunner *runner;
    sd_bus_message *call; /* whose script is running */
};

static BusInput *bus_of(void *object) {
    return ((BusObject *)object)->owner;
}

static void on_done(void *data, const Failure *failure) {
    BusInput *bus = data;
    g_autoptr(sd_bus_message) call = g_steal_pointer(&bus->call);
    bus_reply_outcome(call, BUS_ERROR_WRONG_STATE, failure);
    g_clear_pointer(&bus->runner, script_runner_free);
}

static int run(BusInput *bus, sd_bus_message *call, const Script *script, sd_bus_error *error) {
    const TranslatorTerms *terms = &bus->sink->input.terms;
    if (!bus->sink->session)
        return sd_bus_error_set(error, BUS_ERROR_NO_SESSION, "nothing is being cast");
    for (unsigned i = 0; i < script->stroke_count; i++) {
        const Stroke *stroke = &script->strokes[i];
        if (MAX(stroke->from[0], stroke->to[0]) >= terms->width ||
            MAX(stroke->from[1], stroke->to[1]) >= terms->height)
            return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS,
                                     "that is outside the picture of %ux%u", terms->width,
                                     terms->height);
    }
    if (script->duration > SCRIPT_MAX_DURATION)
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS, "a swipe takes at most %d ms",
                                 (int)(SCRIPT_MAX_DURATION / MSEC(1)));
    if (bus->runner)
        return sd_bus_error_set(error, BUS_ERROR_BUSY, "other input is still being sent");
    bus->call = sd_bus_message_ref(call);
    bus->runner = script_runner_new(bus->sink, script, on_done, bus);
    return 1;
}

/* The bus has checked each call's signature, so its arguments can be read. */
static Script read_place(sd_bus_message *call) {
    unsigned x = 0;
    unsigned y = 0;
    sd_bus_message_read(call, "uu", &x, &y);
    return (Script){.kind = SCRIPT_POINT, .stroke_count = 1, .strokes = {{{x, y}, {x, y}}}};
}

static int on_tap(sd_bus_message *call, void *object, sd_bus_error *error) {
    Script script = read_place(call);
    script.kind = SCRIPT_TOUCH;
    script.duration = TAP_TIME;
    return run(bus_of(object), call, &script, error);
}

static bool read_stroke(sd_bus_message *call, const char *type, Stroke *stroke) {
    return sd_bus_message_read(call, type, &stroke->from[0], &stroke->from[1], &stroke->to[0],
                               &stroke->to[1]) > 0;
}

static int run_strokes(BusInput *bus, sd_bus_message *call, Script *script, sd_bus_error *error) {
    unsigned milliseconds = 0;
    sd_bus_message_read(call, "u", &milliseconds);
    script->duration = MSEC(milliseconds);
    return run(bus, call, script, error);
}

static int on_swipe(sd_bus_message *call, void *object, sd_bus_error *error) {
    Script script = {.kind = SCRIPT_TOUCH, .stroke_count = 1};
    read_stroke(call, "uuuu", script.strokes);
    return run_strokes(bus_of(object), call, &script, error);
}

static int on_touch(sd_bus_message *call, void *object, sd_bus_error *error) {
    Script script = {.kind = SCRIPT_TOUCH};
    sd_bus_message_enter_container(call, 'a', "(uuuu)");
    while (script.stroke_count < UIBC_MAX_POINTERS &&
           read_stroke(call, "(uuuu)", &script.strokes[script.stroke_count]))
        script.stroke_count++;
    if (script.stroke_count == 0 || sd_bus_message_exit_container(call) < 0)
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS, "give 1 to %d fingers",
                                 UIBC_MAX_POINTERS);
    return run_strokes(bus_of(object), call, &script, error);
}

static int on_move(sd_bus_message *call, void *object, sd_bus_error *error) {
    Script script = read_place(call);
    script.events[script.event_count++] = (InputEvent){.type = INPUT_MOTION};
    return run(bus_of(object), call, &script, error);
}

static int on_click(sd_bus_message *call, void *object, sd_bus_error *error) {
    /* In the order of their codes. */
    static const char *const buttons[] = {"left", "right", "middle", "back", "forward"};
    Script script = read_place(call);
    const char *name = "";
    sd_bus_message_read(call, "s", &name);
    int button = text_find(name, buttons, G_N_ELEMENTS(buttons));
    if (button < 0)
        return sd_bus_error_set(error, SD_BUS_ERROR_INVALID_ARGS,
                                "the button is left, right, middle, back or forward");
    script.events[script.event_count++] =
        (InputEvent){.type = INPUT_BUTTON, .code = BTN_LEFT + (unsigned)button, .down = true};
    script.events[script.event_count++] =
        (InputEvent){.type = INPUT_BUTTON, .code = BTN_LEFT + (unsigned)button};
    return run(bus_of(object), call, &script, error);
}

static int on_scroll(sd_bus_message *call, void *object, sd_bus_error *error) {
    Script script = read_place(call);
    int amounts[2] = {0};
    int in_pixels = 0;
    sd_bus_message_read(call, "iib", &amounts[INPUT_HORIZONTAL], &amounts[INPUT_VERTICAL],
                        &in_pixels);
    int limit = in_pixels ? UIBC_MAX_SCROLL : MAX_NOTCHES;
    for (unsigned direction = 0; direction < G_N_ELEMENTS(amounts); direction++) {
        if (amounts[direction] < -limit || amounts[direction] > limit)
            return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS,
                                     "a scroll goes at most %d notches or %d pixels", MAX_NOTCHES,
                                     UIBC_MAX_SCROLL);
        if (amounts[direction])
            script.events[script.event_count++] =
                (InputEvent){.type = in_pixels ? INPUT_SCROLL : INPUT_WHEEL,
                             .code = direction,
                             .value = amounts[direction]};
    }
    return run(bus_of(object), call, &script, error);
}

static int on_zoom(sd_bus_message *call, void *object, sd_bus_error *error) {
    Script script = read_place(call);
    double factor = 0;
    sd_bus_message_read(call, "d", &factor);
    if (!(factor >= 1.0 / UIBC_MAX_ZOOM && factor <= UIBC_MAX_ZOOM))
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS,
                                 "the factor runs from 1/%d to %d", UIBC_MAX_ZOOM, UIBC_MAX_ZOOM);
    script.events[script.event_count++] = (InputEvent){.type = INPUT_ZOOM, .value = factor};
    return run(bus_of(object), call, &script, error);
}

static int on_rotate(sd_bus_message *call, void *object, sd_bus_error *error) {
    double degrees = 0;
    sd_bus_message_read(call, "d", &degrees);
    if (!(fabs(degrees) <= 360))
        return sd_bus_error_set(error, SD_BUS_ERROR_INVALID_ARGS,
                                "the angle runs from -360 to 360 degrees");
    double radians = round(degrees * G_PI / 180 * UIBC_FRACTION) / UIBC_FRACTION;
    return run(bus_of(object), call,
               &(Script){.kind = SCRIPT_POINT,
                         .event_count = 1,
                         .events = {{.type = INPUT_ROTATE, .value = radians}}},
               error);
}

static int on_key(sd_bus_message *call, void *object, sd_bus_error *error) {
    Script script = {.kind = SCRIPT_CHORD};
    const char *keys = NULL;
    int result = sd_bus_message_read(call, "s", &keys);
    if (result >= 0 && !chord_parse(keys, &script.chord))
        return sd_bus_error_set(error, SD_BUS_ERROR_INVALID_ARGS,
                                "that is not a key or a chord, such as enter, playpause or ctrl+a");
    return result < 0 ? result : run(bus_of(object), call, &script, error);
}

static int on_text(sd_bus_message *call, void *object, sd_bus_error *bus_error) {
    Script script;
    const char *text = NULL;
    g_autoptr(GError) error = NULL;
    int result = sd_bus_message_read(call, "s", &text);
    if (result >= 0 && !script_set_text(&script, text, &error))
        return sd_bus_error_set(bus_error, SD_BUS_ERROR_INVALID_ARGS, error->message);
    return result < 0 ? result : run(bus_of(object), call, &script, bus_error);
}

static int on_talk(sd_bus_message *call, void *object, sd_bus_error *error) {
    Voice *voice = &bus_of(object)->sink->voice;
    unsigned seconds = 0;
    int result = sd_bus_message_read(call, "u", &seconds);
    if (result < 0)
        return result;
    if (seconds > VOICE_MAX_SECONDS)
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS,
                                 "the microphone stays live for at most %d s", VOICE_MAX_SECONDS);
    if (seconds > 0 && voice_codec(voice) == VOICE_NONE)
        return bus_reply_failure(call, BUS_ERROR_WRONG_STATE, FAILURE(FAILURE_VOICE_NOT_SELECTED));
    voice_talk(voice, SECONDS(seconds));
    return sd_bus_reply_method_return(call, "");
}

static int set_enabled(sd_bus *connection, const char *path, const char *interface,
                       const char *property, sd_bus_message *value, void *object,
                       sd_bus_error *error) {
    Sink *sink = bus_of(object)->sink;
    int enabled = 0;
    int result = sd_bus_message_read(value, "b", &enabled);
    if (result < 0)
        return result;
    if (enabled && !sink->config->input_enabled) {
        g_autofree char *text = failure_format(FAILURE(FAILURE_INPUT_FORBIDDEN));
        return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE, text);
    }
    sink_enable_input(sink, enabled);
    return 0;
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("Tap", SD_BUS_ARGS("u", x, "u", y), SD_BUS_NO_RESULT, on_tap, 0),
    SD_BUS_METHOD_WITH_ARGS(
        "Swipe", SD_BUS_ARGS("u", from_x, "u", from_y, "u", to_x, "u", to_y, "u", milliseconds),
        SD_BUS_NO_RESULT, on_swipe, 0),
    SD_BUS_METHOD_WITH_ARGS("Touch", SD_BUS_ARGS("a(uuuu)", fingers, "u", milliseconds),
                            SD_BUS_NO_RESULT, on_touch, 0),
    SD_BUS_METHOD_WITH_ARGS("Move", SD_BUS_ARGS("u", x, "u", y), SD_BUS_NO_RESULT, on_move, 0),
    SD_BUS_METHOD_WITH_ARGS("Click", SD_BUS_ARGS("u", x, "u", y, "s", button), SD_BUS_NO_RESULT,
                            on_click, 0),
    SD_BUS_METHOD_WITH_ARGS("Scroll",
                            SD_BUS_ARGS("u", x, "u", y, "i", right, "i", down, "b", in_pixels),
                            SD_BUS_NO_RESULT, on_scroll, 0),
    SD_BUS_METHOD_WITH_ARGS("Zoom", SD_BUS_ARGS("u", x, "u", y, "d", factor), SD_BUS_NO_RESULT,
                            on_zoom, 0),
    SD_BUS_METHOD_WITH_ARGS("Rotate", SD_BUS_ARGS("d", degrees), SD_BUS_NO_RESULT, on_rotate, 0),
    SD_BUS_METHOD_WITH_ARGS("Key", SD_BUS_ARGS("s", keys), SD_BUS_NO_RESULT, on_key, 0),
    SD_BUS_METHOD_WITH_ARGS("Text", SD_BUS_ARGS("s", text), SD_BUS_NO_RESULT, on_text, 0),
    SD_BUS_METHOD_WITH_ARGS("Talk", SD_BUS_ARGS("u", seconds), SD_BUS_NO_RESULT, on_talk, 0),
    BUS_WRITABLE_PROPERTY("Enabled", "b", set_enabled),
    BUS_PROPERTY("State", "s"),
    BUS_PROPERTY("Problem", "s"),
    BUS_PROPERTY("Captured", "b"),
    BUS_PROPERTY("Offered", "as"),
    BUS_PROPERTY("Generic", "as"),
    BUS_PROPERTY("Hidc", "as"),
    BUS_PROPERTY("Width", "u"),
    BUS_PROPERTY("Height", "u"),
    BUS_PROPERTY("Voice", "s"),
    BUS_PROPERTY("Talking", "b"),
    SD_BUS_VTABLE_END,
};

static GVariant *device_names(unsigned devices) {
    GVariantBuilder names = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_STRING_ARRAY);
    for (UibcDevice device = 0; device < UIBC_DEVICES; device++)
        if (devices & UIBC_BIT(device))
            g_variant_builder_add(&names, "s", uibc_device_names[device]);
    return g_variant_builder_end(&names);
}

static GVariant *properties(const Sink *sink) {
    const Input *input = &sink->input;
    const unsigned *selected = input->terms.selected.devices;
    g_autofree char *problem = failure_format(input_problem(input));
    return g_variant_new_parsed(
        "{'Enabled': <%b>, 'State': <%s>, 'Problem': <%s>, 'Captured': <%b>, 'Offered': <%@as>,"
        " 'Generic': <%@as>, 'Hidc': <%@as>, 'Width': <%u>, 'Height': <%u>, 'Voice': <%s>, "
        "'Talking': <%b>}",
        input->enabled, input_state_name(input_state(input)), problem, sink->input_captured,
        device_names(input_offered(input)), device_names(selected[UIBC_GENERIC]),
        device_names(selected[UIBC_HIDC]), input->terms.width, input->terms.height,
        voice_codec_name(voice_codec(&sink->voice)), sink->voice.is_wanted);
}

BusInput *bus_input_new(const BusConnection *connection, Sink *sink) {
    BusInput *bus = g_new0(BusInput, 1);
    bus->sink = sink;
    bus->object = bus_object_new(connection, BUS_SINK_PATH, BUS_INPUT_INTERFACE, vtable,
                                 properties(sink), bus);
    return bus;
}

void bus_input_free(BusInput *bus) {
    g_clear_pointer(&bus->runner, script_runner_free);
    sd_bus_message_unref(bus->call);
    bus_object_free(bus->object);
    g_free(bus);
}

void bus_input_update(BusInput *bus) {
    bus_object_update(bus->object, properties(bus->sink));
}
