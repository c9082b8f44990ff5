/* When to send M13: at once, then again ever more slowly until an IDR comes or another is
 * lost. IDRs are large, so asking too often on a bad radio causes the very loss that it is
 * meant to repair. */
#include "lib/rtsp/idr-requests.h"

#define MIN_INTERVAL MSEC(100)
#define FIRST_REPEAT MSEC(300)
#define MAX_DOUBLINGS 3

void idr_requests_want(IdrRequests *requests, Usec from) {
    from = MAX(from, requests->quiet_until);
    requests->due = requests->wanted ? MIN(requests->due, from) : from;
    requests->wanted = true;
    /* If one was wanted already, the answer came and was damaged: the source does respond. */
    requests->unanswered = 0;
}

void idr_requests_satisfy(IdrRequests *requests) {
    requests->wanted = false;
    requests->unanswered = 0;
}

Usec idr_requests_deadline(const IdrRequests *requests) {
    return requests->wanted ? requests->due : USEC_NEVER;
}

void idr_requests_note_sent(IdrRequests *requests, Usec now) {
    requests->quiet_until = now + MIN_INTERVAL;
    requests->due = now + (FIRST_REPEAT << requests->unanswered);
    requests->unanswered = MIN(requests->unanswered + 1, MAX_DOUBLINGS);
}
