/* An HDMI CEC playback device, without I/O or a clock. It learns the latencies of the TV and the
 * amplifier, and receives the keys of the remote control. After any call, send `output` and read
 * `key`. */
#pragma once

#include "lib/hdmi/danol.h"

/* Must not move in memory. */
typedef struct {
    GArray *output; /* of CecFrame; the caller removes what it has sent */
    unsigned own;   /* our logical address */
    uint16_t physical_address;
    uint16_t physical_addresses[CEC_EVERYONE];
    LipDevice tv;
    bool amplifier_plays;
    bool is_shown; /* we are the active source */
    bool has_carried_over;
    uint32_t key; /* the evdev key code that is held, or 0 */
    Usec key_deadline;
    bool negotiates;
    Danol danol;
} Cec;

/* Queries the other devices. `own` is a logical address that the adapter has claimed. */
void cec_init(Cec *cec, unsigned own, uint16_t physical_address, bool negotiates);
void cec_deinit(Cec *cec);
void cec_receive(Cec *cec, const CecFrame *frame, Usec now);
void cec_tick(Cec *cec, Usec now);
Usec cec_deadline(const Cec *cec);

/* Wakes the TV and selects our input; or tells it that we have finished. */
void cec_set_shown(Cec *cec, bool shown);
/* A pulse on the hot-plug line, or a moved cable, makes a new Cec. If the one before was the active
 * source, this says so again, without waking the TV. Only the first call counts. */
void cec_carry_over(Cec *cec, bool was_shown);
/* Fills in the chain, the audio sink and its decoder. */
void cec_describe(const Cec *cec, LipFacts *facts);
/* Asks the audio sink for that latency, if negotiation is on. */
void cec_want_decoder(Cec *cec, int ms, Usec now);
