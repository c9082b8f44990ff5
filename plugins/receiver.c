/* wfdreceiver: a live source that turns Wi-Fi Display's RTP into video frames and sound. It stands
 * in for udpsrc, rtpjitterbuffer, rtpmp2tdepay, tsdemux and h264parse on one thread. The work is
 * done by lib/media/demux.c; this file wraps it as a GStreamer element, described in
 * docs/elements.md. */
#include "receiver.h"

#include <fcntl.h>
#include <string.h>

#include "datagram-reader.h"
#include "lib/media/audio-caps.h"
#include "stream-copy.h"

#define DEFAULT_PORT 19000
#define DEFAULT_REORDER_MS 30
#define DEFAULT_BUFFER_SIZE (4 << 20)
/* More than any socket holds, so that a flood cannot keep a start or a stop waiting. */
#define MAX_WAITING_BATCHES 1600
/* Buffers are stamped with about their arrival. This is the slack for sinks that keep time. */
#define REPORTED_LATENCY (100 * GST_MSECOND)

#define H264_CAPS "video/x-h264, stream-format=byte-stream, alignment=au"
#define H265_CAPS "video/x-h265, stream-format=byte-stream, alignment=au"

enum {
    PROP_FD = 1,
    PROP_PORT,
    PROP_SOURCE,
    PROP_REORDER_MS,
    PROP_STATS,
    PROP_COPY_FD,
    PROP_H265,
    PROP_RTCP_FD,
    PROP_BUFFER_SIZE,
    PROP_COPY_CONTINUES,
    PROP_SKIP_WAITING,
};

struct _WfdReceiver {
    GstElement parent;
    GstPad *video, *audio;
    GstCaps *arrival_reference, *rtp_reference;

    /* Under the object's lock. */
    int fd, rtcp_fd, buffer_size;
    unsigned port, reorder_ms;
    char *source;
    bool allows_h265, skips_waiting, copy_continues;
    DemuxCounts counts;
    uint64_t foreign, resend_requests;
    OwnedFd new_copy; /* that the thread has yet to take */

    /* The streaming thread's, while it runs. */
    DatagramReader *reader;
    Demux *demux;
    StreamCopy copy;
    OwnedFd rtcp;
    bool announced;
    WfdVideoCodec video_codec; /* that has been announced */
    WfdAudioFormat audio_format;
    GstClockTimeDiff running_offset; /* from CLOCK_MONOTONIC to the running time */
    GstFlowReturn flow;
};

G_DEFINE_TYPE(WfdReceiver, wfd_receiver, GST_TYPE_ELEMENT)

static GstStaticPadTemplate video_template = GST_STATIC_PAD_TEMPLATE(
    "video", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS(H264_CAPS "; " H265_CAPS));
static GstStaticPadTemplate audio_template = GST_STATIC_PAD_TEMPLATE(
    "audio", GST_PAD_SRC, GST_PAD_ALWAYS,
    GST_STATIC_CAPS(AAC_CAPS "; " AC3_CAPS "; " LPCM_CAPS ", rate={44100, 48000}"));

static void announce_caps(GstPad *pad, const char *description) {
    g_autoptr(GstCaps) caps = gst_caps_from_string(description);
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(pad, gst_event_new_caps(caps));
    gst_pad_push_event(pad, gst_event_new_segment(&segment));
}

static void announce_streams(WfdReceiver *self) {
    GstPad *pads[] = {self->video, self->audio};
    unsigned group_id = gst_util_group_id_next();
    for (size_t i = 0; i < G_N_ELEMENTS(pads); i++) {
        g_autofree char *id =
            gst_pad_create_stream_id(pads[i], GST_ELEMENT(self), GST_PAD_NAME(pads[i]));
        GstEvent *event = gst_event_new_stream_start(id);
        gst_event_set_group_id(event, group_id);
        gst_pad_push_event(pads[i], event);
    }
    self->video_codec = self->allows_h265 ? WFD_VIDEO_CODECS : WFD_H264;
    if (!self->allows_h265)
        announce_caps(self->video, H264_CAPS);
    self->announced = true;
}

static GstClockTime running_time(const WfdReceiver *self, Usec time) {
    return (GstClockTime)MAX(time * GST_USECOND + self->running_offset, 0);
}

