#include "player/audio/channel-picker.h"

#include <gst/audio/audio.h>

#define POSITION(name) GST_AUDIO_CHANNEL_POSITION_##name

static int find_position(const GstAudioInfo *format, GstAudioChannelPosition position) {
    for (int i = 0; i < format->channels; i++)
        if (format->position[i] == position)
            return i;
    return -1;
}

static int find_channel(const GstAudioInfo *format, SoundChannel channel) {
    /* Decoders call the surround pair of 5.1 by either name. */
    static const GstAudioChannelPosition positions[][2] = {
        [CHANNEL_LEFT] = {POSITION(FRONT_LEFT), POSITION(INVALID)},
        [CHANNEL_RIGHT] = {POSITION(FRONT_RIGHT), POSITION(INVALID)},
        [CHANNEL_CENTRE] = {POSITION(FRONT_CENTER), POSITION(INVALID)},
        [CHANNEL_LFE] = {POSITION(LFE1), POSITION(INVALID)},
        [CHANNEL_REAR_LEFT] = {POSITION(REAR_LEFT), POSITION(SIDE_LEFT)},
        [CHANNEL_REAR_RIGHT] = {POSITION(REAR_RIGHT), POSITION(SIDE_RIGHT)},
        [CHANNEL_SIDE_LEFT] = {POSITION(SIDE_LEFT), POSITION(REAR_LEFT)},
        [CHANNEL_SIDE_RIGHT] = {POSITION(SIDE_RIGHT), POSITION(REAR_RIGHT)},
    };
    int index = format->channels == 1 ? 0 : find_position(format, positions[channel][0]);
    return index >= 0 ? index : find_position(format, positions[channel][1]);
}

/* A channel is the sum of two of the sound's, times the gain. */
typedef struct {
    size_t inputs[2];
    float gain;
} Mix;

/* The difference of left and right, as in a matrix decoder, would leave speech and mono music
 * silent at the rear. So that gets its own side, 3 dB down. */
static Mix make_up(const GstAudioInfo *format, SoundChannel channel) {
    size_t left = (size_t)MAX(find_channel(format, CHANNEL_LEFT), 0);
    size_t right = (size_t)MAX(find_channel(format, CHANNEL_RIGHT), 0);
    if (channel == CHANNEL_REAR_LEFT || channel == CHANNEL_SIDE_LEFT)
        return (Mix){{left, left}, (float)(G_SQRT2 / 4)};
    if (channel == CHANNEL_REAR_RIGHT || channel == CHANNEL_SIDE_RIGHT)
        return (Mix){{right, right}, (float)(G_SQRT2 / 4)};
    return (Mix){{left, right}, 0.5F};
}

GstSample *channel_picker_apply(const ChannelChoice *choice, GstSample *sample, unsigned *missing) {
    *missing = 0;
    GstBuffer *whole = gst_sample_get_buffer(sample);
    GstAudioInfo format;
    GstMapInfo map;
    if (choice->count == 0)
        return gst_sample_ref(sample);
    if (!gst_audio_info_from_caps(&format, gst_sample_get_caps(sample)) ||
        !gst_buffer_map(whole, &map, GST_MAP_READ))
        return NULL;
    const int16_t *input = (const void *)map.data;
    size_t frames = map.size / (size_t)format.bpf;
    int16_t *output = g_new0(int16_t, frames * choice->count + 1);
    for (unsigned c = 0; c < choice->count; c++) {
        int index = find_channel(&format, choice->channels[c]);
        Mix mix = index >= 0 ? (Mix){{(size_t)index, (size_t)index}, 0.5F}
                             : make_up(&format, choice->channels[c]);
        *missing |= index >= 0 ? 0 : 1U << choice->channels[c];
        for (size_t i = 0; i < frames; i++) {
            const int16_t *frame = input + i * (size_t)format.channels;
            output[i * choice->count + c] =
                (int16_t)((float)(frame[mix.inputs[0]] + frame[mix.inputs[1]]) * mix.gain);
        }
    }
    gst_buffer_unmap(whole, &map);

    GstAudioChannelPosition layout[SOUND_MAX_CHANNELS];
    int count = (int)choice->count;
    gst_audio_channel_positions_from_mask(count, gst_audio_channel_get_fallback_mask(count),
                                          layout);
    gst_audio_info_set_format(&format, GST_AUDIO_FORMAT_S16, format.rate, count, layout);
    g_autoptr(GstCaps) caps = gst_audio_info_to_caps(&format);
    g_autoptr(GstBuffer) picked = gst_buffer_new_wrapped(output, frames * (size_t)format.bpf);
    gst_buffer_copy_into(picked, whole, GST_BUFFER_COPY_FLAGS | GST_BUFFER_COPY_TIMESTAMPS, 0,
                         (gsize)-1);
    return gst_sample_new(picked, caps, NULL, NULL);
}
