/* srtpenc and srtpdec work within the call that gives them a buffer, so they need no pipeline. */

#include "player/multiroom/srtp.h"

#include <string.h>

#include "base/bytes.h"
#include "base/secret.h"
#include "player/playback/pipeline.h"

/* Version 2 with two CSRCs, and a dynamic payload type. */
#define HEADER_START 0x8260
#define TAG_OFFSET 4
#define NONCE_OFFSET 8
#define HEADER_SIZE (NONCE_OFFSET + NONCE_SIZE)
#define KEY_AND_SALT_SIZE 30
#define CIPHER "aes-128-icm"
#define AUTHENTICATION "hmac-sha1-80"

struct SrtpStream {
    GstElement *element;
    GstPad *input, *output;
    GstBuffer *result;
    GByteArray *plain;
    Nonce sender;
    uint32_t tag;
    uint16_t sequence;
};

Nonce nonce_new(void) {
    Nonce nonce;
    for (size_t i = 0; i < NONCE_SIZE; i++)
        nonce.bytes[i] = (uint8_t)secret_below(256);
    return nonce;
}

bool srtp_header_read(const uint8_t *datagram, size_t size, SrtpHeader *header) {
    if (size <= HEADER_SIZE || bytes_read16(datagram) != HEADER_START)
        return false;
    header->tag = bytes_read32(datagram + TAG_OFFSET);
    memcpy(header->sender.bytes, datagram + NONCE_OFFSET, NONCE_SIZE);
    return true;
}

bool srtp_stream_is_available(void) {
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
    SrtpStream *srtp = gst_pad_get_element_private(pad);
    gst_clear_buffer(&srtp->result);
    srtp->result = buffer;
    return GST_FLOW_OK;
}

static void start(SrtpStream *srtp, const char *source_name, GstCaps *caps) {
    g_autoptr(GstPad) source = gst_element_get_static_pad(srtp->element, source_name);
    srtp->output = gst_object_ref_sink(gst_pad_new("output", GST_PAD_SINK));
    gst_pad_set_element_private(srtp->output, srtp);
    gst_pad_set_chain_function(srtp->output, keep_result);

    gst_pad_set_active(srtp->output, TRUE);
    gst_pad_link_full(source, srtp->output, GST_PAD_LINK_CHECK_NOTHING);
    gst_element_set_state(srtp->element, GST_STATE_PLAYING);

    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_send_event(srtp->input, gst_event_new_stream_start("multiroom"));
    gst_pad_send_event(srtp->input, gst_event_new_caps(caps));
    gst_pad_send_event(srtp->input, gst_event_new_segment(&segment));
}

SrtpStream *srtp_stream_new(bool sends, const char *secret, const Nonce *sender,
                            const Nonce *receiver) {
    SrtpStream *srtp = g_new0(SrtpStream, 1);
    srtp->sender = *sender;
    srtp->tag = join_link_tag(secret, sender, receiver);
    srtp->plain = g_byte_array_new();
    srtp->element =
        gst_object_ref_sink(gst_element_factory_make(sends ? "srtpenc" : "srtpdec", NULL));
    g_autoptr(GstBuffer) key = derive_key(secret, sender, receiver);
    g_autoptr(GstCaps) caps =
        gst_caps_new_simple(sends ? "application/x-rtp" : "application/x-srtp", "ssrc", G_TYPE_UINT,
                            bytes_read32(sender->bytes), NULL);
    if (sends) {
        g_object_set(srtp->element, "key", key, NULL);
        element_try_set(srtp->element, "rtp-cipher", CIPHER);
        element_try_set(srtp->element, "rtp-auth", AUTHENTICATION);
        srtp->input = gst_element_request_pad_simple(srtp->element, "rtp_sink_0");
    } else {
        gst_caps_set_simple(caps, "srtp-key", GST_TYPE_BUFFER, key, "srtp-cipher", G_TYPE_STRING,
                            CIPHER, "srtp-auth", G_TYPE_STRING, AUTHENTICATION, "srtcp-cipher",
                            G_TYPE_STRING, CIPHER, "srtcp-auth", G_TYPE_STRING, AUTHENTICATION,
                            NULL);
        srtp->input = gst_element_get_static_pad(srtp->element, "rtp_sink");
    }
    start(srtp, sends ? "rtp_src_0" : "rtp_src", caps);
    return srtp;
}

void srtp_stream_free(SrtpStream *srtp) {
    gst_element_set_state(srtp->element, GST_STATE_NULL);
    gst_object_unref(srtp->input);
    gst_object_unref(srtp->element);
    gst_object_unref(srtp->output);
    g_byte_array_unref(srtp->plain);
    g_free(srtp);
}

/* Leaves the outcome in `plain`, which may also hold the input. */
static bool pass(SrtpStream *srtp, const uint8_t *bytes, size_t size) {
    gst_pad_chain(srtp->input, gst_buffer_new_memdup(bytes, size));
    g_autoptr(GstBuffer) result = g_steal_pointer(&srtp->result);
    g_byte_array_set_size(srtp->plain, result ? (unsigned)gst_buffer_get_size(result) : 0);
    return result &&
           gst_buffer_extract(result, 0, srtp->plain->data, srtp->plain->len) > HEADER_SIZE;
}

void srtp_stream_send(SrtpStream *srtp, const MultiroomMessage *message, int socket,
                      const Address *address) {
    uint8_t header[HEADER_SIZE] = {0};
    bytes_write16(header, HEADER_START);
    bytes_write16(header + 2, srtp->sequence++);
    bytes_write32(header + TAG_OFFSET, srtp->tag);
    memcpy(header + NONCE_OFFSET, srtp->sender.bytes, NONCE_SIZE);
    g_byte_array_append(g_byte_array_set_size(srtp->plain, 0), header, sizeof header);
    multiroom_message_write(message, srtp->plain);
    if (pass(srtp, srtp->plain->data, srtp->plain->len))
        sendto(socket, srtp->plain->data, srtp->plain->len, MSG_DONTWAIT,
               address ? &address->any : NULL, address ? address_size(address) : 0);
}

bool srtp_stream_read(SrtpStream *srtp, const uint8_t *datagram, size_t size,
                      MultiroomMessage *message) {
    SrtpHeader header;
    return srtp_header_read(datagram, size, &header) &&
           nonce_equal(&header.sender, &srtp->sender) && pass(srtp, datagram, size) &&
           multiroom_message_read(srtp->plain->data + HEADER_SIZE, srtp->plain->len - HEADER_SIZE,
                                  message);
}
