#pragma once

#include <stdbool.h>

#include "base/usec.h"

/* Zero is the initial state. */
typedef struct {
    bool wanted;
    Usec due;
    Usec quiet_until; /* the rate limit, which outlasts a met need */
    unsigned unanswered;
} KeyRequests;

/* A key frame is needed from the given time on. */
void key_requests_want(KeyRequests *requests, Usec from);
void key_requests_satisfy(KeyRequests *requests);

/* When the next request should go out, or USEC_NEVER. */
Usec key_requests_deadline(const KeyRequests *requests);
void key_requests_note_sent(KeyRequests *requests, Usec now);
