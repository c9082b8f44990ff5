#include "player/audio/audio-decoder.h"

#include <gst/app/gstappsink.h>
#include <gst/app/gstappsrc.h>
#include <gst/audio/audio.h>
#include <gst/base/gstbaseparse.h>

#include "base/log.h"
#include "player/decode/decoders.h"
#include "player/pipeline/pipeline.h"

#define CHAIN \
    "appsrc name=source format=time max-bytes=1000000 leaky-type=downstream ! %s ! " \
    "audioconvert dithering=none ! appsink name=output sync=false async=false " \
    "enable-last-sample=false caps=\"audio/x-raw, format=" GST_AUDIO_NE( \
        S16) ", " \
             "layout=interleaved, rate=[8000,96000], channels=[1,8]\""

#define MAX_WAITING 128
#define SOUND_HEADER_SIZE 10
/* Limits the work that a stream of changing or broken sound can cause. */
#define MIN_REBUILD_INTERVAL MSEC(500)
/* A decoder that has given nothing out for so many PES and so long never will. */
#define UNDECODABLE_PES 20
#define UNDECODABLE_TIME SECONDS(3)

struct AudioDecoder {
    AudioOutput *output;
    const Reporter *reporter;
    Pipeline mailbox; /* has no elements; its bus wakes the main thread */
    Pipeline pipeline;
    Timer rebuild;
    Usec built_at;
    WfdAudioCodec missing; /* reported as having no decoder, since the last one that had */

    GMutex lock; /* guards the fields below */
    WfdAudioCodec codec;
    GstAppSrc *source; /* NULL while there is no pipeline for the codec */
    GQueue waiting;
    unsigned unanswered; /* PES, since sound came out last */
    Usec unanswered_since;
    bool has_warned;
    uint64_t decoded_count;
};

static WfdAudioCodec codec_of(GstSample *sample) {
    const GstStructure *format = gst_caps_get_structure(gst_sample_get_caps(sample), 0);
    return gst_structure_has_name(format, "audio/mpeg")    ? WFD_AUDIO_AAC
           : gst_structure_has_name(format, "audio/x-ac3") ? WFD_AUDIO_AC3
                                                           : WFD_AUDIO_LPCM;
}

static void clear_waiting(AudioDecoder *decoder) {
    g_queue_clear_full(&decoder->waiting, (GDestroyNotify)gst_sample_unref);
}

void audio_decoder_push(AudioDecoder *decoder, GstSample *sample) {
    WfdAudioCodec codec = codec_of(sample);
    LOCK_BLOCK(&decoder->lock);
    if (codec != decoder->codec) {
        decoder->codec = codec;
        decoder->source = NULL;
        decoder->unanswered = 0;
        clear_waiting(decoder);
        pipeline_post(&decoder->mailbox, gst_structure_new_empty("codec-changed"));
    }
    if (decoder->unanswered++ == 0)
        decoder->unanswered_since = usec_now();
    if (decoder->source && !decoder->has_warned && decoder->unanswered > UNDECODABLE_PES &&
        usec_now() - decoder->unanswered_since > UNDECODABLE_TIME) {
        decoder->has_warned = true;
        pipeline_post(&decoder->mailbox, gst_structure_new("undecodable", "codec", G_TYPE_STRING,
                                                           wfd_audio_codec_name(codec), NULL));
    }
    if (decoder->source)
        gst_app_src_push_sample(decoder->source, sample);
    else if (decoder->waiting.length < MAX_WAITING)
        g_queue_push_tail(&decoder->waiting, gst_sample_copy(sample));
}

static GstFlowReturn on_decoded(GstAppSink *sink, void *data) {
    AudioDecoder *decoder = data;
    g_autoptr(GstSample) sample = gst_app_sink_pull_sample(sink);
    if (sample)
        audio_output_write(decoder->output, sample);
    LOCK_BLOCK(&decoder->lock);
    decoder->unanswered = 0;
    decoder->has_warned = false;
    decoder->decoded_count++;
    return GST_FLOW_OK;
}

static WfdAudioCodec stop_pipeline(AudioDecoder *decoder) {
    g_mutex_lock(&decoder->lock);
    WfdAudioCodec codec = decoder->codec;
    decoder->source = NULL;
    g_mutex_unlock(&decoder->lock);
    pipeline_deinit(&decoder->pipeline);
    return codec;
}

