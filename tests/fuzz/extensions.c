/* The formats that only cooperating devices speak. */
#include <string.h>

#include "fuzz.h"
#include "lib/discovery/app-start.h"
#include "lib/mddi/reader.h"
#include "lib/uibc/extension.h"

void fuzz_app_start(FuzzInput *input) {
    g_autoptr(GByteArray) output = g_byte_array_new();
    AppStarter starter = {
        .self = app_ie_ours(take_byte(input) % 2, 7236), .oui = APP_DEFAULT_OUI, .output = output};
    for (Usec now = 0; input->size > 0;) {
        uint8_t step = take_byte(input);
        g_autoptr(GBytes) piece = take_piece(input);
        size_t size = 0;
        const uint8_t *bytes = g_bytes_get_data(piece, &size);
        bool is_free = step & 1;
        if (step & 2)
            app_starter_ask(&starter, 0x1234, now);
        now += MSEC(100) * (step >> 4);
        app_starter_tick(&starter, now);
        g_assert(!(step & 4) || app_starter_receive_frame(&starter, bytes, size) != APP_STARTED);
        AppOutcome outcome = app_starter_receive(&starter, bytes, size, is_free, now);
        g_assert(outcome <= APP_NOTHING && (is_free || outcome != APP_STARTED));
        g_assert(output->len <= APP_MAX_MESSAGE && app_starter_deadline(&starter) > now);
        AppIe element;
        if (app_ie_find(bytes, size, APP_DEFAULT_OUI, &element))
            require_clean(element.name);
    }
}

void fuzz_extra_input(FuzzInput *input) {
    g_autoptr(GBytes) piece = take_piece(input);
    UibcEnvelope envelope;
    if (uibc_envelope_read(g_bytes_get_data(piece, NULL), g_bytes_get_size(piece), &envelope))
        g_free(g_memdup2(envelope.data, envelope.size));

    g_autofree char *text = take_text(input);
    ForwardedDevices devices;
    forwarded_devices_parse(&devices, text);
    g_assert(devices.count <= UIBC_MAX_FORWARDED && voice_codec_parse(text) < VOICE_CODECS);
    for (unsigned i = 0; i < devices.count; i++)
        require_clean(devices.names[i]);
}

static void on_picture(void *data, const MddiPicture *picture) {
    g_assert(picture->pixels && picture->width <= MDDI_MAX_SIDE &&
             picture->height <= MDDI_MAX_SIDE);
}

static void on_grant(void *data, unsigned size, bool asks_capability) {
    g_assert(size <= UINT16_MAX);
}

/* A piece may be given a valid checksum, which mutation would rarely find. Both directions read
 * it. */
void fuzz_panel(FuzzInput *input) {
    MddiReader reader;
    mddi_reader_init(&reader, &(MddiCallbacks){.picture = on_picture, .grant = on_grant}, NULL);
    g_autoptr(GByteArray) reverse = g_byte_array_new();
    g_autoptr(GArray) reports = g_array_new(FALSE, FALSE, sizeof(MddiReport));
    while (input->size > 0) {
        bool gets_checksum = take_byte(input) % 2;
        g_autoptr(GBytes) piece = take_piece(input);
        g_autoptr(GByteArray) bytes = g_byte_array_new();
        mddi_put_pixels(bytes, g_bytes_get_data(piece, NULL), g_bytes_get_size(piece));
        unsigned size = bytes->len - (gets_checksum ? 0 : 2);
        mddi_reader_add(&reader, bytes->data, size);
        mddi_slots_read(g_byte_array_append(reverse, bytes->data, size), reports);
        g_assert(reader.unread->len < 2 * MDDI_MAX_PIXEL_BYTES && reverse->len < 2 * MDDI_MAX_SLOT);
    }
    mddi_reader_deinit(&reader);
}
