/* The small binary formats from other devices. */

#include <string.h>

#include "fuzz.h"
#include "lib/discovery/mice.h"
#include "lib/discovery/p2p-frames.h"
#include "lib/discovery/wfd-ie.h"
#include "lib/hdmi/cec.h"
#include "lib/hdmi/edid.h"
#include "lib/uibc/packet.h"

#define EDID_BLOCK 128

void fuzz_ie(FuzzInput *input) {
    g_assert(wfd_ie_rtsp_port(input->data, input->size) != 0);
    p2p_read_invitation_response(input->data, input->size, &(InvitationResponse){0});
    wps_read_message(input->data, input->size);
}

void fuzz_lan(FuzzInput *input) {
    g_autoptr(GError) error = NULL;
    MiceMessage message;
    size_t size = mice_read(input->data, input->size, &message, &error);
    g_assert(size <= input->size && size <= MICE_MAX_MESSAGE);
    if (size > 0) {
        require_clean(message.name);
    } else if (!error) {
        size_t missing = mice_missing(input->data, input->size);
        g_assert(missing > 0 && input->size + missing <= MICE_MAX_MESSAGE);
    }
}

void fuzz_uibc(FuzzInput *input) {
    g_autoptr(GArray) messages = g_array_new(FALSE, FALSE, sizeof(UibcMessage));
    int stamp = 0;
    if (input->size < UIBC_HEADER_SIZE || uibc_packet_size(input->data) > input->size)
        return;
    size_t size = uibc_packet_size(input->data);
    g_autofree uint8_t *packet = g_memdup2(input->data, size);
    if (!uibc_packet_parse(packet, size, &stamp, messages, NULL))
        return;
    for (unsigned i = 0; i < messages->len; i++) {
        const UibcMessage *message = &g_array_index(messages, UibcMessage, i);
        if (message->category == UIBC_HIDC)
            g_free(g_memdup2(message->hid.data, message->hid.size));
        else if (message->type <= UIBC_MOVE)
            g_assert(message->touch.count <= UIBC_MAX_POINTERS);
    }
}

void fuzz_edid(FuzzInput *input) {
    g_autofree uint8_t *raw = g_memdup2(input->data, input->size);
    size_t whole = edid_make_whole(raw, input->size);
    g_assert(whole <= input->size && edid_make_whole(raw, whole) == whole);

    /* Again with valid checksums, which mutation would rarely leave. */
    g_autofree uint8_t *edid = g_memdup2(input->data, input->size);
    for (size_t end = EDID_BLOCK; end <= input->size; end += EDID_BLOCK) {
        edid[end - 1] = 0;
        for (size_t at = end - EDID_BLOCK; at < end - 1; at++)
            edid[end - 1] -= edid[at];
    }
    size_t size = edid_make_whole(edid, input->size);
    g_assert(size <= input->size && size % EDID_BLOCK == 0);
    EdidFacts before = edid_read(edid, input->size);
    g_assert(before.video_ms <= LIP_MAX_LATENCY && before.audio_ms <= LIP_MAX_LATENCY);
    require_clean(before.product);
    edid_hide_latencies(edid, input->size);
    EdidFacts after = edid_read(edid, input->size);
    g_assert(edid_make_whole(edid, input->size) == size &&
             after.physical_address == before.physical_address);
    g_assert(after.video_ms == LIP_UNKNOWN && after.audio_ms == LIP_UNKNOWN);
}

/* After our own addresses, each frame opens with a byte that has a pause and its length. */
void fuzz_cec(FuzzInput *input) {
    Cec cec;
    uint16_t physical_address = (uint16_t)take_number(input, 2);
    cec_init(&cec, take_byte(input) % CEC_EVERYONE, physical_address, true);
    cec_set_shown(&cec, true);
    for (Usec now = 0; input->size > 0;) {
        uint8_t opening = take_byte(input);
        CecFrame frame = {.size = 1 + opening % CEC_FRAME_SIZE};
        for (unsigned i = 0; i < frame.size; i++)
            frame.bytes[i] = take_byte(input);
        now += MSEC(100) * (opening >> 4);
        cec_tick(&cec, now);
        cec_receive(&cec, &frame, now);

        LipFacts facts = lip_facts_none();
        facts.edid_video = facts.edid_audio = opening % 2 ? 90 : LIP_UNKNOWN;
        cec_describe(&cec, &facts);
        cec_want_decoder(&cec, lip_sync_ideal_decoder(&facts), now);
        g_assert(facts.length >= 1 && facts.length <= LIP_MAX_CHAIN &&
                 facts.audio_sink <= facts.length);
        g_assert(ABS(lip_sync_decide(&facts).delay) <= 10 * LIP_MAX_LATENCY);
        g_assert(cec.output->len <= CEC_MAX_UNSENT && cec_deadline(&cec) > now);
    }
    cec_deinit(&cec);
}
