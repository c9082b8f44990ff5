/* mirasink-restore [RECORD]: brings back what a hand-over has stopped or paused, if mirasinkd or
 * its player ends without doing so. They start one for each record. Without a record it takes all
 * those of system units, which is for the service's ExecStopPost=. */
#include <stdlib.h>

#include "base/handover.h"
#include "base/log.h"

int main(int argc, char **argv) {
    log_init("mirasink-restore");
    g_auto(GStrv) paths = argc > 1 ? g_strdupv(argv + 1) : handover_record_list(true);
    bool good = true;
    for (char **path = paths; *path; path++)
        good &= handover_record_replay(*path, handover_restore_one);
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
