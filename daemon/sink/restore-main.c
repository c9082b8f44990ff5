/* mirasink-restore [RECORD]: brings back what a hand-over has stopped or paused, if mirasinkd or
 * its player ends without doing so. They start one for each record. Without a record it takes all
 * those of system units, and what the daemon has left on the Wi-Fi adapter, which is for the
 * service's ExecStopPost=. */
#include <stdlib.h>

#include "base/handover.h"
#include "base/log.h"
#include "link/p2p/leftovers.h"

int main(int argc, char **argv) {
    log_init("mirasink-restore");
    g_auto(GStrv) paths = argc > 1 ? g_strdupv(argv + 1) : handover_record_list(true);
    bool good = true;
    for (char **path = paths; *path; path++)
        good &= handover_record_replay(*path, handover_restore_one);
    if (argc == 1)
        leftovers_remove();
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
