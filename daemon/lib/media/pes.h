/* Reads PES packets from the TS packets of one PID. */
#pragma once

#include "lib/media/ts-packet.h"

#define PES_MAX_HEADER_SIZE (9 + 255)
#define PES_NO_TIME (-1)

typedef struct {
    int64_t pts, dts; /* 33 bits at 90 kHz, or PES_NO_TIME */
    size_t length;    /* of the payload; 0 if the PES states no length */
    bool encrypted;   /* it carries HDCP's counters */
} PesHeader;

/* What one TS packet added. */
typedef struct {
    bool first; /* the header has just become whole */
    bool last;  /* the stated length has just been reached */
    const uint8_t *data;
    size_t size;
} PesPiece;

/* Follows the PES packets of one PID without copying their payload. Zero is the initial state. */
typedef struct {
    enum {
        PES_AWAITING_START,
        PES_IN_HEADER,
        PES_IN_PAYLOAD,
    } state;
    uint8_t head[PES_MAX_HEADER_SIZE];
    size_t head_size;
    PesHeader header;
    size_t missing; /* payload bytes that the length still promises */
} PesReader;

/* Returns false for a malformed header; the rest of that PES then yields empty pieces. */
bool pes_reader_add(PesReader *reader, const TsPacket *packet, PesPiece *piece);
/* Whether the packet begins a PES of video that has a PTS. */
bool pes_opens_picture(const TsPacket *packet);
/* Ignores everything up to the next PES. */
void pes_reader_abandon(PesReader *reader);
