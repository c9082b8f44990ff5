/* srtpenc and srtpdec work within the call that gives them a buffer, so they need no pipeline. */

#include "player/multiroom/srtp.h"

#include <string.h>

#include "base/bytes.h"
#include "base/secret.h"
#include "player/pipeline/pipeline.h"

#define KEY_AND_SALT_SIZE 30
#define CIPHER "aes-128-icm"
#define AUTHENTICATION "hmac-sha1-80"

struct SrtpStream {
    GstElement *element;
    GstPad *input, *output;
    GstBuffer *result;
    GByteArray *plain;
    SrtpHeader header;
    uint16_t sequence;
};

Nonce nonce_new(void) {
    Nonce nonce;
    for (size_t i = 0; i < NONCE_SIZE; i++)
        nonce.bytes[i] = (uint8_t)secret_below(256);
    return nonce;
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
    srtp->header = (SrtpHeader){*sender, join_link_tag(secret, sender, receiver)};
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
           gst_buffer_extract(result, 0, srtp->plain->data, srtp->plain->len) > SRTP_HEADER_SIZE;
}

static void send_datagram(int socket, const Address *address, const uint8_t *bytes, size_t size,
                          bool sets_clock) {
    MultiroomDatagram datagram = {.size = MIN(size, MULTIROOM_MAX_DATAGRAM),
                                  .sets_clock = sets_clock};
    if (address)
        datagram.peer = *address;
    memcpy(datagram.bytes, bytes, datagram.size);
    send(socket, &datagram, multiroom_datagram_length(&datagram), MSG_NOSIGNAL);
}

void multiroom_send(int socket, const Address *address, const uint8_t *bytes, size_t size) {
    send_datagram(socket, address, bytes, size, false);
}

void srtp_stream_send(SrtpStream *srtp, const MultiroomMessage *message, int socket,
                      const Address *address) {
    g_byte_array_set_size(srtp->plain, SRTP_HEADER_SIZE);
    srtp_header_write(&srtp->header, srtp->sequence++, srtp->plain->data);
    multiroom_message_write(message, srtp->plain);
    if (pass(srtp, srtp->plain->data, srtp->plain->len))
        send_datagram(socket, address, srtp->plain->data, srtp->plain->len,
                      message->kind == MULTIROOM_REPORT || message->kind == MULTIROOM_TIME);
}

SrtpOutcome srtp_stream_read(SrtpStream *srtp, const MultiroomDatagram *datagram,
                             MultiroomMessage *message) {
    SrtpHeader header;
    if (!srtp_header_read(datagram->bytes, datagram->size, &header) ||
        !nonce_equal(&header.sender, &srtp->header.sender) ||
        !pass(srtp, datagram->bytes, datagram->size))
        return SRTP_REFUSED;
    return header.tag == srtp->header.tag &&
                   multiroom_message_read(srtp->plain->data + SRTP_HEADER_SIZE,
                                          srtp->plain->len - SRTP_HEADER_SIZE, message)
               ? SRTP_READ
               : SRTP_UNREADABLE;
}
