/* Parses one 188-byte MPEG2-TS packet. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TS_PACKET_SIZE 188
#define TS_SYNC_BYTE 0x47
#define TS_PID_PAT 0x0000
#define TS_PID_NULL 0x1fff

typedef struct {
    uint16_t pid;
    uint8_t counter;
    bool unit_start;
    bool discontinuity; /* the counter, and on the PCR's PID the clock, may jump here */
    bool stuffed;       /* the multiplexer had too little payload to fill the packet */
    const uint8_t *payload;
    size_t size;
} TsPacket;

/* Reads TS_PACKET_SIZE bytes. Fails on a damaged, malformed or scrambled packet. */
bool ts_packet_parse(const uint8_t *data, TsPacket *packet);
