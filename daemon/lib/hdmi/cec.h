/* A playback device on CEC, without I/O or a clock: what it learns of the television and the
 * amplifier, and the remote control's keys. After any call, send the output and look at the key. */

#pragma once

#include "lib/hdmi/danol.h"

/* Must not move in memory. */
typedef struct {
    GArray *output; /* of CecFrame; the caller removes what it has sent */
    unsigned own;
    uint16_t place; /* our physical address */
    uint16_t places[CEC_EVERYONE];
    LipDevice television;
    bool amplifier_plays;
    bool is_shown; /* we are the active source */
    uint32_t key;  /* the evdev key that is held, or 0 */
    Usec key_deadline;
    bool negotiates;
    Danol danol;
} Cec;

/* Asks about the others. The logical address is one that the adapter has claimed. */
void cec_init(Cec *cec, unsigned own, uint16_t place, bool negotiates);
void cec_deinit(Cec *cec);
void cec_receive(Cec *cec, const CecFrame *frame, Usec now);
void cec_tick(Cec *cec, Usec now);
Usec cec_deadline(const Cec *cec);

/* Wakes the television and selects our input; or tells it that we have finished. */
void cec_set_shown(Cec *cec, bool shown);
/* Fills in the chain, the audio sink and its decoder. */
void cec_describe(const Cec *cec, LipFacts *facts);
/* Asks the audio sink for that latency, if negotiation is on. */
void cec_want_decoder(Cec *cec, int ms, Usec now);
