#include "player/muxer/container.h"

#include <errno.h>
#include <gst/app/gstappsrc.h>

#include "base/error.h"
#include "base/text.h"
#include "player/decode/decoders.h"
#include "player/pipeline/pipeline.h"

/* A queue that blocked could wait for a muxer that waits for the other track. */
#define SOURCE "appsrc format=time max-bytes=0"
#define SOUND_CHAIN SOURCE " name=sound ! audioconvert ! avenc_aac name=encoder"
#define OUTPUT "fdsink name=output sync=false async=false"
#define MP4 "mp4mux name=muxer fragment-duration=500 trak-timescale=90000"
#define MATROSKA "matroskamux name=muxer max-cluster-duration=1000000000"

#define SOUND_BITS_PER_CHANNEL 96000
#define ROOMY_BYTES ((guint64)4 << 20)
#define FLOODED_BYTES ((guint64)32 << 20)
/* More than the encoder and the muxer keep back of the sound. */
#define ENCODER_DELAY MSEC(250)
#define HOLD_STEP MSEC(250)
#define MIN_PICTURE_STEP MSEC(1)
/* Only the last picture keeps it; the others last until the next. */
#define PICTURE_DURATION (GST_SECOND / 30)

struct Container {
    GstElement *pipeline, *muxer;
    GstAppSrc *picture, *sound; /* the first is NULL until the codec is known */
    Usec picture_time, held_until, sound_time;
    GError *error;
    bool has_caps;       /* the picture's thread has given the muxer some */
    int written_seconds; /* atomic; of the last picture that the muxer has been given */
};

static GstClockTime clock_time(Usec time) {
    return (GstClockTime)time * GST_USECOND;
}

/* Borrowed. */
static GstElement *find(const Container *container, const char *name) {
    g_autoptr(GstElement) element = gst_bin_get_by_name(GST_BIN(container->pipeline), name);
    return element;
}

/* Later parameter sets stay in the stream, from which players take a new size. The muxers would
 * refuse new caps. */
static GstPadProbeReturn on_parsed(GstPad *pad, GstPadProbeInfo *info, void *data) {
    Container *container = data;
    if (GST_IS_BUFFER(info->data)) {
        g_atomic_int_set(&container->written_seconds,
                         (int)GST_TIME_AS_SECONDS(GST_BUFFER_DTS(info->data)));
    } else if (GST_EVENT_TYPE(info->data) == GST_EVENT_CAPS) {
        if (container->has_caps)
            return GST_PAD_PROBE_DROP;
        container->has_caps = true;
    }
    return GST_PAD_PROBE_OK;
}

static GstElement *add_track(Container *container, const char *chain, const char *pad_name) {
    GstElement *bin = gst_parse_bin_from_description_full(
        chain, TRUE, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &container->error);
    if (bin) {
        gst_bin_add(GST_BIN(container->pipeline), bin);
        gst_element_link_pads(bin, "src", container->muxer, pad_name);
    }
    return bin;
}

static void start(Container *container, WfdVideoCodec codec) {
    const char *type = decoders_video_type(codec);
    g_autofree char *chain = g_strdup_printf(
        SOURCE " name=picture caps=%s,stream-format=byte-stream,alignment=au ! %s ! "
               "%s,stream-format=%s ! identity name=last",
        type, codec == WFD_H265 ? "h265parse" : "h264parse", type,
        codec == WFD_H265 ? "hvc1" : "avc");
    if (!add_track(container, chain, "video_%u") || !add_track(container, SOUND_CHAIN, "audio_%u"))
        return;
    g_autoptr(GstPad) last = gst_element_get_static_pad(find(container, "last"), "sink");
    gst_pad_add_probe(last, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
                      on_parsed, container, NULL);
    container->picture = GST_APP_SRC(find(container, "picture"));
    container->sound = GST_APP_SRC(find(container, "sound"));
    gst_element_set_state(container->pipeline, GST_STATE_PLAYING);
}

Container *container_new(const char *format, GError **error) {
    g_autoptr(GError) cause = NULL;
    GstElement *pipeline =
        gst_parse_launch_full(text_is(format, "mp4") ? MP4 " ! " OUTPUT : MATROSKA " ! " OUTPUT,
                              NULL, GST_PARSE_FLAG_FATAL_ERRORS, &cause);
    if (!pipeline || !element_is_installed("avenc_aac") || !element_is_installed("h264parse")) {
        gst_clear_object(&pipeline);
        g_set_error(error, error_domain(), 0,
                    "GStreamer lacks a part for this kind of file; install gstreamer1.0-libav, "
                    "gstreamer1.0-plugins-good and gstreamer1.0-plugins-bad, or record to .ts");
        return NULL;
    }
    Container *container = g_new(Container, 1);
    *container =
        (Container){.pipeline = gst_object_ref_sink(pipeline), .picture_time = -MIN_PICTURE_STEP};
    container->muxer = find(container, "muxer");
    /* Otherwise it goes back at the end, to add the duration and an index. */
    g_object_set(container->muxer, "streamable", lseek(STDOUT_FILENO, 0, SEEK_CUR) < 0, NULL);
    return container;
}

