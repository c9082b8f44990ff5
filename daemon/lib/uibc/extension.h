/* mirasink's two UIBC extensions: input forwarded from a third device, and voice.
 * docs/extra-input.md describes them. */
#pragma once

#include "lib/uibc/translator.h"

#define UIBC_FORWARDING "mirasink_uibc_forwarding"
#define UIBC_VOICE "mirasink_uibc_voice"
#define UIBC_CATEGORY_FORWARDED 14
#define UIBC_CATEGORY_VOICE 15
#define UIBC_MAX_FORWARDED 40
#define UIBC_MAX_DEVICE_NAME 68
#define UIBC_MAX_VOICE 1400

typedef enum {
    VOICE_NONE,
    VOICE_L16,
    VOICE_PCMU,
    VOICE_CODECS,
} VoiceCodec;

/* As in SDP, such as L16/16000. */
const char *voice_codec_name(VoiceCodec codec);
/* The first that a list names. */
VoiceCodec voice_codec_parse(const char *list);

/* The devices whose input may be forwarded. Each has its index, counted from 1, as its identifier.
 * A plain value. */
typedef struct {
    unsigned count;
    char names[UIBC_MAX_FORWARDED][UIBC_MAX_DEVICE_NAME];
} ForwardedDevices;

/* Returns its identifier, or 0. */
unsigned forwarded_devices_find(const ForwardedDevices *devices, const char *name);
/* Unless it is there, or there is no room. */
void forwarded_devices_add(ForwardedDevices *devices, const char *name);
char *forwarded_devices_format(const ForwardedDevices *devices);
/* The names are cleaned. */
void forwarded_devices_parse(ForwardedDevices *devices, const char *value);

/* What a packet of either category holds. */
typedef struct {
    unsigned category, device; /* device is 0 for voice */
    const uint8_t *data;       /* a whole UIBC or RTP packet */
    size_t size;
} UibcEnvelope;

void uibc_envelope_write(UibcWriter *writer, const UibcEnvelope *envelope);
/* Returns false for any other packet, and for a malformed one. */
bool uibc_envelope_read(const uint8_t *packet, size_t size, UibcEnvelope *envelope);

/* A translator for each forwarded device. Set the first member, and leave the rest zero. */
typedef struct {
    UibcWriter *output;
    UibcWriter inner;
    TranslatorTerms terms;
    Translator *translators[UIBC_MAX_FORWARDED];
} Forwarder;

void forwarder_set_terms(Forwarder *forwarder, const TranslatorTerms *terms);
void forwarder_add(Forwarder *forwarder, const InputEvent *event);
/* These call translator_release and translator_start_over for every device. */
void forwarder_release(Forwarder *forwarder);
void forwarder_start_over(Forwarder *forwarder);
void forwarder_deinit(Forwarder *forwarder);
