#include <errno.h>
#include <fcntl.h>
#include <linux/rfkill.h>
#include <netlink/genl/ctrl.h>

#include "base/loop.h"
#include "link/nl80211/attributes.h"
#include "link/nl80211/nl80211.h"

#define EVENT_BUFFER_SIZE (1 << 20)

struct Nl80211 {
    RadioCallback callback;
    void *data;
    struct nl_sock *requests, *events;
    int family; /* negative until cfg80211 is loaded */
    Watch watch, rfkill_watch;
    OwnedFd rfkill;
};

typedef struct {
    AnswerCallback callback;
    void *data;
} Listener;

static void parse(struct nl_msg *message, struct nlattr **attributes) {
    const struct genlmsghdr *header = nlmsg_data(nlmsg_hdr(message));
    nla_parse(attributes, NL80211_ATTR_MAX, genlmsg_attrdata(header, 0), genlmsg_attrlen(header, 0),
              NULL);
}

static int on_answer(struct nl_msg *message, void *data) {
    const Listener *listener = data;
    struct nlattr *attributes[NL80211_ATTR_MAX + 1];
    parse(message, attributes);
    if (listener->callback)
        listener->callback(listener->data, attributes);
    return NL_SKIP;
}

static int on_end(struct nl_msg *message, void *finished) {
    *(bool *)finished = true;
    return NL_STOP;
}

struct nl_msg *nl80211_request(const Nl80211 *nl, uint8_t command, int flags, int interface) {
    struct nl_msg *request = nlmsg_alloc();
    genlmsg_put(request, NL_AUTO_PORT, NL_AUTO_SEQ, nl->family, 0, flags, command, 0);
    if (interface)
        nla_put_u32(request, NL80211_ATTR_IFINDEX, (uint32_t)interface);
    return request;
}

void nl80211_transact(Nl80211 *nl, struct nl_msg *request, AnswerCallback callback, void *data) {
    Listener listener = {callback, data};
    bool finished = nl->family < 0 || nl_send_auto(nl->requests, request) < 0;
    struct nl_cb *handlers = nl_cb_alloc(NL_CB_DEFAULT);
    nl_cb_set(handlers, NL_CB_VALID, NL_CB_CUSTOM, on_answer, &listener);
    nl_cb_set(handlers, NL_CB_ACK, NL_CB_CUSTOM, on_end, &finished);
    nl_cb_set(handlers, NL_CB_FINISH, NL_CB_CUSTOM, on_end, &finished);
    while (!finished && nl_recvmsgs(nl->requests, handlers) >= 0)
        continue;
    nl_cb_put(handlers);
    nlmsg_free(request);
}

static void report_change(const Nl80211 *nl) {
    nl->callback(nl->data, &(RadioEvent){.kind = RADIO_CHANGED});
}

static void report(const Nl80211 *nl, RadioEventKind kind, struct nlattr **attributes) {
    struct nlattr *frame = attributes[NL80211_ATTR_FRAME];
    nl->callback(nl->data,
                 &(RadioEvent){kind, attribute_u32(attributes[NL80211_ATTR_WIPHY]),
                               (int)attribute_u32(attributes[NL80211_ATTR_IFINDEX]),
                               frame ? nla_data(frame) : NULL, frame ? (size_t)nla_len(frame) : 0});
}

static void on_rfkill(void *data) {
    Nl80211 *nl = data;
    struct rfkill_event event;
    if (read(nl->rfkill, &event, sizeof event) > 0)
        report_change(nl);
}

static void join_multicast_group(Nl80211 *nl, const char *family, const char *name) {
    int group = genl_ctrl_resolve_grp(nl->requests, family, name);
    if (group >= 0)
        nl_socket_add_membership(nl->events, group);
}

