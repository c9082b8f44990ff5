/* Decoders copy a frame's reference timestamps to its picture, so every mark is one of those. */
#include "player/pipeline/frame-marks.h"

static GstStaticCaps names[MARKS] = {
    [MARK_ARRIVAL] = GST_STATIC_CAPS("timestamp/x-wfd-arrival"),
    [MARK_RTP_TIME] = GST_STATIC_CAPS("timestamp/x-wfd-rtp-time"),
    [MARK_FED] = GST_STATIC_CAPS("timestamp/x-mirasink-fed"),
    [MARK_HIDDEN] = GST_STATIC_CAPS("timestamp/x-mirasink-hidden"),
    [MARK_AFTER_LOSS] = GST_STATIC_CAPS("timestamp/x-mirasink-after-loss"),
    [MARK_COLOUR] = GST_STATIC_CAPS("timestamp/x-mirasink-colour"),
};

GstBuffer *frame_add_mark(GstBuffer *frame, FrameMark mark, uint64_t value) {
    g_autoptr(GstCaps) name = gst_static_caps_get(&names[mark]);
    frame = gst_buffer_make_writable(frame);
    gst_buffer_add_reference_timestamp_meta(frame, name, value, GST_CLOCK_TIME_NONE);
    return frame;
}

uint64_t frame_read_mark(GstBuffer *frame, FrameMark mark) {
    g_autoptr(GstCaps) name = gst_static_caps_get(&names[mark]);
    const GstReferenceTimestampMeta *meta = gst_buffer_get_reference_timestamp_meta(frame, name);
    return meta ? meta->timestamp : 0;
}

Usec frame_arrival(GstBuffer *frame) {
    return (Usec)GST_TIME_AS_USECONDS(frame_read_mark(frame, MARK_ARRIVAL));
}

void frame_mark_arrival(GstBuffer *frame, Usec arrival, uint32_t rtp_time) {
    frame_add_mark(frame, MARK_ARRIVAL, (GstClockTime)arrival * GST_USECOND);
    frame_add_mark(frame, MARK_RTP_TIME, rtp_time);
}