static void push_unit(WfdReceiver *self, GstPad *pad, const MediaUnit *unit, GstBufferFlags flags) {
    GstBuffer *buffer = gst_buffer_new_memdup(unit->data, unit->size);
    GST_BUFFER_PTS(buffer) = running_time(self, unit->pts);
    GST_BUFFER_DTS(buffer) = running_time(self, unit->dts);
    GST_BUFFER_FLAG_SET(buffer, flags);
    gst_buffer_add_reference_timestamp_meta(buffer, self->arrival_reference,
                                            (GstClockTime)(unit->arrival * GST_USECOND),
                                            GST_CLOCK_TIME_NONE);
    if (pad == self->video)
        gst_buffer_add_reference_timestamp_meta(buffer, self->rtp_reference, unit->rtp_time,
                                                GST_CLOCK_TIME_NONE);
    GstFlowReturn flow = gst_pad_push(pad, buffer);
    if (flow <= GST_FLOW_NOT_NEGOTIATED)
        self->flow = flow;
}

static void post(WfdReceiver *self, const char *name) {
    gst_element_post_message(
        GST_ELEMENT(self),
        gst_message_new_element(GST_OBJECT(self), gst_structure_new_empty(name)));
}

static void on_video(void *data, const MediaUnit *unit) {
    WfdReceiver *self = data;
    if (unit->codec != self->video_codec)
        announce_caps(self->video, unit->codec == WFD_H265 ? H265_CAPS : H264_CAPS);
    self->video_codec = unit->codec;
    push_unit(self, self->video, unit, unit->is_idr ? 0 : GST_BUFFER_FLAG_DELTA_UNIT);
    if (unit->is_idr && demux_copy_awaits_idr(self->demux))
        post(self, "wfd-copy-needs-key-frame");
}

static void on_audio(void *data, const MediaUnit *unit) {
    WfdReceiver *self = data;
    if (memcmp(&self->audio_format, &unit->audio, sizeof unit->audio) != 0) {
        g_autofree char *caps = audio_caps_describe(unit->audio);
        announce_caps(self->audio, caps);
        self->audio_format = unit->audio;
    }
    push_unit(self, self->audio, unit, unit->after_gap ? GST_BUFFER_FLAG_DISCONT : 0);
}

static void on_damage(void *data) {
    post(data, "wfd-key-frame-needed");
}

static void on_problem(void *data, DemuxProblem problem) {
    static const char *const names[] = {
        [DEMUX_ENCRYPTED] = "wfd-encrypted",
        [DEMUX_HDCP_ANNOUNCED] = "wfd-hdcp-announced",
        [DEMUX_UNSUPPORTED_VIDEO] = "wfd-unsupported-video",
        [DEMUX_UNSUPPORTED_AUDIO] = "wfd-unsupported-audio",
        [DEMUX_UNSUPPORTED_LPCM] = "wfd-unsupported-lpcm",
    };
    post(data, names[problem]);
}

/* A socket that is not connected is that of a source which takes no RTCP. */
static void on_missing(void *data, const GByteArray *request) {
    WfdReceiver *self = data;
    if (self->rtcp < 0 || send(self->rtcp, request->data, request->len, MSG_DONTWAIT) < 0)
        return;
    GST_OBJECT_LOCK(self);
    self->resend_requests++;
    GST_OBJECT_UNLOCK(self);
}

static void take_new_copy(WfdReceiver *self) {
    GST_OBJECT_LOCK(self);
    OwnedFd socket = g_steal_fd(&self->new_copy);
    bool continues = self->copy_continues;
    GST_OBJECT_UNLOCK(self);
    if (socket >= 0)
        stream_copy_start(&self->copy, self->demux, socket, continues);
}

/* Reads all that is in the socket now. The streaming thread must not be running. */
static void read_waiting(WfdReceiver *self) {
    bool is_empty = false;
    for (unsigned i = 0; i < MAX_WAITING_BATCHES && !is_empty; i++) {
        is_empty = datagram_reader_feed(self->reader, self->demux, usec_now());
        stream_copy_flush(&self->copy, self->demux);
    }
    demux_skip_gaps(self->demux, usec_now());
}

static void receive(void *data) {
    WfdReceiver *self = data;
    if (!self->announced)
        announce_streams(self);

    Usec deadline = MIN(demux_deadline(self->demux), stream_copy_deadline(&self->copy, usec_now()));
    datagram_reader_wait(self->reader, deadline, demux_expects_more(self->demux));
    Usec now = usec_now();
    take_new_copy(self);
    /* Timers must not take data that we have been slow to read for data that is missing. */
    if (datagram_reader_feed(self->reader, self->demux, now))
        demux_tick(self->demux, now);
    stream_copy_flush(&self->copy, self->demux);

    GST_OBJECT_LOCK(self);
    self->counts = demux_counts(self->demux);
    self->foreign = datagram_reader_foreign_count(self->reader);
    GST_OBJECT_UNLOCK(self);

    if (self->flow != GST_FLOW_OK) {
        GST_ELEMENT_FLOW_ERROR(self, self->flow);
        gst_pad_pause_task(self->video);
    }
}

