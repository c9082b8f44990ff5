/* Keeps the source's idea of our input devices current (M14) and switches input (M15). Neither
 * request has to be answered, let alone accepted: input must never cost the picture. */
#include "lib/rtsp/machine-private.h"
#include "lib/rtsp/params.h"

/* One plug often brings several devices, and a loose cable must not flood the source. */
#define REQUEST_INTERVAL MSEC(250)

static bool offer_is_due(const WfdSession *session) {
    return session->offer.input_devices != session->told_devices;
}

static bool forwarded_are_due(const WfdSession *session) {
    return session->status.selection.takes_forwarded &&
           session->offer.forwarded.count > session->told_forwarded;
}

Usec session_input_deadline(const WfdSession *session) {
    WfdState state = session->status.state;
    bool due =
        offer_is_due(session) || forwarded_are_due(session) ||
        (session->setting_is_due && uibc_capability_devices(&session->status.selection.input));
    /* A source in standby refuses every request but PLAY. */
    return due && session->source_knows_input && (state == WFD_PLAYING || state == WFD_PAUSED)
               ? session->last_input_request + REQUEST_INTERVAL
               : USEC_NEVER;
}

void session_input_send(WfdSession *session, Usec now) {
    session->last_input_request = now;
    if (offer_is_due(session)) {
        session->told_devices = session->offer.input_devices;
        session_send(session, REQUEST_INPUT_OFFER, now);
    } else if (forwarded_are_due(session)) {
        session->told_forwarded = session->offer.forwarded.count;
        session_send(session, REQUEST_FORWARDED, now);
    } else {
        session->setting_is_due = false;
        session_send(session, session->input_enabled ? REQUEST_INPUT_ON : REQUEST_INPUT_OFF, now);
    }
}

void session_input_accepted(WfdSession *session, RequestKind kind, const RtspMessage *response) {
    WfdSelection *selection = &session->status.selection;
    g_autoptr(GPtrArray) params = wfd_params_parse(response->body->str);
    const char *choice = params ? wfd_params_get(params, WFD_INPUT_CAPABILITY) : NULL;
    if (kind == REQUEST_INPUT_ON)
        selection->input_suspended = false;
    else if (kind == REQUEST_FORWARDED)
        session->status.forwarded_known = session->told_forwarded;
    else if (kind == REQUEST_INPUT_OFFER && choice)
        wfd_selection_set_input(selection, choice);
}

void wfd_session_offer_input(WfdSession *session, unsigned devices,
                             const ForwardedDevices *forwarded) {
    session->offer.input_devices = devices;
    session->offer.forwarded = *forwarded;
}

void wfd_session_enable_input(WfdSession *session, bool enabled) {
    session->input_enabled = enabled;
    session->setting_is_due = true;
}
