/* Shared by session.c, which drives the sink's own requests and the timers;
 * session-requests.c, which answers the source's; and session-input.c. */
#pragma once

#include "lib/rtsp/idr-requests.h"
#include "lib/rtsp/machine.h"
#include "lib/rtsp/parser.h"

typedef enum {
    REQUEST_OPTIONS,
    REQUEST_SETUP,
    REQUEST_PLAY,
    REQUEST_PAUSE,
    REQUEST_STANDBY,
    REQUEST_IDR,
    REQUEST_INPUT_OFFER,
    REQUEST_INPUT_ON,
    REQUEST_INPUT_OFF,
    REQUEST_FORWARDED,
    REQUEST_TEARDOWN,
    REQUEST_KINDS,
} RequestKind;

/* The latest request of one kind. */
typedef struct {
    bool unanswered;
    unsigned cseq;
    Usec deadline;
} Request;

struct RtspMachine {
    WfdStatus status;
    WfdOffer offer;
    RtspParser parser;
    GString *output;

    Request requests[REQUEST_KINDS];
    unsigned last_cseq;
    char *id; /* NULL until SETUP has been answered with one */
    IdrRequests idr_requests;
    bool had_idr;

    /* How far the source has come, to name the step that it left out. */
    bool options_asked, offer_asked, teardown_triggered;
    char *refusal; /* the lines of the last 303, until an M4 is accepted */

    bool wants_reason, wants_reports;
    WfdReason reason;

    bool source_knows_input, input_enabled, setting_is_due;
    unsigned told_devices, told_forwarded;
    Usec last_input_request;

    Usec started, last_request, keep_alive_timeout;
    Usec rate_window_start;
    unsigned rate_window_count;
};

void machine_send(RtspMachine *machine, RequestKind kind, Usec now);
/* Takes the text of the failure, or NULL for a clean end. */
void machine_end(RtspMachine *machine, char *failure);
bool machine_is_established(const RtspMachine *machine);

void machine_answer(RtspMachine *machine, const RtspMessage *request, Usec now);

/* When machine_input_send has something to send. */
Usec machine_input_deadline(const RtspMachine *machine);
void machine_input_send(RtspMachine *machine, Usec now);
void machine_input_accepted(RtspMachine *machine, RequestKind kind, const RtspMessage *response);
