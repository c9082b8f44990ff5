/* Discovery and negotiation of latencies in vendor CEC messages (DaNoL: WO 2020/084095, table 3),
 * in the source's role. */

#pragma once

#include "base/usec.h"
#include "lib/hdmi/cec-frame.h"
#include "lib/hdmi/lip-sync.h"

typedef enum {
    DANOL_OFF,
    DANOL_AWAITING_OFFER,
    DANOL_AWAITING_CONFIRMATION,
    DANOL_AGREED,
    DANOL_FALLEN_BACK,
    DANOL_STATES,
} DanolState;

typedef struct {
    GArray *output;        /* of CecFrame; borrowed */
    unsigned own, decoder; /* logical addresses */
    DanolState state;
    int wanted, chosen;
    Usec deadline;
    /* What each device has reported. */
    LipDevice devices[CEC_EVERYONE];
    int decoding[CEC_EVERYONE];
} Danol;

void danol_init(Danol *danol, unsigned own, GArray *output);
/* Asks a device for its figures. */
void danol_query(Danol *danol, unsigned device);
/* Negotiates for that latency, unless it has already. */
void danol_want(Danol *danol, unsigned decoder, int ms, Usec now);
/* Returns whether the frame was a DaNoL message. */
bool danol_receive(Danol *danol, const CecFrame *frame, Usec now);
/* Call it when a message has been transmitted. The timeout for an answer counts from then. */
void danol_note_sent(Danol *danol, Usec now);
/* Due at danol->deadline. */
void danol_tick(Danol *danol, Usec now);
/* What was agreed, or else what the decoder reports, or else nothing. */
LipFigure danol_decoder_latency(const Danol *danol);
const char *danol_state_name(DanolState state);
