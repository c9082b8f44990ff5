/* srtpenc and srtpdec work within the call that gives them a buffer, so they need no pipeline. */

#include "player/multiroom/srtp.h"

#include <string.h>

#include "base/bytes.h"
#include "base/secret.h"
#include "player/playback/pipeline.h"

/* Version 2 with two CSRCs, and a dynamic payload type. */
#define HEADER_START 0x8260
#define NONCE_OFFSET 8
#define HEADER_SIZE (NONCE_OFFSET + NONCE_SIZE)
#define KEY_AND_SALT_SIZE 30
#define CIPHER "aes-128-icm"
#define AUTHENTICATION "hmac-sha1-80"

struct Seal {
    GstElement *element;
    GstPad *input, *output;
    GstBuffer *result;
    GByteArray *plain;
    Nonce sender;
    uint16_t sequence;
};

Nonce nonce_new(void) {
    Nonce nonce;
    for (size_t i = 0; i < NONCE_SIZE; i++)
        nonce.bytes[i] = (uint8_t)secret_below(256);
    return nonce;
}

bool nonce_of_datagram(const uint8_t *datagram, size_t size, Nonce *nonce) {
    if (size <= HEADER_SIZE || bytes_read16(datagram) != HEADER_START)
        return false;
    memcpy(nonce->bytes, datagram + NONCE_OFFSET, NONCE_SIZE);
    return true;
}

bool nonce_equal(const Nonce *a, const Nonce *b) {
    return memcmp(a->bytes, b->bytes, NONCE_SIZE) == 0;
}

bool seal_is_available(void) {
    return element_is_installed("srtpenc") && element_is_installed("srtpdec");
}

static GstBuffer *derive_key(const char *secret, const Nonce *sender, const Nonce *receiver) {
    uint8_t digest[32];
    size_t size = sizeof digest;
    g_autoptr(GHmac) hmac = g_hmac_new(G_CHECKSUM_SHA256, (const uint8_t *)secret, strlen(secret));
    g_hmac_update(hmac, sender->bytes, NONCE_SIZE);
    g_hmac_update(hmac, receiver->bytes, NONCE_SIZE);
    g_hmac_get_digest(hmac, digest, &size);
    return gst_buffer_new_memdup(digest, KEY_AND_SALT_SIZE);
}

static GstFlowReturn keep_result(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
    Seal *seal = gst_pad_get_element_private(pad);
    gst_clear_buffer(&seal->result);
    seal->result = buffer;
    return GST_FLOW_OK;
}

static void start(Seal *seal, const char *source_name, GstCaps *caps) {
    g_autoptr(GstPad) source = gst_element_get_static_pad(seal->element, source_name);
    seal->output = gst_object_ref_sink(gst_pad_new("output", GST_PAD_SINK));
    gst_pad_set_element_private(seal->output, seal);
    gst_pad_set_chain_function(seal->output, keep_result);

    gst_pad_set_active(seal->output, TRUE);
    gst_pad_link_full(source, seal->output, GST_PAD_LINK_CHECK_NOTHING);
    gst_element_set_state(seal->element, GST_STATE_PLAYING);

    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_send_event(seal->input, gst_event_new_stream_start("group"));
    gst_pad_send_event(seal->input, gst_event_new_caps(caps));
    gst_pad_send_event(seal->input, gst_event_new_segment(&segment));
}

Seal *seal_new(bool sends, const char *secret, const Nonce *sender, const Nonce *receiver) {
    Seal *seal = g_new0(Seal, 1);
    seal->sender = *sender;
    seal->plain = g_byte_array_new();
    seal->element =
        gst_object_ref_sink(gst_element_factory_make(sends ? "srtpenc" : "srtpdec", NULL));
    g_autoptr(GstBuffer) key = derive_key(secret, sender, receiver);
    g_autoptr(GstCaps) caps =
        gst_caps_new_simple(sends ? "application/x-rtp" : "application/x-srtp", "ssrc", G_TYPE_UINT,
                            bytes_read32(sender->bytes), NULL);
    if (sends) {
        g_object_set(seal->element, "key", key, NULL);
        element_try_set(seal->element, "rtp-cipher", CIPHER);
        element_try_set(seal->element, "rtp-auth", AUTHENTICATION);
        seal->input = gst_element_request_pad_simple(seal->element, "rtp_sink_0");
    } else {
        gst_caps_set_simple(caps, "srtp-key", GST_TYPE_BUFFER, key, "srtp-cipher", G_TYPE_STRING,
                            CIPHER, "srtp-auth", G_TYPE_STRING, AUTHENTICATION, "srtcp-cipher",
                            G_TYPE_STRING, CIPHER, "srtcp-auth", G_TYPE_STRING, AUTHENTICATION,
                            NULL);
        seal->input = gst_element_get_static_pad(seal->element, "rtp_sink");
    }
    start(seal, sends ? "rtp_src_0" : "rtp_src", caps);
    return seal;
}

void seal_free(Seal *seal) {
    gst_element_set_state(seal->element, GST_STATE_NULL);
    gst_object_unref(seal->input);
    gst_object_unref(seal->element);
    gst_object_unref(seal->output);
    g_byte_array_unref(seal->plain);
    g_free(seal);
}

/* Leaves the outcome in `plain`, which may also hold the input. */
static bool pass(Seal *seal, const uint8_t *bytes, size_t size) {
    gst_pad_chain(seal->input, gst_buffer_new_memdup(bytes, size));
    g_autoptr(GstBuffer) result = g_steal_pointer(&seal->result);
    g_byte_array_set_size(seal->plain, result ? (unsigned)gst_buffer_get_size(result) : 0);
    return result &&
           gst_buffer_extract(result, 0, seal->plain->data, seal->plain->len) > HEADER_SIZE;
}

void seal_send(Seal *seal, const GroupMessage *message, int socket, const Address *address) {
    uint8_t header[HEADER_SIZE] = {0};
    bytes_write16(header, HEADER_START);
    bytes_write16(header + 2, seal->sequence++);
    memcpy(header + NONCE_OFFSET, seal->sender.bytes, NONCE_SIZE);
    g_byte_array_append(g_byte_array_set_size(seal->plain, 0), header, sizeof header);
    group_message_write(message, seal->plain);
    if (pass(seal, seal->plain->data, seal->plain->len))
        sendto(socket, seal->plain->data, seal->plain->len, MSG_DONTWAIT,
               address ? &address->any : NULL, address ? address_size(address) : 0);
}

bool seal_open(Seal *seal, const uint8_t *datagram, size_t size, GroupMessage *message) {
    Nonce sender;
    return nonce_of_datagram(datagram, size, &sender) && nonce_equal(&sender, &seal->sender) &&
           pass(seal, datagram, size) &&
           group_message_read(seal->plain->data + HEADER_SIZE, seal->plain->len - HEADER_SIZE,
                              message);
}
