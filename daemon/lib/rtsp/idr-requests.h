/* Decides when to send an IDR request (M13), and when to repeat it. */
#pragma once

#include <stdbool.h>

#include "base/usec.h"

/* Zero is the initial state. */
typedef struct {
    bool wanted;
    Usec due;
    Usec quiet_until; /* the rate limit, which still holds after an IDR has come */
    unsigned unanswered;
} IdrRequests;

/* An IDR is needed from the given time on. */
void idr_requests_want(IdrRequests *requests, Usec from);
void idr_requests_satisfy(IdrRequests *requests);

/* When the next request should go out, or USEC_NEVER. */
Usec idr_requests_deadline(const IdrRequests *requests);
void idr_requests_note_sent(IdrRequests *requests, Usec now);
