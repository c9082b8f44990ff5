/* Keeps the source's idea of our input devices current (M14) and switches input (M15). Neither
 * request has to be answered, let alone accepted: input must never cost the picture. */
#include "lib/rtsp/machine-private.h"
#include "lib/rtsp/params.h"

/* One plug often brings several devices, and a loose cable must not flood the source. */
#define REQUEST_INTERVAL MSEC(250)

static bool offer_is_due(const RtspMachine *machine) {
    return machine->offer.input_devices != machine->told_devices;
}

static bool forwarded_are_due(const RtspMachine *machine) {
    return machine->status.selection.takes_forwarded &&
           machine->offer.forwarded.count > machine->told_forwarded;
}

Usec machine_input_deadline(const RtspMachine *machine) {
    WfdState state = machine->status.state;
    bool due =
        offer_is_due(machine) || forwarded_are_due(machine) ||
        (machine->setting_is_due && uibc_capability_devices(&machine->status.selection.input));
    /* A source in standby refuses every request but PLAY. */
    return due && machine->source_knows_input && (state == WFD_PLAYING || state == WFD_PAUSED)
               ? machine->last_input_request + REQUEST_INTERVAL
               : USEC_NEVER;
}

void machine_input_send(RtspMachine *machine, Usec now) {
    machine->last_input_request = now;
    if (offer_is_due(machine)) {
        machine->told_devices = machine->offer.input_devices;
        machine_send(machine, REQUEST_INPUT_OFFER, now);
    } else if (forwarded_are_due(machine)) {
        machine->told_forwarded = machine->offer.forwarded.count;
        machine_send(machine, REQUEST_FORWARDED, now);
    } else {
        machine->setting_is_due = false;
        machine_send(machine, machine->input_enabled ? REQUEST_INPUT_ON : REQUEST_INPUT_OFF, now);
    }
}

void machine_input_accepted(RtspMachine *machine, RequestKind kind, const RtspMessage *response) {
    WfdSelection *selection = &machine->status.selection;
    g_autoptr(GPtrArray) params = wfd_params_parse(response->body->str);
    const char *choice = params ? wfd_params_get(params, WFD_INPUT_CAPABILITY) : NULL;
    if (kind == REQUEST_INPUT_ON)
        selection->input_suspended = false;
    else if (kind == REQUEST_FORWARDED)
        machine->status.forwarded_known = machine->told_forwarded;
    else if (kind == REQUEST_INPUT_OFFER && choice)
        wfd_selection_set_input(selection, choice);
}

void rtsp_machine_offer_input(RtspMachine *machine, unsigned devices,
                              const ForwardedDevices *forwarded) {
    machine->offer.input_devices = devices;
    machine->offer.forwarded = *forwarded;
}

void rtsp_machine_enable_input(RtspMachine *machine, bool enabled) {
    machine->input_enabled = enabled;
    machine->setting_is_due = true;
}
