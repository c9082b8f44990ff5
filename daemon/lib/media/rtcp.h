/* RTCP receiver reports (RFC 3550, 6.4.2), from which a source learns how much it may send, and
 * requests for missing packets. */
#pragma once

#include <glib.h>

#include "base/usec.h"
#include "lib/media/rtp.h"

#define RTCP_RECEIVER_REPORT 201

/* What has arrived. Zero is the initial state. */
typedef struct {
    bool has_sequence, has_transit;
    uint32_t ssrc;
    uint32_t highest; /* the sequence number, with the count of its wraps above it */
    uint32_t transit;
    uint32_t jitter_sixteenths; /* of a 90 kHz tick */
} RtcpTally;

/* Call the first for each packet as it arrives, and the second once it is in sequence. */
void rtcp_tally_arrival(RtcpTally *tally, const RtpPacket *packet, Usec now);
void rtcp_tally_sequence(RtcpTally *tally, const RtpPacket *packet, bool restarts);

typedef struct {
    uint32_t ssrc, highest, jitter;
    uint64_t received, lost;
} RtcpFigures;

/* A receiver report and its SDES CNAME. `before` holds the figures of the last report. */
GByteArray *rtcp_write_report(const RtcpFigures *now, const RtcpFigures *before);
/* A generic NACK for the packets with these sequence numbers, which are in the stream's order. */
GByteArray *rtcp_write_nack(uint32_t source_ssrc, const uint16_t *missing, unsigned count);
