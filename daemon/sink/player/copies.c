#include "sink/player/copies.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/log.h"
#include "sink/player/relay.h"

static bool is_still_read(int socket) {
    return socket >= 0 && poll(&(struct pollfd){socket, 0, 0}, 1, 0) == 0;
}

int copies_answer_record(OwnedFd *recording, sd_bus_message *call) {
    int pair[2];
    if (is_still_read(*recording))
        return bus_reply_failure(call, BUS_ERROR_BUSY, FAILURE(FAILURE_RECORDING_ALREADY));
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0)
        return -errno;
    g_auto(OwnedFd) theirs = pair[1];
    fd_close(recording);
    *recording = pair[0];
    log_info("the cast is being recorded");
    return sd_bus_reply_method_return(call, "h", theirs);
}

static int on_snapshot(sd_bus_message *answer, void *call, sd_bus_error *unused) {
    if (relay_error(answer, call))
        return 0;
    g_autoptr(sd_bus_message) reply = NULL;
    if (sd_bus_message_has_signature(answer, "ay") &&
        sd_bus_message_new_method_return(call, &reply) >= 0) {
        const void *png = NULL;
        size_t size = 0;
        if (sd_bus_message_read_array(answer, 'y', &png, &size) >= 0 &&
            sd_bus_message_append_array(reply, 'y', png, size) >= 0 &&
            sd_bus_send(NULL, reply, NULL) >= 0)
            return 0;
    }
    bus_reply_failure(call, BUS_ERROR_FAILED, FAILURE(FAILURE_SNAPSHOT_NOT_PASSED_ON));
    return 0;
}

int copies_answer_snapshot(sd_bus *player, sd_bus_message *call) {
    return relay_call(player, "Snapshot", NULL, on_snapshot, call);
}
