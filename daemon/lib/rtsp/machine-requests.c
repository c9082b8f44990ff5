/* Answers to what the source asks: M1, M3, M4, M5, M12 and M14 to M16. A request that makes no
 * sense now gets an RTSP error and leaves the session as it was. */
#include "base/text.h"
#include "lib/rtsp/machine-private.h"
#include "lib/rtsp/params.h"

static void reply(WfdSession *session, const RtspMessage *request, RtspStatus status,
                  const char *body) {
    g_autoptr(RtspMessage) response = rtsp_message_new_reply(request, status);
    /* One phone hangs up on a sink that lists SETUP or PLAY here. */
    if (text_is(request->method, "OPTIONS"))
        rtsp_message_add_header(response, "Public", "org.wfa.wfd1.0, GET_PARAMETER, SET_PARAMETER");
    if (session->id && rtsp_message_header(request, "Session"))
        rtsp_message_add_header(response, "Session", "%s", session->id);
    g_string_assign(response->body, body);
    rtsp_message_write(response, session->output);
}

static void on_options(WfdSession *session, const RtspMessage *request, Usec now) {
    /* M2 must follow this answer, or GNOME takes us for a plain RTSP player. */
    reply(session, request, RTSP_OK, "");
    if (!session->options_asked)
        session_send(session, REQUEST_OPTIONS, now);
    session->options_asked = true;
}

static void on_get(WfdSession *session, const RtspMessage *request, const GPtrArray *params) {
    g_autoptr(GString) body = g_string_new(NULL);
    for (unsigned i = 0; i < params->len; i++) {
        const WfdParam *param = params->pdata[i];
        g_autofree char *value = wfd_offer_answer(&session->offer, param->name);
        g_string_append_printf(body, "%s: %s\r\n", param->name, value);
        session->offer_asked = true;
    }
    if (wfd_params_get(params, WFD_INPUT_CAPABILITY)) {
        session->source_knows_input = true;
        session->told_devices = session->offer.input_devices;
    }
    if (wfd_params_get(params, UIBC_FORWARDING))
        session->status.forwarded_known = session->told_forwarded = session->offer.forwarded.count;
    session->wants_reason |= wfd_params_get(params, WFD_DIAGNOSTICS) != NULL;
    session->wants_reports |= wfd_params_get(params, WFD_RTCP) != NULL;
    reply(session, request, RTSP_OK, body->str);
}

static RtspStatus check_trigger(const WfdSession *session, const char *trigger) {
    WfdState state = session->status.state;
    bool possible = false;
    if (text_is(trigger, "SETUP"))
        possible = state == WFD_NEGOTIATING && session->status.selection.made;
    else if (text_is(trigger, "PLAY"))
        possible = state == WFD_STARTING || session_is_established(session);
    else if (text_is(trigger, "PAUSE"))
        possible = session_is_established(session) || session->requests[REQUEST_PLAY].unanswered;
    else if (text_is(trigger, "TEARDOWN"))
        possible = true;
    else
        return RTSP_NOT_UNDERSTOOD;
    return possible ? RTSP_OK : RTSP_WRONG_STATE;
}

/* Where the session will be once the requests that are out have been answered. */
static bool will_be_playing(const WfdSession *session) {
    const Request *play = &session->requests[REQUEST_PLAY];
    const Request *pause = &session->requests[REQUEST_PAUSE];
    if (play->unanswered || pause->unanswered)
        return play->cseq > pause->cseq;
    return session->status.state == WFD_PLAYING || session->status.state == WFD_STARTING;
}

static void obey_trigger(WfdSession *session, const char *trigger, Usec now) {
    if (text_is(trigger, "SETUP")) {
        session->status.state = WFD_STARTING;
        session->teardown_triggered = false;
        session_send(session, REQUEST_SETUP, now);
    } else if (text_is(trigger, "PLAY")) {
        if (!will_be_playing(session))
            session_send(session, REQUEST_PLAY, now);
    } else if (text_is(trigger, "PAUSE")) {
        if (will_be_playing(session))
            session_send(session, REQUEST_PAUSE, now);
    } else if (session->status.state == WFD_NEGOTIATING) {
        /* Intel's WiDi clears away any earlier session like this, and then goes on. A source that
         * does mean to leave closes the connection next. */
        session->teardown_triggered = true;
    } else {
        wfd_session_teardown(session, WFD_REASON_ASKED, now);
    }
}

static void on_set(WfdSession *session, const RtspMessage *request, const GPtrArray *params,
                   Usec now) {
    g_autoptr(GString) refusals = g_string_new(NULL);
    if (!wfd_selection_update(&session->status.selection, params, refusals)) {
        reply(session, request, RTSP_SEE_OTHER, refusals->str);
        g_free(session->refusal);
        session->refusal = g_strchomp(g_strdelimit(g_strdup(refusals->str), "\r\n", ' '));
        return;
    }
    if (wfd_params_get(params, "wfd_video_formats") || wfd_params_get(params, "wfd_audio_codecs")) {
        g_clear_pointer(&session->refusal, g_free);
        session->teardown_triggered = false;
    }

    if (wfd_params_get(params, WFD_INPUT_CAPABILITY))
        session->source_knows_input = true;

    const char *trigger = wfd_params_get(params, "wfd_trigger_method");
    bool standby = wfd_params_get(params, "wfd_standby") != NULL;
    RtspStatus status = trigger ? check_trigger(session, trigger) : RTSP_OK;
    if (standby && !session_is_established(session))
        status = RTSP_WRONG_STATE;
    reply(session, request, status, "");

    if (status == RTSP_OK && standby)
        session->status.state = WFD_STANDBY;
    if (status == RTSP_OK && trigger)
        obey_trigger(session, trigger, now);
}

void session_answer(WfdSession *session, const RtspMessage *request, Usec now) {
    g_autoptr(GPtrArray) params = wfd_params_parse(request->body->str);
    unsigned cseq = 0;
    if (!rtsp_message_cseq(request, &cseq)) {
        reply(session, request, RTSP_BAD_REQUEST, "");
    } else if (!params) {
        reply(session, request, RTSP_TOO_LARGE, "");
    } else if (text_is(request->method, "OPTIONS")) {
        on_options(session, request, now);
    } else if (text_is(request->method, "GET_PARAMETER")) {
        on_get(session, request, params);
    } else if (text_is(request->method, "SET_PARAMETER")) {
        on_set(session, request, params, now);
    } else if (text_is(request->method, "TEARDOWN")) {
        reply(session, request, RTSP_OK, "");
        session_end(session, NULL);
    } else {
        reply(session, request, RTSP_NOT_IMPLEMENTED, "");
    }
}
