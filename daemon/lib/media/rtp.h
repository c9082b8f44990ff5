/* Parses an RTP packet that carries MPEG2-TS. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RTP_HEADER_SIZE 12
#define RTP_PAYLOAD_MP2T 33
/* Sources send at most 1328 bytes. */
#define RTP_MAX_SIZE 4096

typedef struct {
    uint16_t sequence;
    uint32_t time, ssrc;
    bool marker;
    const uint8_t *payload; /* a whole number of TS packets */
    size_t size;
    bool is_resent; /* as in RFC 4588: the sequence is the original's, and the SSRC need not be */
} RtpPacket;

/* Fails on anything but version 2 with a transport stream inside. The payload points into data. */
bool rtp_parse(const uint8_t *data, size_t size, RtpPacket *packet);

/* Over TCP, each packet follows its size in two bytes. This finds the first whole packet, skips
 * anything before it that is none, and returns how many bytes it is done with. `size` is 0 if more
 * are needed. */
size_t rtp_unframe(const uint8_t *bytes, size_t count, const uint8_t **packet, size_t *size);
