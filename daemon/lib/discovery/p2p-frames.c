#include "lib/discovery/p2p-frames.h"

#include <string.h>

#include "base/bytes.h"

#define MANAGEMENT_HEADER_SIZE 24
#define RECEIVER_OFFSET 4
#define ACTION_FRAME 0xd0
#define VENDOR_IE 0xdd
#define P2P_VENDOR_TYPE 0x506f9a09
#define EAP_TYPE_OFFSET 8

enum {
    ATTRIBUTE_STATUS = 0,
    ATTRIBUTE_GROUP_BSSID = 7,
    ATTRIBUTE_OPERATING_CHANNEL = 17,
};

enum {
    WSC_START = 1,
    WSC_MSG = 4,
    WPS_MESSAGE_TYPE = 0x1022,
    WPS_M2 = 5,
    WPS_M4 = 8,
    WPS_M8 = 12,
};

static unsigned frequency_of(unsigned operating_class, unsigned channel) {
    if (operating_class >= 81 && operating_class <= 84)
        return channel == 14 ? 2484 : 2407 + 5 * channel;
    return operating_class >= 115 && operating_class <= 130 ? 5000 + 5 * channel : 0;
}

/* Returns whether a status was among them. */
static bool read_attributes(const uint8_t *at, size_t size, InvitationResponse *response) {
    bool has_status = false;
    while (size >= 3) {
        size_t length = (size_t)(at[1] | at[2] << 8);
        const uint8_t *value = at + 3;
        if (length > size - 3)
            break;
        if (at[0] == ATTRIBUTE_STATUS && length == 1) {
            response->status = value[0];
            has_status = true;
        } else if (at[0] == ATTRIBUTE_GROUP_BSSID && length == MAC_SIZE) {
            response->bssid = mac_from_bytes(value);
        } else if (at[0] == ATTRIBUTE_OPERATING_CHANNEL && length == 5) {
            response->frequency = frequency_of(value[3], value[4]);
        }
        at += 3 + length;
        size -= 3 + length;
    }
    return has_status;
}

bool p2p_read_invitation_response(const uint8_t *frame, size_t size, InvitationResponse *response) {
    /* Public action, vendor specific, Wi-Fi Alliance P2P, Invitation Response. */
    static const uint8_t opening[] = {0x04, 0x09, 0x50, 0x6f, 0x9a, 0x09, 0x04};
    size_t at = MANAGEMENT_HEADER_SIZE + sizeof opening + 1; /* past the dialog token */
    if (size < at || frame[0] != ACTION_FRAME ||
        memcmp(frame + MANAGEMENT_HEADER_SIZE, opening, sizeof opening) != 0)
        return false;
    *response = (InvitationResponse){.peer = mac_from_bytes(frame + RECEIVER_OFFSET)};
    for (; at + 2 <= size && frame[at + 1] <= size - at - 2; at += 2 + (size_t)frame[at + 1])
        if (frame[at] == VENDOR_IE && frame[at + 1] >= 4 &&
            bytes_read32(frame + at + 2) == P2P_VENDOR_TYPE)
            return read_attributes(frame + at + 6, frame[at + 1] - 4U, response);
    return false;
}

WpsMessage wps_read_message(const uint8_t *eapol, size_t size) {
    /* An expanded EAP type: the Wi-Fi Alliance's SimpleConfig. An op-code and flags follow. */
    static const uint8_t wsc[] = {0xfe, 0x00, 0x37, 0x2a, 0x00, 0x00, 0x00, 0x01};
    const uint8_t eap_packet = 0;
    const uint8_t eap_request = 1;
    const uint8_t has_length = 0x02;
    size_t at = EAP_TYPE_OFFSET + sizeof wsc;
    if (size < at + 2 || eapol[1] != eap_packet || eapol[4] != eap_request ||
        memcmp(eapol + EAP_TYPE_OFFSET, wsc, sizeof wsc) != 0)
        return WPS_MESSAGE_OTHER;
    if (eapol[at] != WSC_MSG)
        return eapol[at] == WSC_START ? WPS_MESSAGE_START : WPS_MESSAGE_OTHER;
    for (at += eapol[at + 1] & has_length ? 4 : 2; at + 5 <= size;
         at += 4 + (size_t)bytes_read16(eapol + at + 2))
        if (bytes_read16(eapol + at) == WPS_MESSAGE_TYPE)
            return eapol[at + 4] == WPS_M2   ? WPS_MESSAGE_M2
                   : eapol[at + 4] == WPS_M4 ? WPS_MESSAGE_M4
                   : eapol[at + 4] == WPS_M8 ? WPS_MESSAGE_M8
                                             : WPS_MESSAGE_OTHER;
    return WPS_MESSAGE_OTHER;
}
