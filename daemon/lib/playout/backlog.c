/* What to do when pictures come faster than they are shown. A burst that clears by itself costs no
 * picture. A standing queue is first worked off by not drawing; only if decoding alone is too slow
 * are frames skipped, which takes an IDR to recover from. */
#include "lib/playout/backlog.h"

#define PATIENCE MSEC(150)
/* Having been too slow once, the next queue is not waited out. */
#define HURRY SECONDS(1)
#define MAX_UNDRAWN_TIME MSEC(50)
/* With its decoding and a refresh, no picture is then 400 ms late. */
#define MAX_LATENESS MSEC(350)

BacklogVerdict backlog_judge(Backlog *backlog, Usec lateness, bool superseded, Usec now) {
    if (superseded && !backlog->behind)
        backlog->behind_since = now;
    backlog->behind = superseded;

    if (superseded && lateness > MAX_LATENESS)
        return BACKLOG_DROP;
    bool hurry =
        superseded && (now < backlog->hurry_until || now - backlog->behind_since > PATIENCE);
    if (hurry)
        backlog->hurry_until = now + HURRY;
    if (hurry && !backlog->hiding)
        backlog->hiding_since = now;
    backlog->hiding = hurry && now - backlog->hiding_since < MAX_UNDRAWN_TIME;
    return backlog->hiding ? BACKLOG_HIDE : BACKLOG_SHOW;
}