void container_free(Container *container) {
    gst_element_set_state(container->pipeline, GST_STATE_NULL);
    gst_object_unref(container->pipeline);
    g_clear_error(&container->error);
    g_free(container);
}

void container_add_picture(Container *container, const MediaUnit *unit) {
    if (!container->picture && !container->error)
        start(container, unit->codec);
    if (container->error)
        return;
    container->picture_time = MAX(unit->dts, container->picture_time + MIN_PICTURE_STEP);
    GstBuffer *buffer = gst_buffer_new_memdup(unit->data, unit->size);
    GST_BUFFER_DTS(buffer) = clock_time(container->picture_time);
    GST_BUFFER_PTS(buffer) = clock_time(MAX(unit->pts, container->picture_time));
    GST_BUFFER_DURATION(buffer) = PICTURE_DURATION;
    GST_BUFFER_FLAG_SET(buffer, unit->is_idr ? 0 : GST_BUFFER_FLAG_DELTA_UNIT);
    gst_app_src_push_buffer(container->picture, buffer);
}

/* Of the oldest picture that the muxer has not taken. */
static Usec waiting_time(const Container *container) {
    return container->picture_time -
           (Usec)GST_TIME_AS_USECONDS(gst_app_src_get_current_level_time(container->picture));
}

/* Returns whether the muxer has ended, well or badly. */
static bool await_end(Container *container, GstClockTime patience) {
    if (container->error)
        return true;
    g_autoptr(GstBus) bus = gst_element_get_bus(container->pipeline);
    g_autoptr(GstMessage) message =
        gst_bus_timed_pop_filtered(bus, patience, GST_MESSAGE_ERROR | GST_MESSAGE_EOS);
    if (message && GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
        g_autoptr(GError) cause = NULL;
        gst_message_parse_error(message, &cause, NULL);
        g_autofree char *detail = message_describe_error(message);
        g_set_error(&container->error, error_domain(), 0,
                    "%s, so all after about %.0f s is missing",
                    g_error_matches(cause, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NO_SPACE_LEFT)
                        ? g_strerror(ENOSPC)
                        : detail,
                    (double)g_atomic_int_get(&container->written_seconds));
    }
    return message != NULL;
}

static bool wait_while(Container *container, bool (*is_behind)(const Container *container)) {
    for (GstClockTime patience = 0; !await_end(container, patience); patience = 5 * GST_MSECOND)
        if (!is_behind(container))
            return true;
    return false;
}

static bool is_sound_behind(const Container *container) {
    return gst_app_src_get_current_level_bytes(container->sound) > ROOMY_BYTES;
}

/* Pictures that wait for sound which has yet to come are not behind. */
static bool is_picture_behind(const Container *container) {
    return container->picture &&
           gst_app_src_get_current_level_bytes(container->picture) > ROOMY_BYTES &&
           waiting_time(container) < container->sound_time - ENCODER_DELAY;
}

static void hold_picture(Container *container, Usec until) {
    if (until < MAX(container->picture_time, container->held_until) + HOLD_STEP)
        return;
    container->held_until = until;
    gst_element_send_event(GST_ELEMENT(container->picture),
                           gst_event_new_gap(clock_time(until), 0));
}

bool container_add_sound(Container *container, GstBuffer *samples, const GstAudioInfo *format) {
    if (container->error) {
        gst_buffer_unref(samples);
        return false;
    }
    if (GST_BUFFER_PTS(samples) == 0) {
        g_autoptr(GstCaps) caps = gst_audio_info_to_caps(format);
        g_object_set(find(container, "encoder"), "bitrate",
                     SOUND_BITS_PER_CHANNEL * format->channels, NULL);
        gst_app_src_set_caps(container->sound, caps);
    }
    container->sound_time =
        (Usec)GST_TIME_AS_USECONDS(GST_BUFFER_PTS(samples) + GST_BUFFER_DURATION(samples));
    gst_app_src_push_buffer(container->sound, samples);
    hold_picture(container, container->sound_time - CONTAINER_MAX_LAG);
    return wait_while(container, is_sound_behind);
}

Usec container_sound_needed(const Container *container) {
    /* Timestamps that stand still must not let the queue grow without end. */
    bool is_flooded = container->picture &&
                      gst_app_src_get_current_level_bytes(container->picture) > FLOODED_BYTES;
    return container->picture_time + (is_flooded ? 2 * ENCODER_DELAY : -CONTAINER_MAX_LAG);
}

bool container_wait_for_room(Container *container) {
    return wait_while(container, is_picture_behind);
}

bool container_end(Container *container, GError **error) {
    if (!container->error) {
        gst_app_src_end_of_stream(container->picture);
        gst_app_src_end_of_stream(container->sound);
        await_end(container, GST_CLOCK_TIME_NONE);
    }
    return !container->error || error_set(error, "%s", container->error->message);
}
