/* Two kinds of frame that wpa_supplicant 2.10 sends without saying so on D-Bus. They are P2P
 * Invitation Responses and WPS messages, which we capture from the kernel and parse here. */
#pragma once

#include <stddef.h>

#include "base/mac.h"

/* The values of the P2P Status attribute that we act on. */
enum {
    P2P_STATUS_SUCCESS = 0,
    P2P_STATUS_UNAVAILABLE = 1,
    P2P_STATUS_NO_COMMON_CHANNEL = 7,
    P2P_STATUS_UNKNOWN_GROUP = 8,
    P2P_STATUS_BOTH_INSIST = 9, /* both sides have a GO intent of 15 */
};

typedef struct {
    Mac peer; /* who invited us */
    unsigned status;
    Mac bssid;          /* of the P2P group, if we are to be its GO; else empty */
    unsigned frequency; /* MHz; 0 if the response names no channel */
} InvitationResponse;

/* Takes an 802.11 management frame with its header. Returns false for any other kind. */
bool p2p_read_invitation_response(const uint8_t *frame, size_t size, InvitationResponse *response);

typedef enum {
    WPS_MESSAGE_OTHER,
    WPS_MESSAGE_START, /* WSC_Start, which starts a WPS exchange */
    WPS_MESSAGE_M2,    /* the first that is made with the PIN */
    WPS_MESSAGE_M4,    /* from which the enrollee can work out the first half of the PIN */
    WPS_MESSAGE_M8,    /* which carries the credential, since the PIN was right */
} WpsMessage;

/* Takes an EAPOL frame without its Ethernet header, as a registrar sends it. */
WpsMessage wps_read_message(const uint8_t *eapol, size_t size);