static bool open_stream(WfdReceiver *self) {
    static const DemuxCallbacks callbacks = {.video = on_video,
                                             .audio = on_audio,
                                             .damage = on_damage,
                                             .problem = on_problem,
                                             .missing = on_missing};
    g_autoptr(GError) error = NULL;
    GST_OBJECT_LOCK(self);
    self->reader = datagram_reader_new(self->fd, (uint16_t)self->port, self->source,
                                       self->buffer_size, &error);
    if (self->reader) {
        self->demux = demux_new(MSEC(self->reorder_ms), &callbacks, self);
        self->rtcp = fcntl(self->rtcp_fd, F_DUPFD_CLOEXEC, 0);
    }
    if (self->reader && self->allows_h265)
        demux_allow_h265(self->demux);
    GST_OBJECT_UNLOCK(self);
    if (error) {
        GST_ELEMENT_ERROR(self, RESOURCE, OPEN_READ, ("%s", error->message), (NULL));
        return false;
    }

    stream_copy_follow(&self->copy, self->demux);
    take_new_copy(self);
    if (self->skips_waiting) {
        demux_set_passing_over(self->demux, true);
        read_waiting(self);
        demux_set_passing_over(self->demux, false);
    }
    self->announced = false;
    self->audio_format = (WfdAudioFormat){0};
    self->flow = GST_FLOW_OK;
    return true;
}

/* A copy gets all that has arrived, even if there was no time to play it. */
static void close_stream(WfdReceiver *self) {
    take_new_copy(self);
    if (self->copy.fresh)
        read_waiting(self);
    stream_copy_drain(&self->copy, self->demux);
    g_clear_pointer(&self->demux, demux_free);
    g_clear_pointer(&self->reader, datagram_reader_free);
    fd_close(&self->rtcp);
}

static void start_streaming(WfdReceiver *self) {
    GstClockTime running = gst_element_get_current_running_time(GST_ELEMENT(self));
    self->running_offset = (GST_CLOCK_TIME_IS_VALID(running) ? (GstClockTimeDiff)running : 0) -
                           usec_now() * GST_USECOND;
    datagram_reader_set_interrupted(self->reader, false);
    gst_pad_start_task(self->video, receive, self, NULL);
}

/* Does not wait for the thread, which may be held up downstream until the pipeline stops. */
static void pause_streaming(WfdReceiver *self) {
    gst_task_pause(GST_PAD_TASK(self->video));
    datagram_reader_set_interrupted(self->reader, true);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition) {
    WfdReceiver *self = WFD_RECEIVER(element);
    if (transition == GST_STATE_CHANGE_READY_TO_PAUSED && !open_stream(self))
        return GST_STATE_CHANGE_FAILURE;
    if (transition == GST_STATE_CHANGE_PAUSED_TO_PLAYING)
        start_streaming(self);
    if (transition == GST_STATE_CHANGE_PLAYING_TO_PAUSED)
        pause_streaming(self);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY) {
        gst_pad_stop_task(self->video);
        close_stream(self);
    }
    if (transition == GST_STATE_CHANGE_READY_TO_NULL)
        stream_copy_stop(&self->copy, NULL);

    GstStateChangeReturn result =
        GST_ELEMENT_CLASS(wfd_receiver_parent_class)->change_state(element, transition);
    bool paused = GST_STATE_TRANSITION_NEXT(transition) == GST_STATE_PAUSED;
    return result == GST_STATE_CHANGE_SUCCESS && paused ? GST_STATE_CHANGE_NO_PREROLL : result;
}

/* An application ends a live pipeline by sending EOS to its sources. */
static gboolean send_event(GstElement *element, GstEvent *event) {
    WfdReceiver *self = WFD_RECEIVER(element);
    bool ends = GST_EVENT_TYPE(event) == GST_EVENT_EOS && GST_STATE(self) == GST_STATE_PLAYING;
    if (ends) {
        pause_streaming(self);
        GST_PAD_STREAM_LOCK(self->video);
        gst_pad_push_event(self->video, gst_event_ref(event));
        gst_pad_push_event(self->audio, gst_event_ref(event));
        GST_PAD_STREAM_UNLOCK(self->video);
    }
    gst_event_unref(event);
    return ends;
}

