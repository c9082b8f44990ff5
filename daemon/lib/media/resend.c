/* A packet is asked for as soon as it is missed, and again until it comes or is given up: what lost
 * the packet may lose the request too. */

#include "lib/media/resend.h"

#include "lib/media/rtcp.h"

#define MIN_INTERVAL MSEC(1)
#define REPEAT_INTERVAL MSEC(15)
#define MAX_ASKED 256

GByteArray *resend_ask(Resend *resend, const Reorder *reorder, Usec now) {
    uint16_t missing[MAX_ASKED];
    unsigned count = reorder_list_missing(reorder, missing, MAX_ASKED);
    bool asks_for_all = !resend->asking || now >= resend->repeat_at;
    resend->asking = count > 0;
    resend->due = resend->repeat_at;

    unsigned first = 0;
    while (!asks_for_all && first < count && (int16_t)(missing[first] - resend->first_unasked) < 0)
        first++;
    if (first == count)
        return NULL;
    if (now < resend->asked_at + MIN_INTERVAL) {
        resend->due = resend->repeat_at = resend->asked_at + MIN_INTERVAL;
        return NULL;
    }
    if (asks_for_all)
        resend->due = resend->repeat_at = now + REPEAT_INTERVAL;
    resend->asked_at = now;
    resend->first_unasked = (uint16_t)(missing[count - 1] + 1);
    return rtcp_write_nack(reorder->ssrc, missing + first, count - first);
}

Usec resend_deadline(const Resend *resend) {
    return resend->asking ? resend->due : USEC_NEVER;
}
