/* Reading P2P Invitation Responses and WPS messages. */
#include "hex.h"
#include "lib/discovery/p2p-frames.h"
#include "suites.h"

/* Laid out as wpa_supplicant's p2p_build_invitation_resp writes it. */
#define ACTION \
    "d0 00 00 00 42 00 00 00 01 00 42 00 00 00 00 00 42 00 00 00 00 00 00 00 04 09 50 6f 9a 09 "

START_TEST(invitation_response_is_read) {
    g_autoptr(GByteArray) as_go = hex_to_bytes(
        ACTION "04 01 dd 1e 50 6f 9a 09 00 01 00 00 05 02 00 00 00 11 05 00 58 58 04 73 24 "
               "07 06 00 46 00 00 00 00 00");
    g_autoptr(GByteArray) unknown = hex_to_bytes(ACTION "04 01 dd 08 50 6f 9a 09 00 01 00 08");
    g_autoptr(GByteArray) negotiation = hex_to_bytes(ACTION "01 01 dd 08 50 6f 9a 09 00 01 00 00");
    InvitationResponse response;
    ck_assert(p2p_read_invitation_response(as_go->data, as_go->len, &response));
    ck_assert_str_eq(response.peer.text, "42:00:00:00:01:00");
    ck_assert_str_eq(response.bssid.text, "46:00:00:00:00:00");
    ck_assert(response.status == 0 && response.frequency == 5180);
    ck_assert(p2p_read_invitation_response(unknown->data, unknown->len, &response));
    ck_assert(response.status == 8 && !response.bssid.text[0] && response.frequency == 0);
    ck_assert(!p2p_read_invitation_response(negotiation->data, negotiation->len, &response));
    for (size_t size = 0; size < as_go->len; size++) {
        g_autofree uint8_t *cut = g_memdup2(as_go->data, size);
        ck_assert(!p2p_read_invitation_response(cut, size, &response));
    }
}
END_TEST

/* EAPOL, EAP and the expanded type of Wi-Fi Simple Configuration. */
#define WSC(code) "02 00 00 18 " code " 07 00 18 fe 00 37 2a 00 00 00 01 "

static const struct {
    const char *bytes;
    WpsMessage message;
} wps_messages[] = {
    {WSC("01") "01 00", WPS_MESSAGE_START},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01 08", WPS_MESSAGE_M4},
    {WSC("01") "04 02 00 0a 10 4a 00 01 10 10 22 00 01 08", WPS_MESSAGE_M4},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01 05", WPS_MESSAGE_M2},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01 06", WPS_MESSAGE_OTHER},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01 0c", WPS_MESSAGE_M8},
    {WSC("02") "04 00 10 4a 00 01 10 10 22 00 01 08", WPS_MESSAGE_OTHER},
    {WSC("01") "04 00 10 4a 00 01 10 10 22 00 01", WPS_MESSAGE_OTHER},
};

START_TEST(registrars_messages_are_told_apart) {
    g_autoptr(GByteArray) bytes = hex_to_bytes(wps_messages[_i].bytes);
    ck_assert_int_eq(wps_read_message(bytes->data, bytes->len), wps_messages[_i].message);
}
END_TEST

void p2p_frames_tests(TCase *tests) {
    tcase_add_test(tests, invitation_response_is_read);
    tcase_add_loop_test(tests, registrars_messages_are_told_apart, 0, G_N_ELEMENTS(wps_messages));
}