static gboolean answer_query(GstPad *pad, GstObject *parent, GstQuery *query) {
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY)
        return gst_pad_query_default(pad, parent, query);
    gst_query_set_latency(query, TRUE, REPORTED_LATENCY, GST_CLOCK_TIME_NONE);
    return TRUE;
}

static GstStructure *make_stats(const WfdReceiver *self) {
    const DemuxCounts *counts = &self->counts;
    const struct {
        const char *name;
        guint64 value;
    } fields[] = {
        {"packets", counts->packets},
        {"bytes", counts->bytes},
        {"packets-lost", counts->order.lost},
        {"packets-reordered", counts->order.reordered},
        {"packets-discarded", counts->order.discarded},
        {"packets-bad", counts->bad_packets},
        {"packets-foreign", self->foreign},
        {"resend-requests", self->resend_requests},
        {"rtp-ssrc", counts->tally.ssrc},
        {"rtp-sequence", counts->tally.highest},
        {"rtp-jitter", counts->tally.jitter_sixteenths / 16},
        {"ts-packets-bad", counts->bad_ts_packets},
        {"ts-continuity-errors", counts->continuity_errors},
        {"clock-jumps", counts->clock_jumps},
        {"frames-by-length", counts->frames.ended_by[FRAME_END_LENGTH]},
        {"frames-by-marker", counts->frames.ended_by[FRAME_END_MARKER]},
        {"frames-by-stuffing", counts->frames.ended_by[FRAME_END_STUFFING]},
        {"frames-by-idle", counts->frames.ended_by[FRAME_END_IDLE]},
        {"frames-by-next", counts->frames.ended_by[FRAME_END_NEXT]},
        {"frames-damaged", counts->frames.damaged},
        {"frame-rules-off", counts->frames.rules_off},
    };
    GstStructure *stats = gst_structure_new_empty("wfd-stats");
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        gst_structure_set(stats, fields[i].name, G_TYPE_UINT64, fields[i].value, NULL);
    return stats;
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec) {
    WfdReceiver *self = WFD_RECEIVER(object);
    GST_OBJECT_LOCK(self);
    if (id == PROP_FD)
        g_value_set_int(value, self->fd);
    else if (id == PROP_PORT)
        g_value_set_uint(value, self->port);
    else if (id == PROP_SOURCE)
        g_value_set_string(value, self->source);
    else if (id == PROP_REORDER_MS)
        g_value_set_uint(value, self->reorder_ms);
    else if (id == PROP_H265)
        g_value_set_boolean(value, self->allows_h265);
    else if (id == PROP_RTCP_FD)
        g_value_set_int(value, self->rtcp_fd);
    else if (id == PROP_BUFFER_SIZE)
        g_value_set_int(value, self->buffer_size);
    else if (id == PROP_COPY_CONTINUES)
        g_value_set_boolean(value, self->copy_continues);
    else if (id == PROP_SKIP_WAITING)
        g_value_set_boolean(value, self->skips_waiting);
    else if (id == PROP_STATS)
        g_value_take_boxed(value, make_stats(self));
    GST_OBJECT_UNLOCK(self);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec) {
    WfdReceiver *self = WFD_RECEIVER(object);
    GST_OBJECT_LOCK(self);
    if (id == PROP_FD) {
        self->fd = g_value_get_int(value);
    } else if (id == PROP_PORT) {
        self->port = g_value_get_uint(value);
    } else if (id == PROP_SOURCE) {
        g_free(self->source);
        self->source = g_value_dup_string(value);
    } else if (id == PROP_REORDER_MS) {
        self->reorder_ms = g_value_get_uint(value);
    } else if (id == PROP_H265) {
        self->allows_h265 = g_value_get_boolean(value);
    } else if (id == PROP_RTCP_FD) {
        self->rtcp_fd = g_value_get_int(value);
    } else if (id == PROP_BUFFER_SIZE) {
        self->buffer_size = g_value_get_int(value);
    } else if (id == PROP_COPY_CONTINUES) {
        self->copy_continues = g_value_get_boolean(value);
    } else if (id == PROP_SKIP_WAITING) {
        self->skips_waiting = g_value_get_boolean(value);
    } else if (id == PROP_COPY_FD) {
        fd_close(&self->new_copy);
        self->new_copy = fcntl(g_value_get_int(value), F_DUPFD_CLOEXEC, 0);
    }
    GST_OBJECT_UNLOCK(self);
}