/* Both a new codec and an error call for a new pipeline. */
static void on_message(void *data, GstMessage *message) {
    AudioDecoder *decoder = data;
    if (gst_message_has_name(message, "undecodable")) {
        const char *codec = gst_structure_get_string(gst_message_get_structure(message), "codec");
        report(decoder->reporter, REPORT_WARNING, FAILURE(FAILURE_SOUND_NOT_DECODABLE, codec));
        return;
    }
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
        g_autofree char *cause = message_describe_error(message);
        log_debug("the sound's decoder failed: %s", cause);
    }
    stop_pipeline(decoder);
    timer_set(&decoder->rebuild, decoder->built_at + MIN_REBUILD_INTERVAL);
}

/* aacparse goes on waiting for as many bytes as its first frame had, which in silence takes
 * seconds. */
static GstPadProbeReturn on_parsed(GstPad *pad, GstPadProbeInfo *info, void *parser) {
    gst_base_parse_set_min_frame_size(parser, SOUND_HEADER_SIZE);
    return GST_PAD_PROBE_OK;
}

static bool start_pipeline(AudioDecoder *decoder, WfdAudioCodec codec) {
    g_autofree char *decoding = decoders_audio_chain(codec);
    if (!decoding)
        return false;
    g_autofree char *description = g_strdup_printf(CHAIN, decoding);
    pipeline_init(&decoder->pipeline, on_message, decoder);
    if (!pipeline_append(&decoder->pipeline, NULL, description, NULL))
        return false;
    GstElement *parser = pipeline_find(&decoder->pipeline, "parser");
    g_autoptr(GstPad) parsed = parser ? gst_element_get_static_pad(parser, "src") : NULL;
    if (parsed)
        gst_pad_add_probe(parsed, GST_PAD_PROBE_TYPE_BUFFER, on_parsed, parser, NULL);
    gst_app_sink_set_callbacks(GST_APP_SINK(pipeline_find(&decoder->pipeline, "output")),
                               &(GstAppSinkCallbacks){.new_sample = on_decoded}, decoder, NULL);
    return pipeline_set_state(&decoder->pipeline, GST_STATE_PLAYING, NULL);
}

static void rebuild(void *data) {
    AudioDecoder *decoder = data;
    WfdAudioCodec codec = stop_pipeline(decoder);
    decoder->built_at = usec_now();
    if (!start_pipeline(decoder, codec)) {
        stop_pipeline(decoder);
        if (decoder->missing != codec)
            report(decoder->reporter, REPORT_WARNING,
                   FAILURE(FAILURE_NO_SOUND_DECODER, wfd_audio_codec_name(codec)));
        decoder->missing = codec;
        return;
    }
    decoder->missing = WFD_AUDIO_NONE;

    LOCK_BLOCK(&decoder->lock);
    if (decoder->codec != codec)
        return;
    decoder->source = GST_APP_SRC(pipeline_find(&decoder->pipeline, "source"));
    for (const GList *each = decoder->waiting.head; each; each = each->next)
        gst_app_src_push_sample(decoder->source, each->data);
    clear_waiting(decoder);
}

AudioDecoder *audio_decoder_new(AudioOutput *output, const Reporter *reporter) {
    AudioDecoder *decoder = g_new(AudioDecoder, 1);
    *decoder = (AudioDecoder){.output = output, .reporter = reporter};
    g_mutex_init(&decoder->lock);
    pipeline_init(&decoder->mailbox, on_message, decoder);
    timer_init(&decoder->rebuild, rebuild, decoder);
    return decoder;
}

uint64_t audio_decoder_decoded_count(AudioDecoder *decoder) {
    LOCK_BLOCK(&decoder->lock);
    return decoder->decoded_count;
}

void audio_decoder_free(AudioDecoder *decoder) {
    stop_pipeline(decoder);
    pipeline_deinit(&decoder->mailbox);
    timer_deinit(&decoder->rebuild);
    clear_waiting(decoder);
    g_mutex_clear(&decoder->lock);
    g_free(decoder);
}
