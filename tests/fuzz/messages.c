/* The small binary formats from other devices. */

#include <string.h>

#include "fuzz.h"
#include "sync/edid.h"
#include "wfd/elements.h"
#include "wfd/mice.h"
#include "wfd/uibc-packet.h"

#define EDID_BLOCK 128

void fuzz_elements(FuzzInput *input) {
    g_assert(wfd_elements_rtsp_port(input->data, input->size) != 0);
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
    g_assert(edid_valid_size(input->data, input->size) <= input->size);

    /* Again with sound checksums, which mutation would rarely leave. */
    g_autofree uint8_t *edid = g_memdup2(input->data, input->size);
    for (size_t end = EDID_BLOCK; end <= input->size; end += EDID_BLOCK) {
        edid[end - 1] = 0;
        for (size_t at = end - EDID_BLOCK; at < end - 1; at++)
            edid[end - 1] -= edid[at];
    }
    size_t size = edid_valid_size(edid, input->size);
    g_assert(size <= input->size && size % EDID_BLOCK == 0);
}
