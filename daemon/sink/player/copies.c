/* Copies of the picture and of the stream, for callers on the public bus. */

#include <errno.h>
#include <poll.h>

#include "base/log.h"
#include "base/text.h"
#include "sink/player/player-private.h"

void player_send_recording(Player *player) {
    if (player->ready && player->recording >= 0)
        CALL(player, "Record", NULL, "h", player->recording);
}

static bool is_still_read(int socket) {
    return socket >= 0 && poll(&(struct pollfd){socket, 0, 0}, 1, 0) == 0;
}

int player_record(Player *player, sd_bus_message *call, sd_bus_error *error) {
    int pair[2];
    if (player->rtp_socket < 0)
        return sd_bus_error_set(error, BUS_ERROR_NO_SESSION, "nothing is being cast");
    if (is_still_read(player->recording))
        return sd_bus_error_set(error, BUS_ERROR_BUSY, "record: another program is recording");
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0)
        return -errno;
    g_auto(OwnedFd) theirs = pair[1];
    fd_close(&player->recording);
    player->recording = pair[0];
    log_info("the cast is being recorded");
    player_send_recording(player);
    return sd_bus_reply_method_return(call, "h", theirs);
}

static int on_snapshot(sd_bus_message *answer, void *call, sd_bus_error *unused) {
    const sd_bus_error *error = sd_bus_message_get_error(answer);
    if (error) {
        g_autofree char *text = text_clean(error->message ? error->message : "", MAX_TEXT);
        sd_bus_reply_method_errorf(call, error->name, "%s", text);
        return 0;
    }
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
    sd_bus_reply_method_errorf(call, BUS_ERROR_FAILED, "snapshot: the picture cannot be passed on");
    return 0;
}

int player_snapshot(Player *player, sd_bus_message *call, sd_bus_error *error) {
    if (!player->ready)
        return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE, "snapshot: the player is starting");
    sd_bus_slot *slot = NULL;
    int result = sd_bus_call_method_async(player->bus, &slot, NULL, PLAYER_PATH, PLAYER_INTERFACE,
                                          "Snapshot", on_snapshot, call, "");
    if (result < 0)
        return result;
    sd_bus_message_ref(call);
    sd_bus_slot_set_destroy_callback(slot, bus_message_release);
    sd_bus_slot_set_floating(slot, true);
    sd_bus_slot_unref(slot);
    return 1;
}
