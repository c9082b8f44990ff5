/* Preloaded into wpa_supplicant, this makes the simulated radios more like real ones.
 *
 * It always hides the 6 GHz band, beside which wpa_supplicant 2.10 lists channels twice in a P2P
 * client's full scan, and the kernel refuses that. With $PI_DRIVER set it adds the limits of
 * brcmfmac, the Raspberry Pi's driver: that cannot abort a scan, has room for one P2P group
 * interface, and takes EAPOL frames through the interface instead of over nl80211. It refuses one
 * listen period whenever the file $REFUSE_LISTENING exists, and removes the file. It refuses
 * every scan on the interface $NEVER_SCAN_ON. With $NARROW_RADIO it has only channels of 20 MHz,
 * and with $REFUSE_WIDE it claims wider ones but refuses them.
 *
 * A request is refused by making its command one that the kernel does not know. */
#include <dlfcn.h>
#include <linux/genetlink.h>
#include <linux/nl80211.h>
#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static bool has_group_interface(void) {
    struct if_nameindex *interfaces = if_nameindex();
    bool found = false;
    for (const struct if_nameindex *each = interfaces; each && each->if_name; each++)
        found |= strncmp(each->if_name, "p2p-", 4) == 0;
    if_freenameindex(interfaces);
    return found;
}

/* wpa_supplicant names the interface first. */
static bool is_for(const struct genlmsghdr *header, const char *interface) {
    struct {
        struct nlattr attribute;
        uint32_t index;
    } first;
    memcpy(&first, header + 1, sizeof first);
    return interface && first.attribute.nla_type == NL80211_ATTR_IFINDEX &&
           first.index == if_nametoindex(interface);
}

static struct nlattr *find_attribute(void *first, const void *end, unsigned type) {
    for (unsigned char *at = first; at < (const unsigned char *)end;) {
        struct nlattr *attribute = (struct nlattr *)at;
        if ((attribute->nla_type & NLA_TYPE_MASK) == type)
            return attribute;
        at += NLA_ALIGN(attribute->nla_len);
    }
    return NULL;
}

static struct nlattr *find_nested(struct nlattr *outer, unsigned type) {
    return outer ? find_attribute(outer + 1, (unsigned char *)outer + outer->nla_len, type) : NULL;
}

static struct nlattr *find_in_message(struct nlmsghdr *message, unsigned type) {
    return find_attribute((unsigned char *)NLMSG_DATA(message) + GENL_HDRLEN,
                          (unsigned char *)message + message->nlmsg_len, type);
}

static bool asks_for_wide_channel(struct nlmsghdr *message) {
    const struct nlattr *attribute = find_in_message(message, NL80211_ATTR_CHANNEL_WIDTH);
    uint32_t width = 0;
    if (attribute)
        memcpy(&width, attribute + 1, sizeof width);
    return width >= NL80211_CHAN_WIDTH_40;
}

static const char *refusal(struct nlmsghdr *message) {
    const struct genlmsghdr *header = NLMSG_DATA(message);
    unsigned command = header->cmd;
    const char *flag = getenv("REFUSE_LISTENING");
    if (command == NL80211_CMD_TRIGGER_SCAN && is_for(header, getenv("NEVER_SCAN_ON")))
        return "to scan";
    if (getenv("REFUSE_WIDE") && asks_for_wide_channel(message))
        return "a wide channel";
    if (command == NL80211_CMD_ABORT_SCAN && getenv("PI_DRIVER"))
        return "to abort a scan";
    if (command == NL80211_CMD_NEW_INTERFACE && getenv("PI_DRIVER") && has_group_interface())
        return "a second group interface";
    return command == NL80211_CMD_REMAIN_ON_CHANNEL && flag && unlink(flag) == 0 ? "to listen"
                                                                                 : NULL;
}

static bool is_generic_netlink(int socket) {
    int domain = 0;
    int protocol = 0;
    getsockopt(socket, SOL_SOCKET, SO_DOMAIN, &domain, &(socklen_t){sizeof domain});
    getsockopt(socket, SOL_SOCKET, SO_PROTOCOL, &protocol, &(socklen_t){sizeof protocol});
    return domain == AF_NETLINK && protocol == NETLINK_GENERIC;
}

/* wpa_supplicant uses no other family but the one that names them. */
static struct genlmsghdr *as_nl80211(struct nlmsghdr *header) {
    return header->nlmsg_type > GENL_ID_CTRL ? NLMSG_DATA(header) : NULL;
}

static void hide_control_port(unsigned char *bits) {
    static const unsigned features[] = {NL80211_EXT_FEATURE_CONTROL_PORT_OVER_NL80211,
                                        NL80211_EXT_FEATURE_CONTROL_PORT_NO_PREAUTH,
                                        NL80211_EXT_FEATURE_CONTROL_PORT_OVER_NL80211_TX_STATUS};
    for (size_t i = 0; i < sizeof features / sizeof *features; i++)
        bits[features[i] / 8] &= (unsigned char)~(1U << features[i] % 8);
}

/* The kernel describes one band to a message. */
static void edit_description(struct nlmsghdr *header) {
    const unsigned char ht_40_mhz = 1 << 1;
    struct nlattr *features = find_in_message(header, NL80211_ATTR_EXT_FEATURES);
    struct nlattr *bands = find_in_message(header, NL80211_ATTR_WIPHY_BANDS);
    struct nlattr *ht =
        find_nested(find_nested(bands, NL80211_BAND_5GHZ), NL80211_BAND_ATTR_HT_CAPA);
    struct nlattr *vht =
        find_nested(find_nested(bands, NL80211_BAND_5GHZ), NL80211_BAND_ATTR_VHT_CAPA);
    if (features && getenv("PI_DRIVER"))
        hide_control_port((unsigned char *)(features + 1));
    if (ht && getenv("NARROW_RADIO"))
        *(unsigned char *)(ht + 1) &= (unsigned char)~ht_40_mhz;
    if (vht && getenv("NARROW_RADIO"))
        memset(vht + 1, 0, sizeof(uint32_t));
    if (bands && find_nested(bands, NL80211_BAND_6GHZ))
        bands->nla_type = NL80211_ATTR_UNSPEC;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
ssize_t sendmsg(int socket, const struct msghdr *message, int flags) {
    ssize_t (*real)(int, const struct msghdr *, int) = NULL;
    *(void **)&real = dlsym(RTLD_NEXT, "sendmsg");
    struct genlmsghdr *header =
        is_generic_netlink(socket) ? as_nl80211(message->msg_iov[0].iov_base) : NULL;
    const char *refused = header ? refusal(message->msg_iov[0].iov_base) : NULL;
    if (refused) {
        dprintf(STDERR_FILENO, "the driver refuses %s\n", refused);
        header->cmd = NL80211_CMD_UNSPEC;
    }
    return real(socket, message, flags);
}

ssize_t recvmsg(int socket, struct msghdr *message, int flags) {
    ssize_t (*real)(int, struct msghdr *, int) = NULL;
    *(void **)&real = dlsym(RTLD_NEXT, "recvmsg");
    ssize_t size = real(socket, message, flags);
    if (size <= 0 || flags & MSG_PEEK || !is_generic_netlink(socket))
        return size;
    unsigned left = (unsigned)size;
    for (struct nlmsghdr *each = message->msg_iov[0].iov_base; NLMSG_OK(each, left);
         each = NLMSG_NEXT(each, left))
        if (as_nl80211(each) && as_nl80211(each)->cmd == NL80211_CMD_NEW_WIPHY)
            edit_description(each);
    return size;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