static void find_family(Nl80211 *nl) {
    nl->family = genl_ctrl_resolve(nl->requests, NL80211_GENL_NAME);
    if (nl->family < 0 || !nl->callback)
        return;
    join_multicast_group(nl, NL80211_GENL_NAME, NL80211_MULTICAST_GROUP_CONFIG);
    join_multicast_group(nl, NL80211_GENL_NAME, NL80211_MULTICAST_GROUP_REG);
    join_multicast_group(nl, NL80211_GENL_NAME, NL80211_MULTICAST_GROUP_MLME);
    join_multicast_group(nl, NL80211_GENL_NAME, NL80211_MULTICAST_GROUP_SCAN);
    if (nl->rfkill < 0)
        nl->rfkill = open("/dev/rfkill", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (nl->rfkill >= 0 && !nl->rfkill_watch.source)
        watch_init(&nl->rfkill_watch, nl->rfkill, EPOLLIN, on_rfkill, nl);
}

static int on_event(struct nl_msg *message, void *data) {
    Nl80211 *nl = data;
    if (nlmsg_hdr(message)->nlmsg_type == GENL_ID_CTRL) {
        find_family(nl);
        report_change(nl);
        return NL_SKIP;
    }
    struct nlattr *attributes[NL80211_ATTR_MAX + 1];
    parse(message, attributes);
    switch (genlmsg_hdr(nlmsg_hdr(message))->cmd) {
    case NL80211_CMD_DEL_STATION:
        report(nl, RADIO_STATION_WENT, attributes);
        break;
    case NL80211_CMD_TRIGGER_SCAN:
        /* A supplicant adds its capabilities to the Probe Requests. */
        if (attributes[NL80211_ATTR_IE])
            report(nl, RADIO_SUPPLICANT_SCANS, attributes);
        break;
    case NL80211_CMD_REMAIN_ON_CHANNEL:
        report(nl, RADIO_ON_CHANNEL, attributes);
        break;
    case NL80211_CMD_CONTROL_PORT_FRAME_TX_STATUS:
        report(nl, RADIO_EAPOL_SENT, attributes);
        break;
    case NL80211_CMD_FRAME_TX_STATUS:
        report(nl, RADIO_FRAME_SENT, attributes);
        break;
    case NL80211_CMD_NEW_WIPHY:
    case NL80211_CMD_DEL_WIPHY:
    case NL80211_CMD_NEW_INTERFACE:
    case NL80211_CMD_DEL_INTERFACE:
    case NL80211_CMD_CONNECT:
    case NL80211_CMD_DISCONNECT:
    case NL80211_CMD_REG_CHANGE:
    case NL80211_CMD_WIPHY_REG_CHANGE:
        report_change(nl);
        break;
    default:
        break;
    }
    return NL_SKIP;
}

static void on_readable(void *data) {
    Nl80211 *nl = data;
    /* After an overflow, anything may have happened. */
    if (nl_recvmsgs_default(nl->events) == -NLE_NOMEM)
        report_change(nl);
}

Nl80211 *nl80211_new(RadioCallback callback, void *data) {
    Nl80211 *nl = g_new(Nl80211, 1);
    *nl = (Nl80211){.callback = callback,
                    .data = data,
                    .requests = nl_socket_alloc(),
                    .events = nl_socket_alloc(),
                    .family = -1,
                    .rfkill = -1};
    if (genl_connect(nl->requests) < 0 || genl_connect(nl->events) < 0)
        return nl;
    nl_socket_disable_seq_check(nl->events);
    nl_socket_set_nonblocking(nl->events);
    /* libnl's 32 kB hold only a few seconds of the events of short listen periods. A slow
     * daemon would then miss the report of an Invitation Response. */
    nl_socket_set_buffer_size(nl->events, EVENT_BUFFER_SIZE, 0);
    nl_socket_modify_cb(nl->events, NL_CB_VALID, NL_CB_CUSTOM, on_event, nl);
    join_multicast_group(nl, "nlctrl", "notify");
    find_family(nl);
    if (callback)
        watch_init(&nl->watch, nl_socket_get_fd(nl->events), EPOLLIN, on_readable, nl);
    return nl;
}

void nl80211_free(Nl80211 *nl) {
    watch_deinit(&nl->watch);
    watch_deinit(&nl->rfkill_watch);
    fd_close(&nl->rfkill);
    nl_socket_free(nl->requests);
    nl_socket_free(nl->events);
    g_free(nl);
}

typedef struct {
    Mac peer;
    LinkQuality quality;
} StationSearch;

static void on_station(void *data, struct nlattr **attributes) {
    StationSearch *search = data;
    struct nlattr *address = attributes[NL80211_ATTR_MAC];
    if (!address ||
        (search->peer.text[0] && !mac_equal(search->peer, mac_from_bytes(nla_data(address)))))
        return;
    struct nlattr *station[NL80211_STA_INFO_MAX + 1];
    struct nlattr *rate[NL80211_RATE_INFO_MAX + 1];
    attribute_unpack(station, NL80211_STA_INFO_MAX, attributes[NL80211_ATTR_STA_INFO]);
    attribute_unpack(rate, NL80211_RATE_INFO_MAX, station[NL80211_STA_INFO_RX_BITRATE]);
    if (station[NL80211_STA_INFO_SIGNAL])
        search->quality.signal_dbm = (int)nla_get_s8(station[NL80211_STA_INFO_SIGNAL]);
    search->quality.kilobits = 100 * attribute_u32(rate[NL80211_RATE_INFO_BITRATE32]);
}

LinkQuality nl80211_quality(Nl80211 *nl, int interface, Mac peer) {
    StationSearch search = {.peer = peer};
    nl80211_transact(nl, nl80211_request(nl, NL80211_CMD_GET_STATION, NLM_F_DUMP, interface),
                     on_station, &search);
    return search.quality;
}

static void on_tuning(void *tuning, struct nlattr **attributes) {
    static const unsigned widths[] = {
        [NL80211_CHAN_WIDTH_20_NOHT] = 20, [NL80211_CHAN_WIDTH_20] = 20,
        [NL80211_CHAN_WIDTH_40] = 40,      [NL80211_CHAN_WIDTH_80] = 80,
        [NL80211_CHAN_WIDTH_80P80] = 160,  [NL80211_CHAN_WIDTH_160] = 160};
    unsigned frequency = attribute_u32(attributes[NL80211_ATTR_WIPHY_FREQ]);
    unsigned code = attribute_u32(attributes[NL80211_ATTR_CHANNEL_WIDTH]);
    *(Tuning *)tuning =
        (Tuning){frequency, frequency && code < G_N_ELEMENTS(widths) ? widths[code] : 0};
}

Tuning nl80211_tuning(Nl80211 *nl, int interface) {
    Tuning tuning = {0};
    nl80211_transact(nl, nl80211_request(nl, NL80211_CMD_GET_INTERFACE, 0, interface), on_tuning,
                     &tuning);
    return tuning;
}

static int on_error(struct sockaddr_nl *sender, struct nlmsgerr *message, void *error) {
    *(int *)error = -message->error;
    return NL_STOP;
}

/* Every supplicant registers for BSS Transition Management Requests, and only one socket can. Ours
 * holds them until it is closed. */
bool nl80211_has_supplicant(const Nl80211 *nl, int interface) {
    static const uint8_t bss_transition_request[] = {10, 7};
    int error = 0;
    struct nl_sock *socket = nl_socket_alloc();
    struct nl_msg *request = nl80211_request(nl, NL80211_CMD_REGISTER_FRAME, 0, interface);
    nla_put(request, NL80211_ATTR_FRAME_MATCH, sizeof bss_transition_request,
            bss_transition_request);
    genl_connect(socket);
    nl_socket_modify_err_cb(socket, NL_CB_CUSTOM, on_error, &error);
    nl_send_sync(socket, request);
    nl_socket_free(socket);
    return error == EALREADY;
}

static void on_power_save(void *was_on, struct nlattr **attributes) {
    *(bool *)was_on = attribute_u32(attributes[NL80211_ATTR_PS_STATE]) == NL80211_PS_ENABLED;
}

bool nl80211_set_power_save(Nl80211 *nl, int interface, bool on) {
    bool was_on = false;
    nl80211_transact(nl, nl80211_request(nl, NL80211_CMD_GET_POWER_SAVE, 0, interface),
                     on_power_save, &was_on);
    struct nl_msg *request = nl80211_request(nl, NL80211_CMD_SET_POWER_SAVE, 0, interface);
    nla_put_u32(request, NL80211_ATTR_PS_STATE, on ? NL80211_PS_ENABLED : NL80211_PS_DISABLED);
    nl80211_transact(nl, request, NULL, NULL);
    return was_on;
}

void nl80211_remove_interface(Nl80211 *nl, int interface) {
    nl80211_transact(nl, nl80211_request(nl, NL80211_CMD_DEL_INTERFACE, 0, interface), NULL, NULL);
}
