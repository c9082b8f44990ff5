/* Asks a source to send missing packets again, with RTCP's generic NACK (RFC 4585, 6.2.1). */
#pragma once

#include "lib/media/reorder.h"

/* Zero is the initial state. */
typedef struct {
    bool asking;
    uint16_t first_unasked;
    Usec asked_at, repeat_at;
    Usec due; /* while asking */
} Resend;

/* The NACK that is due for the packets that `reorder` waits for, or NULL. The caller frees it. */
GByteArray *resend_ask(Resend *resend, const Reorder *reorder, Usec now);
/* When to call that again, unless a packet comes first. */
Usec resend_deadline(const Resend *resend);
