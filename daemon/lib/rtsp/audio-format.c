/* Wi-Fi Display's sound formats: as wfd_audio_codecs lists them, and as LPCM announces its own. */
#include "lib/rtsp/audio-format.h"

#include "base/text.h"

#define MODES_PER_CODEC 4

static const char *const names[WFD_AUDIO_CODECS] = {"none", "lpcm", "aac", "ac3"};

static const struct {
    unsigned rate, channels;
} modes[WFD_AUDIO_CODECS][MODES_PER_CODEC] = {
    [WFD_AUDIO_LPCM] = {{44100, 2}, {48000, 2}},
    [WFD_AUDIO_AAC] = {{48000, 2}, {48000, 4}, {48000, 6}, {48000, 8}},
    [WFD_AUDIO_AC3] = {{48000, 2}, {48000, 4}, {48000, 6}},
};

bool wfd_audio_codec_parse(const char *word, WfdAudioCodec *codec) {
    int index = text_is(word, "ac-3") ? WFD_AUDIO_AC3 : text_find(word, names, WFD_AUDIO_CODECS);
    if (index >= 0)
        *codec = (WfdAudioCodec)index;
    return index >= 0;
}

const char *wfd_audio_codec_name(WfdAudioCodec codec) {
    return names[codec];
}

void wfd_audio_formats_add(WfdAudioFormats *formats, WfdAudioCodec codec, unsigned max_channels) {
    for (unsigned bit = 0; bit < MODES_PER_CODEC; bit++)
        if (modes[codec][bit].rate && modes[codec][bit].channels <= max_channels)
            formats->modes[codec] |= 1U << bit;
}

unsigned wfd_audio_formats_most_channels(const WfdAudioFormats *formats) {
    unsigned most = 0;
    for (WfdAudioCodec codec = WFD_AUDIO_LPCM; codec < WFD_AUDIO_CODECS; codec++)
        for (unsigned bit = 0; bit < MODES_PER_CODEC; bit++)
            if (formats->modes[codec] >> bit & 1)
                most = MAX(most, modes[codec][bit].channels);
    return most;
}

WfdAudioFormats wfd_audio_formats_stereo(WfdAudioCodec codec) {
    WfdAudioFormats formats = {0};
    for (unsigned bit = 0; bit < MODES_PER_CODEC; bit++)
        if (modes[codec][bit].rate == 48000 && modes[codec][bit].channels == 2)
            formats.modes[codec] = 1U << bit;
    return formats;
}

WfdAudioFormat wfd_audio_formats_first(const WfdAudioFormats *formats) {
    for (WfdAudioCodec codec = WFD_AUDIO_LPCM; codec < WFD_AUDIO_CODECS; codec++)
        for (unsigned bit = 0; bit < MODES_PER_CODEC; bit++)
            if (formats->modes[codec] >> bit & 1)
                return (WfdAudioFormat){codec, modes[codec][bit].rate, modes[codec][bit].channels};
    return (WfdAudioFormat){.codec = WFD_AUDIO_NONE};
}

char *wfd_audio_formats_format(const WfdAudioFormats *formats) {
    GString *value = g_string_new(NULL);
    for (WfdAudioCodec codec = WFD_AUDIO_LPCM; codec < WFD_AUDIO_CODECS; codec++)
        if (formats->modes[codec])
            g_string_append_printf(value, "%s%s %08X 00", value->len ? ", " : "", names[codec],
                                   formats->modes[codec]);
    return g_string_free(value->len ? g_string_ascii_up(value) : g_string_assign(value, "none"),
                         FALSE);
}

bool wfd_audio_formats_parse(const char *value, WfdAudioFormats *formats) {
    *formats = (WfdAudioFormats){0};
    g_auto(GStrv) entries = text_split(value, ",");
    for (char **entry = entries; *entry; entry++) {
        g_auto(GStrv) words = text_split(*entry, " \t");
        WfdAudioCodec codec = WFD_AUDIO_NONE;
        if (!wfd_audio_codec_parse(words[0], &codec))
            return false;
        if (codec != WFD_AUDIO_NONE &&
            !text_to_unsigned(words[1], 16, UINT32_MAX, &formats->modes[codec]))
            return false;
    }
    return true;
}

bool lpcm_header_parse(const uint8_t *data, size_t size, WfdAudioFormat *format) {
    if (size < LPCM_HEADER_SIZE || (data[0] & 0xf8) != 0xa0)
        return false;
    unsigned width = data[3] >> 6;
    unsigned rate = data[3] >> 3 & 7;
    unsigned channels = data[3] & 7; /* dual mono and stereo are both two */
    if (width != 0 || (rate != 1 && rate != 2) || channels > 1)
        return false;
    *format = (WfdAudioFormat){WFD_AUDIO_LPCM, rate == 1 ? 44100 : 48000, 2};
    return true;
}