static void finalize(GObject *object) {
    WfdReceiver *self = WFD_RECEIVER(object);
    g_free(self->source);
    fd_close(&self->new_copy);
    gst_caps_unref(self->arrival_reference);
    gst_caps_unref(self->rtp_reference);
    G_OBJECT_CLASS(wfd_receiver_parent_class)->finalize(object);
}

static GstPad *add_pad(WfdReceiver *self, GstStaticPadTemplate *template) {
    GstPad *pad = gst_pad_new_from_static_template(template, template->name_template);
    gst_pad_set_query_function(pad, answer_query);
    gst_pad_use_fixed_caps(pad);
    gst_element_add_pad(GST_ELEMENT(self), pad);
    return pad;
}

static void wfd_receiver_init(WfdReceiver *self) {
    self->new_copy = self->rtcp = -1;
    self->video = add_pad(self, &video_template);
    self->audio = add_pad(self, &audio_template);
    self->arrival_reference = gst_caps_new_empty_simple("timestamp/x-wfd-arrival");
    self->rtp_reference = gst_caps_new_empty_simple("timestamp/x-wfd-rtp-time");
    GST_OBJECT_FLAG_SET(self, GST_ELEMENT_FLAG_SOURCE);
}

static void wfd_receiver_class_init(WfdReceiverClass *class) {
    GObjectClass *object = G_OBJECT_CLASS(class);
    object->get_property = get_property;
    object->set_property = set_property;
    object->finalize = finalize;

    GParamFlags setting =
        G_PARAM_READWRITE | G_PARAM_CONSTRUCT | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_READY;
    GParamSpec *properties[] = {
        [PROP_FD] = g_param_spec_int(
            "fd", "Descriptor", "A bound UDP socket or a connected TCP one, or -1 to open the port",
            -1, G_MAXINT, -1, setting),
        [PROP_PORT] = g_param_spec_uint("port", "Port", "The UDP port to open if there is no fd", 1,
                                        UINT16_MAX, DEFAULT_PORT, setting),
        [PROP_SOURCE] = g_param_spec_string(
            "source", "Source", "The only IP address to accept (default: the first to send RTP)",
            NULL, setting),
        [PROP_REORDER_MS] =
            g_param_spec_uint("reorder-ms", "Reorder wait", "How long to wait for a missing packet",
                              0, 1000, DEFAULT_REORDER_MS, setting),
        [PROP_COPY_FD] = g_param_spec_int(
            "copy-fd", "Copy", "A stream socket for a copy of the transport stream", -1, G_MAXINT,
            -1, G_PARAM_WRITABLE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_PLAYING),
        [PROP_COPY_CONTINUES] = g_param_spec_boolean(
            "copy-continues", "Copy continues",
            "Whether the next copy-fd goes on from an earlier copy, and so waits for no IDR", FALSE,
            G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_PLAYING),
        [PROP_SKIP_WAITING] = g_param_spec_boolean(
            "skip-waiting", "Skip what is waiting",
            "Whether what is in the socket at the start is too old to play", FALSE, setting),
        [PROP_H265] =
            g_param_spec_boolean("h265", "H.265", "Whether the video may be H.265", FALSE, setting),
        [PROP_RTCP_FD] = g_param_spec_int(
            "rtcp-fd", "RTCP", "A connected UDP socket on which to ask for missing packets, or -1",
            -1, G_MAXINT, -1, setting),
        [PROP_BUFFER_SIZE] = g_param_spec_int("buffer-size", "Buffer size",
                                              "The socket buffer to ask the system for, in bytes",
                                              0, G_MAXINT, DEFAULT_BUFFER_SIZE, setting),
        [PROP_STATS] =
            g_param_spec_boxed("stats", "Statistics", "Counts of packets and frames",
                               GST_TYPE_STRUCTURE, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS),
    };
    g_object_class_install_properties(object, G_N_ELEMENTS(properties), properties);

    GstElementClass *element = GST_ELEMENT_CLASS(class);
    element->change_state = change_state;
    element->send_event = send_event;
    gst_element_class_add_static_pad_template(element, &video_template);
    gst_element_class_add_static_pad_template(element, &audio_template);
    gst_element_class_set_static_metadata(
        element, "Wi-Fi Display receiver", "Source/Network/Demuxer",
        "Receives MPEG2-TS over RTP and hands over each frame as soon as it is whole",
        "The mirasink authors");
}
