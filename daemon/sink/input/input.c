#include "sink/input/input.h"

void input_init(Input *input, const Config *config, LoopCallback changed, void *data) {
    *input = (Input){.config = config, .changed = changed, .data = data};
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

/* A mode that we have not offered may not be what the source means by its bit. */
static WfdMode video_size(const RtspConnection *rtsp, WfdMode decoded) {
    const WfdVideoFormats *chosen = &rtsp_connection_status(rtsp)->selection.video;
    WfdMode mode = wfd_video_formats_best(chosen);
    bool was_offered = wfd_offer_has_mode(rtsp_connection_offer(rtsp), chosen->codec, mode);
    return was_offered || !decoded.width ? mode : decoded;
}

static TranslatorTerms find_terms(const Input *input, WfdMode decoded) {
    const Config *config = input->config;
    const WfdStatus *status = rtsp_connection_status(input->rtsp);
    const SourceHabits *habits = source_signs_habits(&status->signs);
    unsigned in_m3 = uibc_capability_for(status->input_in_m3).devices[UIBC_GENERIC];
    bool has_touch = in_m3 & status->selection.input.devices[UIBC_GENERIC] & UIBC_TOUCH_SCREEN;
    WfdMode size = video_size(input->rtsp, decoded);
    return (TranslatorTerms){
        .selected = status->selection.input,
        .width = size.width,
        .height = size.height,
        .style = {config->mouse == MOUSE_AUTO ? habits->needs_relative_mouse
                                              : config->mouse == MOUSE_RELATIVE,
                  config->hid_touch == HID_TOUCH_SEPARATE},
        .moves_before_press = habits->presses_only_after_move_without_touch && !has_touch,
        .has_five_contacts = !habits->takes_ten_generic_contacts,
        .ignores_hid_pointers =
            habits->ignores_hidc_without_keyboard && !(in_m3 & UIBC_BIT(UIBC_KEYBOARD)),
        .ignores_scroll_messages = habits->ignores_scroll_messages};
}

static void open_connection(Input *input, uint16_t port) {
    Address address = *rtsp_connection_source(input->rtsp);
    address_set_port(&address, port);
    input->connection = uibc_connection_new(&address, input->changed, input->data);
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
    TranslatorTerms terms = rtsp ? find_terms(input, decoded) : (TranslatorTerms){0};
    bool reselected = !translator_terms_same_devices(&input->terms, &terms);
    input->terms = terms;

    bool wanted =
        input->config->input_enabled && (uibc_capability_devices(&selection->input) ||
                                         (selection->voice && input->config->voice_enabled));
    uint16_t port = wanted ? selection->input.port : 0;
    if (input->connection && uibc_connection_port(input->connection) != port)
        g_clear_pointer(&input->connection, uibc_connection_free);
    if (!input->connection && port)
        open_connection(input, port);
    if (input->connection) {
        uibc_connection_set_packing(input->connection, input->config->input_stamps,
                                    input->config->input_batches);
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
    return translator_terms_have_hid_mouse(&input->terms);
}
