/* One host waits twice as long each time, and so soon leaves room for the others. The common limit
 * is for a caller that changes its MAC. */
#include "sink/admission/prompt-limit.h"

#include <glib.h>

#define FIRST_WAIT SECONDS(15)
#define MAX_DOUBLINGS 6
#define FORGIVEN_AFTER SECONDS(3600)
#define COMMON_INTERVAL SECONDS(60)
#define COMMON_BURST 8

/* The host's place, or else the one that has been quiet for longest. */
static unsigned place_of(const PromptLimit *limit, Mac host) {
    unsigned oldest = 0;
    for (unsigned i = 0; i < PROMPT_LIMIT_HOSTS; i++) {
        if (mac_equal(limit->hosts[i].address, host))
            return i;
        if (limit->hosts[i].quiet_until < limit->hosts[oldest].quiet_until)
            oldest = i;
    }
    return oldest;
}

static bool is_welcome(const PromptLimit *limit, Mac host) {
    for (unsigned i = 0; i < PROMPT_LIMIT_HOSTS; i++)
        if (mac_equal(limit->welcome[i], host))
            return true;
    return false;
}

bool prompt_limit_allows(const PromptLimit *limit, Mac host, Usec now) {
    unsigned place = place_of(limit, host);
    if (mac_equal(limit->hosts[place].address, host) && now < limit->hosts[place].quiet_until)
        return false;
    return is_welcome(limit, host) ||
           limit->debt_until <= now + (COMMON_BURST - 1) * COMMON_INTERVAL;
}

void prompt_limit_note(PromptLimit *limit, Mac host, bool accepted, Usec now) {
    unsigned place = place_of(limit, host);
    bool is_known = mac_equal(limit->hosts[place].address, host) &&
                    now < limit->hosts[place].quiet_until + FORGIVEN_AFTER;
    unsigned wasted = is_known ? limit->hosts[place].wasted : 0;
    if (accepted && !is_welcome(limit, host))
        limit->welcome[limit->welcome_count++ % PROMPT_LIMIT_HOSTS] = host;
    if (accepted && !is_known)
        return;
    limit->hosts[place].address = host;
    limit->hosts[place].wasted = accepted ? 0 : MIN(wasted + 1, MAX_DOUBLINGS);
    limit->hosts[place].quiet_until = accepted ? 0 : now + (FIRST_WAIT << wasted);
    if (!accepted)
        limit->debt_until = MAX(limit->debt_until, now) + COMMON_INTERVAL;
}
