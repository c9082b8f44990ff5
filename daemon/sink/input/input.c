#include "sink/input/input.h"

#include <string.h>

void input_init(Input *input, const Config *config, LoopCallback changed, void *data) {
    *input = (Input){config, changed, data};
}

void input_deinit(Input *input) {
    g_clear_pointer(&input->connection, uibc_connection_free);
}

unsigned input_offered(const Input *input) {
    const Config *config = input->config;
    return config->input_enabled
               ? input->plugged | input->of_followers | input->for_scripts | config->always_offered
               : 0;
}

/* Android makes a pointer only of a mouse that reports relative motion. */
static bool wants_relative_mouse(const Input *input) {
    const char *product = rtsp_connection_status(input->rtsp)->product;
    if (input->config->mouse != MOUSE_AUTO)
        return input->config->mouse == MOUSE_RELATIVE;
    return product && (strstr(product, "stagefright") || strstr(product, "AllShareCast"));
}

static void open_connection(Input *input, uint16_t port) {
    UibcConnectionSetup setup = {*rtsp_connection_source(input->rtsp), input->config->input_stamps,
                                 input->config->input_batches, wants_relative_mouse(input)};
    address_set_port(&setup.address, port);
    input->connection = uibc_connection_new(&setup, input->changed, input->data);
}

void input_add_device(Input *input, const char *name) {
    if (input->config->forwards_input)
        forwarded_devices_add(&input->forwarded, name);
}

void input_follow(Input *input, RtspConnection *rtsp, bool enabled, WfdMode decoded) {
    static const WfdStatus no_session;
    rtsp = rtsp && !rtsp_connection_is_over(rtsp) ? rtsp : NULL;
    input->rtsp = rtsp;
    input->enabled = enabled && input->config->input_enabled;
    input->for_scripts = rtsp ? input->for_scripts : 0;
    input->forwarded.count = rtsp ? input->forwarded.count : 0;
    input_add_device(input, INPUT_BUS_DEVICE);
    if (rtsp)
        rtsp_connection_offer_input(rtsp, input_offered(input), &input->forwarded);

    const WfdStatus *status = rtsp ? rtsp_connection_status(rtsp) : &no_session;
    const WfdSelection *selection = &status->selection;
    WfdMode mode = wfd_video_formats_best(&selection->video);
    mode = mode.width ? mode : decoded;
    bool reselected = !uibc_capability_same_devices(&input->terms.selected, &selection->input);
    input->terms = (TranslatorTerms){selection->input, mode.width, mode.height};

    bool wanted =
        input->config->input_enabled && (uibc_capability_devices(&selection->input) ||
                                         (selection->voice && input->config->voice_enabled));
    uint16_t port = wanted ? selection->input.port : 0;
    if (input->connection && uibc_connection_port(input->connection) != port)
        g_clear_pointer(&input->connection, uibc_connection_free);
    if (!input->connection && port)
        open_connection(input, port);
    if (input->connection) {
        uibc_connection_update(input->connection, input_captures(input), &input->terms,
                               input_offered(input));
        uibc_connection_forward(input->connection,
                                selection->takes_forwarded ? status->forwarded_known : 0);
    }
    input->interruptions += reselected || input_state(input) != INPUT_ACTIVE;
}

void input_send(Input *input, const InputEvent *event, const char *device) {
    InputEvent marked = *event;
    marked.device = device ? forwarded_devices_find(&input->forwarded, device) : 0;
    if (device && !marked.device)
        marked.device = UIBC_MAX_FORWARDED + 1;
    input->interruptions += event->type == INPUT_RELEASE;
    if (input->connection)
        uibc_connection_send(input->connection, &marked);
}

InputState input_state(const Input *input) {
    if (!input->enabled)
        return INPUT_OFF;
    if (!input->rtsp)
        return INPUT_IDLE;
    if (!input->connection)
        return INPUT_UNSUPPORTED;
    const WfdStatus *status = rtsp_connection_status(input->rtsp);
    if (status->state != WFD_PLAYING || status->selection.input_suspended)
        return INPUT_SUSPENDED;
    return uibc_connection_is_connected(input->connection) ? INPUT_ACTIVE : INPUT_CONNECTING;
}

const char *input_state_name(InputState state) {
    static const char *const names[] = {"off",       "idle",       "unsupported",
                                        "suspended", "connecting", "active"};
    return names[state];
}

const Failure *input_problem(const Input *input) {
    return input_state(input) == INPUT_CONNECTING ? uibc_connection_problem(input->connection)
                                                  : NULL;
}

bool input_captures(const Input *input) {
    return input_state(input) >= INPUT_CONNECTING;
}

bool input_source_draws_pointer(const Input *input) {
    return uibc_capability_has(&input->terms.selected, UIBC_HIDC, UIBC_MOUSE);
}
