/* The decoder has no thread of its own, so what goes in has come out when the call returns. */
#include "player/muxer/soundtrack.h"

#include <gst/app/gstappsink.h>
#include <string.h>

#include "base/failure.h"
#include "lib/media/audio-caps.h"
#include "player/decode/decoders.h"

#define RATE 48000
#define SAMPLES "audio/x-raw, layout=interleaved, rate=48000, format=" GST_AUDIO_NE(S16)
#define STEREO SAMPLES ", channels=2, channel-mask=(bitmask)0x3"
#define SURROUND SAMPLES ", channels=6, channel-mask=(bitmask)0x3f"
#define CHAIN "%s ! audioconvert ! audioresample ! appsink name=output sync=false async=false"

/* Sources stamp their sound with about this much jitter, which must not cut it up. */
#define TOLERANCE MSEC(60)
#define MAX_SILENT_BLOCK RATE

struct Soundtrack {
    Container *container;
    GstAudioInfo format; /* has no channels until the first samples */
    int64_t position;    /* in frames */

    WfdAudioFormat coded; /* what the decoder is for */
    GstElement *decoder;  /* or NULL */
    GstPad *input;
    GstAppSink *output;
    WfdAudioCodec undecodable;
};

static int64_t frames_at(Usec time) {
    return time * RATE / SECONDS(1);
}

static GstClockTime time_at(int64_t frames) {
    return gst_util_uint64_scale((guint64)frames, GST_SECOND, RATE);
}

/* A track cannot change its channels, so the first samples decide them. */
static void fix_format(Soundtrack *track, const GstCaps *caps) {
    if (track->format.channels)
        return;
    gst_audio_info_from_caps(&track->format, caps);
    if (track->output)
        gst_app_sink_set_caps(track->output, caps);
}

static bool append(Soundtrack *track, GstBuffer *samples) {
    GST_BUFFER_PTS(samples) = time_at(track->position);
    track->position += (int64_t)gst_buffer_get_size(samples) / track->format.bpf;
    GST_BUFFER_DURATION(samples) = time_at(track->position) - GST_BUFFER_PTS(samples);
    return container_add_sound(track->container, samples, &track->format);
}

void soundtrack_fill(Soundtrack *track, Usec until) {
    while (track->position < frames_at(until)) {
        g_autoptr(GstCaps) stereo = track->format.channels ? NULL : gst_caps_from_string(STEREO);
        fix_format(track, stereo);
        size_t size = (size_t)MIN(frames_at(until) - track->position, MAX_SILENT_BLOCK) *
                      (size_t)track->format.bpf;
        if (!append(track, gst_buffer_new_wrapped(g_malloc0(size), size)))
            return;
    }
}

static void place(Soundtrack *track, GstSample *sample) {
    GstBuffer *samples = gst_sample_get_buffer(sample);
    fix_format(track, gst_sample_get_caps(sample));
    Usec expected = (Usec)GST_TIME_AS_USECONDS(time_at(track->position));
    Usec time = GST_BUFFER_PTS_IS_VALID(samples)
                    ? (Usec)GST_TIME_AS_USECONDS(GST_BUFFER_PTS(samples))
                    : expected;
    if (time > expected + TOLERANCE || track->position == 0)
        soundtrack_fill(track, time);
    if (time >= expected - TOLERANCE && gst_buffer_get_size(samples) > 0)
        append(track, gst_buffer_copy_region(samples, GST_BUFFER_COPY_MEMORY, 0, (gsize)-1));
}

static void take_decoded(Soundtrack *track) {
    for (GstSample *sample; (sample = gst_app_sink_try_pull_sample(track->output, 0));) {
        place(track, sample);
        gst_sample_unref(sample);
    }
}

static void close_decoder(Soundtrack *track) {
    if (!track->decoder)
        return;
    gst_element_set_state(track->decoder, GST_STATE_NULL);
    gst_clear_object(&track->input);
    gst_clear_object(&track->output);
    gst_clear_object(&track->decoder);
}

static void drain_decoder(Soundtrack *track) {
    if (track->decoder) {
        /* The sink would wait for its samples to be taken. */
        gst_app_sink_set_wait_on_eos(track->output, FALSE);
        gst_pad_send_event(track->input, gst_event_new_eos());
        take_decoded(track);
    }
    close_decoder(track);
}

static void open_decoder(Soundtrack *track) {
    g_autofree char *decoding = decoders_audio_chain(track->coded.codec);
    g_autofree char *chain = decoding ? g_strdup_printf(CHAIN, decoding) : NULL;
    GstElement *bin = chain ? gst_parse_bin_from_description(chain, TRUE, NULL) : NULL;
    if (!bin) {
        track->undecodable = track->coded.codec;
        return;
    }
    track->decoder = gst_object_ref_sink(bin);
    track->input = gst_element_get_static_pad(bin, "sink");
    track->output = GST_APP_SINK(gst_bin_get_by_name(GST_BIN(bin), "output"));
    g_autoptr(GstCaps) wanted = track->format.channels ? gst_audio_info_to_caps(&track->format)
                                                       : gst_caps_from_string(STEREO ";" SURROUND);
    gst_app_sink_set_caps(track->output, wanted);
    gst_element_set_state(bin, GST_STATE_PLAYING);

    g_autofree char *description = audio_caps_describe(track->coded);
    g_autoptr(GstCaps) coded = gst_caps_from_string(description);
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_send_event(track->input, gst_event_new_stream_start("sound"));
    gst_pad_send_event(track->input, gst_event_new_caps(coded));
    gst_pad_send_event(track->input, gst_event_new_segment(&segment));
}

void soundtrack_add(Soundtrack *track, const MediaUnit *unit) {
    if (memcmp(&track->coded, &unit->audio, sizeof unit->audio) != 0)
        drain_decoder(track);
    track->coded = unit->audio;
    if (!track->decoder && track->undecodable != unit->audio.codec)
        open_decoder(track);
    if (!track->decoder)
        return;
    GstBuffer *buffer = gst_buffer_new_memdup(unit->data, unit->size);
    GST_BUFFER_PTS(buffer) = (GstClockTime)unit->pts * GST_USECOND;
    GST_BUFFER_FLAG_SET(buffer, unit->after_gap ? GST_BUFFER_FLAG_DISCONT : 0);
    GstFlowReturn flow = gst_pad_chain(track->input, buffer);
    take_decoded(track);
    /* Damaged sound is a gap, and the next gets a new decoder. */
    if (flow != GST_FLOW_OK)
        close_decoder(track);
}

void soundtrack_end(Soundtrack *track, Usec until) {
    drain_decoder(track);
    /* A track must not be empty. */
    soundtrack_fill(track, MAX(until, MSEC(100)));
}

bool soundtrack_check(const Soundtrack *track, GError **error) {
    return !track->undecodable ||
           failure_to_error(
               error, FAILURE(FAILURE_NO_SOUND_DECODER, wfd_audio_codec_name(track->undecodable)));
}

Soundtrack *soundtrack_new(Container *container) {
    Soundtrack *track = g_new0(Soundtrack, 1);
    track->container = container;
    return track;
}

void soundtrack_free(Soundtrack *track) {
    close_decoder(track);
    g_free(track);
}
