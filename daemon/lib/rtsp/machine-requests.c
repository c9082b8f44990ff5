/* Answers to what the source asks: M1, M3, M4, M5, M12 and M14 to M16. A request that makes no
 * sense now gets an RTSP error and leaves the session as it was. */
#include "base/text.h"
#include "lib/rtsp/machine-private.h"
#include "lib/rtsp/params.h"

static void reply(RtspMachine *machine, const RtspMessage *request, RtspStatus status,
                  const char *body) {
    g_autoptr(RtspMessage) response = rtsp_message_new_reply(request, status);
    /* One phone hangs up on a sink that lists SETUP or PLAY here. */
    if (text_is(request->method, "OPTIONS"))
        rtsp_message_add_header(response, "Public", "org.wfa.wfd1.0, GET_PARAMETER, SET_PARAMETER");
    if (machine->id && rtsp_message_header(request, "Session"))
        rtsp_message_add_header(response, "Session", "%s", machine->id);
    g_string_assign(response->body, body);
    rtsp_message_write(response, machine->output);
}

static void on_options(RtspMachine *machine, const RtspMessage *request, Usec now) {
    /* M2 must follow this answer, or GNOME takes us for a plain RTSP player. */
    reply(machine, request, RTSP_OK, "");
    if (!machine->options_asked)
        machine_send(machine, REQUEST_OPTIONS, now);
    machine->options_asked = true;
}

static void on_get(RtspMachine *machine, const RtspMessage *request, const GPtrArray *params) {
    g_autoptr(GString) body = g_string_new(NULL);
    for (unsigned i = 0; i < params->len; i++) {
        const WfdParam *param = params->pdata[i];
        g_autofree char *value = wfd_offer_answer(&machine->offer, param->name);
        g_string_append_printf(body, "%s: %s\r\n", param->name, value);
        machine->offer_asked = true;
    }
    if (wfd_params_get(params, WFD_INPUT_CAPABILITY)) {
        machine->source_knows_input = true;
        machine->told_devices = machine->offer.input_devices;
    }
    if (wfd_params_get(params, UIBC_FORWARDING))
        machine->status.forwarded_known = machine->told_forwarded = machine->offer.forwarded.count;
    machine->wants_reason |= wfd_params_get(params, WFD_DIAGNOSTICS) != NULL;
    machine->wants_reports |= wfd_params_get(params, WFD_RTCP) != NULL;
    reply(machine, request, RTSP_OK, body->str);
}

static RtspStatus check_trigger(const RtspMachine *machine, const char *trigger) {
    WfdState state = machine->status.state;
    bool possible = false;
    if (text_is(trigger, "SETUP"))
        possible = state == WFD_NEGOTIATING && machine->status.selection.made;
    else if (text_is(trigger, "PLAY"))
        possible = state == WFD_STARTING || machine_is_established(machine);
    else if (text_is(trigger, "PAUSE"))
        possible = machine_is_established(machine) || machine->requests[REQUEST_PLAY].unanswered;
    else if (text_is(trigger, "TEARDOWN"))
        possible = true;
    else
        return RTSP_NOT_UNDERSTOOD;
    return possible ? RTSP_OK : RTSP_WRONG_STATE;
}

/* Where the session will be once the requests that are out have been answered. */
static bool will_be_playing(const RtspMachine *machine) {
    const Request *play = &machine->requests[REQUEST_PLAY];
    const Request *pause = &machine->requests[REQUEST_PAUSE];
    if (play->unanswered || pause->unanswered)
        return play->cseq > pause->cseq;
    return machine->status.state == WFD_PLAYING || machine->status.state == WFD_STARTING;
}

static void obey_trigger(RtspMachine *machine, const char *trigger, Usec now) {
    if (text_is(trigger, "SETUP")) {
        machine->status.state = WFD_STARTING;
        machine->teardown_triggered = false;
        machine_send(machine, REQUEST_SETUP, now);
    } else if (text_is(trigger, "PLAY")) {
        if (!will_be_playing(machine))
            machine_send(machine, REQUEST_PLAY, now);
    } else if (text_is(trigger, "PAUSE")) {
        if (will_be_playing(machine))
            machine_send(machine, REQUEST_PAUSE, now);
    } else if (machine->status.state == WFD_NEGOTIATING) {
        /* Intel's WiDi clears away any earlier session like this, and then goes on. A source that
         * does mean to leave closes the connection next. */
        machine->teardown_triggered = true;
    } else {
        rtsp_machine_teardown(machine, WFD_REASON_ASKED, now);
    }
}

static void on_set(RtspMachine *machine, const RtspMessage *request, const GPtrArray *params,
                   Usec now) {
    g_autoptr(GString) refusals = g_string_new(NULL);
    if (!wfd_selection_update(&machine->status.selection, params, refusals)) {
        reply(machine, request, RTSP_SEE_OTHER, refusals->str);
        g_free(machine->refusal);
        machine->refusal = g_strchomp(g_strdelimit(g_strdup(refusals->str), "\r\n", ' '));
        return;
    }
    if (wfd_params_get(params, "wfd_video_formats") || wfd_params_get(params, "wfd_audio_codecs")) {
        g_clear_pointer(&machine->refusal, g_free);
        machine->teardown_triggered = false;
    }

    if (wfd_params_get(params, WFD_INPUT_CAPABILITY))
        machine->source_knows_input = true;

    const char *trigger = wfd_params_get(params, "wfd_trigger_method");
    bool standby = wfd_params_get(params, "wfd_standby") != NULL;
    RtspStatus status = trigger ? check_trigger(machine, trigger) : RTSP_OK;
    if (standby && !machine_is_established(machine))
        status = RTSP_WRONG_STATE;
    reply(machine, request, status, "");

    if (status == RTSP_OK && standby)
        machine->status.state = WFD_STANDBY;
    if (status == RTSP_OK && trigger)
        obey_trigger(machine, trigger, now);
}

void machine_answer(RtspMachine *machine, const RtspMessage *request, Usec now) {
    g_autoptr(GPtrArray) params = wfd_params_parse(request->body->str);
    unsigned cseq = 0;
    if (!rtsp_message_cseq(request, &cseq)) {
        reply(machine, request, RTSP_BAD_REQUEST, "");
    } else if (!params) {
        reply(machine, request, RTSP_TOO_LARGE, "");
    } else if (text_is(request->method, "OPTIONS")) {
        on_options(machine, request, now);
    } else if (text_is(request->method, "GET_PARAMETER")) {
        on_get(machine, request, params);
    } else if (text_is(request->method, "SET_PARAMETER")) {
        on_set(machine, request, params, now);
    } else if (text_is(request->method, "TEARDOWN")) {
        reply(machine, request, RTSP_OK, "");
        machine_end(machine, NULL);
    } else {
        reply(machine, request, RTSP_NOT_IMPLEMENTED, "");
    }
}
