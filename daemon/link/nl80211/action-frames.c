/* Frames come to the socket that has registered for them, and only for as long as it is open. */

#include "link/nl80211/action-frames.h"

#include <netlink/genl/ctrl.h>
#include <string.h>

#include "base/bytes.h"
#include "base/loop.h"
#include "lib/discovery/app-start.h"
#include "link/nl80211/attributes.h"

#define ACTION_FRAME 0x00d0
#define HEADER_SIZE 24
#define RECEIVER_AT 4
#define SENDER_AT 10
#define BSSID_AT 16

struct ActionFrames {
    ActionCallback callback;
    void *data;
    int interface, family;
    struct nl_sock *socket;
    Watch watch;
    Mac own, peer;
    bool is_go;
};

static struct nl_msg *start_request(const ActionFrames *frames, uint8_t command, int flags) {
    struct nl_msg *request = nlmsg_alloc();
    genlmsg_put(request, NL_AUTO_PORT, NL_AUTO_SEQ, frames->family, 0, flags, command, 0);
    nla_put_u32(request, NL80211_ATTR_IFINDEX, (uint32_t)frames->interface);
    return request;
}

static void send_request(const ActionFrames *frames, struct nl_msg *request) {
    nl_send_auto(frames->socket, request);
    nlmsg_free(request);
}

static int on_message(struct nl_msg *message, void *data) {
    ActionFrames *frames = data;
    struct nlattr *attributes[NL80211_ATTR_MAX + 1];
    if (genlmsg_parse(nlmsg_hdr(message), 0, attributes, NL80211_ATTR_MAX, NULL) < 0)
        return NL_SKIP;
    uint8_t command = genlmsg_hdr(nlmsg_hdr(message))->cmd;
    const struct nlattr *address = attributes[NL80211_ATTR_MAC];
    const struct nlattr *frame = attributes[NL80211_ATTR_FRAME];
    if (command == NL80211_CMD_NEW_INTERFACE && address) {
        unsigned type = attribute_u32(attributes[NL80211_ATTR_IFTYPE]);
        frames->own = mac_from_bytes(nla_data(address));
        frames->is_go = type == NL80211_IFTYPE_P2P_GO || type == NL80211_IFTYPE_AP;
    } else if (command == NL80211_CMD_NEW_STATION && address && !frames->peer.text[0]) {
        frames->peer = mac_from_bytes(nla_data(address));
    } else if (command == NL80211_CMD_FRAME && frame && nla_len(frame) > HEADER_SIZE &&
               mac_equal(frames->peer,
                         mac_from_bytes((const uint8_t *)nla_data(frame) + SENDER_AT))) {
        frames->callback(frames->data, (const uint8_t *)nla_data(frame) + HEADER_SIZE,
                         (size_t)nla_len(frame) - HEADER_SIZE);
    }
    return NL_SKIP;
}

static void on_readable(void *data) {
    const ActionFrames *frames = data;
    nl_recvmsgs_default(frames->socket);
}

/* The kernel has answered by the time that the request has been sent. */
static void ask(ActionFrames *frames, uint8_t command, int flags) {
    send_request(frames, start_request(frames, command, flags));
    on_readable(frames);
}

static void subscribe(const ActionFrames *frames, uint8_t category, uint32_t oui) {
    uint8_t match[4];
    bytes_write32(match, (uint32_t)category << 24 | oui);
    struct nl_msg *request = start_request(frames, NL80211_CMD_REGISTER_FRAME, 0);
    nla_put_u16(request, NL80211_ATTR_FRAME_TYPE, ACTION_FRAME);
    nla_put(request, NL80211_ATTR_FRAME_MATCH, sizeof match, match);
    send_request(frames, request);
}

ActionFrames *action_frames_new(int interface, Mac peer, uint32_t oui, ActionCallback callback,
                                void *data) {
    ActionFrames *frames = g_new(ActionFrames, 1);
    *frames = (ActionFrames){.callback = callback,
                             .data = data,
                             .interface = interface,
                             .family = -1,
                             .socket = nl_socket_alloc(),
                             .peer = peer};
    if (genl_connect(frames->socket) == 0)
        frames->family = genl_ctrl_resolve(frames->socket, NL80211_GENL_NAME);
    if (frames->family >= 0) {
        nl_socket_disable_seq_check(frames->socket);
        nl_socket_disable_auto_ack(frames->socket);
        nl_socket_set_nonblocking(frames->socket);
        nl_socket_modify_cb(frames->socket, NL_CB_VALID, NL_CB_CUSTOM, on_message, frames);
        ask(frames, NL80211_CMD_GET_INTERFACE, 0);
        ask(frames, NL80211_CMD_GET_STATION, NLM_F_DUMP);
    }
    if (!frames->own.text[0] || !frames->peer.text[0]) {
        action_frames_free(frames);
        return NULL;
    }
    if (!frames->is_go)
        subscribe(frames, APP_CATEGORY, oui);
    subscribe(frames, APP_RETURNED, oui);
    watch_init(&frames->watch, nl_socket_get_fd(frames->socket), EPOLLIN, on_readable, frames);
    return frames;
}

void action_frames_free(ActionFrames *frames) {
    watch_deinit(&frames->watch);
    nl_socket_free(frames->socket);
    g_free(frames);
}

bool action_frames_is_go(const ActionFrames *frames) {
    return frames->is_go;
}

void action_frames_send(ActionFrames *frames, const uint8_t *body, size_t size) {
    uint8_t frame[HEADER_SIZE + APP_MAX_MESSAGE] = {ACTION_FRAME};
    mac_to_bytes(frames->peer, frame + RECEIVER_AT);
    mac_to_bytes(frames->own, frame + SENDER_AT);
    mac_to_bytes(frames->is_go ? frames->own : frames->peer, frame + BSSID_AT);
    memcpy(frame + HEADER_SIZE, body, size);
    struct nl_msg *request = start_request(frames, NL80211_CMD_FRAME, 0);
    nla_put(request, NL80211_ATTR_FRAME, (int)(HEADER_SIZE + size), frame);
    send_request(frames, request);
}
