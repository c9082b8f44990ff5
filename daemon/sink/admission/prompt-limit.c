/* One host waits twice as long each time, and so soon leaves room for the others. The common limit
 * is for a peer that changes its MAC. */
#include "sink/admission/prompt-limit.h"

#include <glib.h>

#define FIRST_WAIT SECONDS(15)
#define MAX_DOUBLINGS 6
#define RESET_AFTER SECONDS(3600)
#define COMMON_INTERVAL SECONDS(60)
#define COMMON_BURST 8

/* The index of the host's entry, or else the one that has been quiet for longest. */
static unsigned index_of(const PromptLimit *limit, Mac host) {
    unsigned oldest = 0;
    for (unsigned i = 0; i < PROMPT_LIMIT_HOSTS; i++) {
        if (mac_equal(limit->hosts[i].address, host))
            return i;
        if (limit->hosts[i].quiet_until < limit->hosts[oldest].quiet_until)
            oldest = i;
    }
    return oldest;
}

static bool was_accepted(const PromptLimit *limit, Mac host) {
    for (unsigned i = 0; i < PROMPT_LIMIT_HOSTS; i++)
        if (mac_equal(limit->accepted_hosts[i], host))
            return true;
    return false;
}

bool prompt_limit_allows(const PromptLimit *limit, Mac host, Usec now) {
    unsigned index = index_of(limit, host);
    if (mac_equal(limit->hosts[index].address, host) && now < limit->hosts[index].quiet_until)
        return false;
    return was_accepted(limit, host) ||
           limit->debt_until <= now + (COMMON_BURST - 1) * COMMON_INTERVAL;
}

void prompt_limit_note(PromptLimit *limit, Mac host, bool accepted, Usec now) {
    unsigned index = index_of(limit, host);
    bool is_known = mac_equal(limit->hosts[index].address, host) &&
                    now < limit->hosts[index].quiet_until + RESET_AFTER;
    unsigned wasted = is_known ? limit->hosts[index].wasted : 0;
    if (accepted && !was_accepted(limit, host))
        limit->accepted_hosts[limit->accepted_count++ % PROMPT_LIMIT_HOSTS] = host;
    if (accepted && !is_known)
        return;
    limit->hosts[index].address = host;
    limit->hosts[index].wasted = accepted ? 0 : MIN(wasted + 1, MAX_DOUBLINGS);
    limit->hosts[index].quiet_until = accepted ? 0 : now + (FIRST_WAIT << wasted);
    if (!accepted)
        limit->debt_until = MAX(limit->debt_until, now) + COMMON_INTERVAL;
}
