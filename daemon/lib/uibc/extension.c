#include "lib/uibc/extension.h"

#include <string.h>

#include "base/bytes.h"
#include "base/text.h"

#define HAS_STAMP 0x10
#define RTP_TIME_END 8
/* The UIBC header; the device or the stamp; and the length of what is inside. */
#define ENVELOPE_SIZE (UIBC_HEADER_SIZE + 4)

static const char *const codec_names[VOICE_CODECS] = {"none", "L16/16000", "PCMU/8000"};

const char *voice_codec_name(VoiceCodec codec) {
    return codec_names[codec];
}

VoiceCodec voice_codec_parse(const char *list) {
    g_auto(GStrv) words = text_split(list, ",; \t");
    int found = VOICE_NONE;
    for (char **word = words; *word && found <= VOICE_NONE; word++)
        found = text_find(*word, codec_names, VOICE_CODECS);
    return (VoiceCodec)MAX(found, VOICE_NONE);
}

unsigned forwarded_devices_find(const ForwardedDevices *devices, const char *name) {
    for (unsigned i = 0; i < devices->count; i++)
        if (strcmp(devices->names[i], name) == 0)
            return i + 1;
    return 0;
}

void forwarded_devices_add(ForwardedDevices *devices, const char *name) {
    if (!forwarded_devices_find(devices, name) && devices->count < UIBC_MAX_FORWARDED &&
        strlen(name) < UIBC_MAX_DEVICE_NAME)
        g_strlcpy(devices->names[devices->count++], name, UIBC_MAX_DEVICE_NAME);
}

char *forwarded_devices_format(const ForwardedDevices *devices) {
    GString *value = g_string_new(devices->count ? "" : "none");
    for (unsigned i = 0; i < devices->count; i++) {
        g_string_append_printf(value, "%s%u=", i ? ", " : "", i + 1);
        g_string_append_uri_escaped(value, devices->names[i], NULL, FALSE);
    }
    return g_string_free(value, FALSE);
}

void forwarded_devices_parse(ForwardedDevices *devices, const char *value) {
    g_auto(GStrv) entries = text_split(value, ", \t");
    devices->count = 0;
    for (char **entry = entries;
         *entry && strchr(*entry, '=') && devices->count < UIBC_MAX_FORWARDED; entry++) {
        g_autofree char *name = g_uri_unescape_string(strchr(*entry, '=') + 1, NULL);
        g_autofree char *clean = text_clean(name ? name : "", UIBC_MAX_DEVICE_NAME - sizeof "…");
        g_strlcpy(devices->names[devices->count++], clean, UIBC_MAX_DEVICE_NAME);
    }
}

void uibc_envelope_write(UibcWriter *writer, const UibcEnvelope *envelope) {
    bool is_voice = envelope->category == UIBC_CATEGORY_VOICE;
    uint8_t head[ENVELOPE_SIZE] = {is_voice ? HAS_STAMP : 0, (uint8_t)envelope->category};
    bytes_write16(head + 2, (uint16_t)(sizeof head + envelope->size + envelope->size % 2));
    bytes_write16(head + 4, is_voice ? bytes_read16(envelope->data + RTP_TIME_END - 2)
                                     : (uint16_t)envelope->device);
    bytes_write16(head + 6, (uint16_t)envelope->size);
    uibc_writer_finish(writer);
    g_byte_array_append(writer->bytes, head, sizeof head);
    g_byte_array_append(writer->bytes, envelope->data, (unsigned)envelope->size);
    g_byte_array_append(writer->bytes, &(uint8_t){0}, envelope->size % 2);
}

bool uibc_envelope_read(const uint8_t *packet, size_t size, UibcEnvelope *envelope) {
    unsigned category = size >= ENVELOPE_SIZE ? packet[1] & 0x0f : 0;
    if (category < UIBC_CATEGORY_FORWARDED || bytes_read16(packet + 6) > size - ENVELOPE_SIZE)
        return false;
    *envelope =
        (UibcEnvelope){category, category == UIBC_CATEGORY_VOICE ? 0 : bytes_read16(packet + 4),
                       packet + ENVELOPE_SIZE, bytes_read16(packet + 6)};
    return true;
}

static void wrap_packets(Forwarder *forwarder, unsigned device) {
    GByteArray *bytes = forwarder->inner.bytes;
    for (size_t at = 0; at < bytes->len; at += uibc_packet_size(bytes->data + at))
        uibc_envelope_write(forwarder->output,
                            &(UibcEnvelope){UIBC_CATEGORY_FORWARDED, device, bytes->data + at,
                                            uibc_packet_size(bytes->data + at)});
    g_byte_array_set_size(bytes, 0);
}

void forwarder_set_terms(Forwarder *forwarder, const TranslatorTerms *terms) {
    forwarder->terms = *terms;
    for (unsigned i = 0; i < UIBC_MAX_FORWARDED; i++) {
        if (forwarder->translators[i]) {
            translator_set_terms(forwarder->translators[i], terms);
            wrap_packets(forwarder, i + 1);
        }
    }
}

void forwarder_add(Forwarder *forwarder, const InputEvent *event) {
    Translator **translator = &forwarder->translators[event->device - 1];
    if (!forwarder->inner.bytes)
        forwarder->inner =
            (UibcWriter){.bytes = g_byte_array_new(), .batches = false, .stamp = UIBC_NO_STAMP};
    if (!*translator) {
        *translator = translator_new(&forwarder->inner);
        translator_set_terms(*translator, &forwarder->terms);
    }
    forwarder->inner.stamp = forwarder->output->stamp;
    translator_add(*translator, event);
    forwarder->inner.stamp = UIBC_NO_STAMP;
    wrap_packets(forwarder, event->device);
}

static void for_each_device(Forwarder *forwarder, void (*act)(Translator *)) {
    for (unsigned i = 0; i < UIBC_MAX_FORWARDED; i++) {
        if (forwarder->translators[i]) {
            act(forwarder->translators[i]);
            wrap_packets(forwarder, i + 1);
        }
    }
}

void forwarder_release(Forwarder *forwarder) {
    for_each_device(forwarder, translator_release);
}

void forwarder_start_over(Forwarder *forwarder) {
    for_each_device(forwarder, translator_start_over);
}

void forwarder_deinit(Forwarder *forwarder) {
    for_each_device(forwarder, translator_free);
    g_clear_pointer(&forwarder->inner.bytes, g_byte_array_unref);
}
