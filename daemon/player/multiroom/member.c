#include "player/multiroom/member.h"

#include "base/player-protocol.h"
#include "player/pipeline/frame-marks.h"

#define MAX_AT_ONCE 256
#define LPCM "audio/x-raw, format=S16BE, layout=interleaved, channels=2, rate="

static GstStaticCaps formats[MULTIROOM_FORMATS] = {
    [MULTIROOM_H264] = GST_STATIC_CAPS("video/x-h264, stream-format=byte-stream, alignment=au"),
    [MULTIROOM_H265] = GST_STATIC_CAPS("video/x-h265, stream-format=byte-stream, alignment=au"),
    [MULTIROOM_AAC] = GST_STATIC_CAPS("audio/mpeg, mpegversion=4, stream-format=adts"),
    [MULTIROOM_AC3] = GST_STATIC_CAPS("audio/x-ac3"),
    [MULTIROOM_LPCM_44100] = GST_STATIC_CAPS(LPCM "44100"),
    [MULTIROOM_LPCM_48000] = GST_STATIC_CAPS(LPCM "48000"),
};

void multiroom_read(int socket, void (*callback)(void *data, const MultiroomDatagram *datagram),
                    void *data) {
    for (unsigned count = 0; count < MAX_AT_ONCE; count++) {
        MultiroomDatagram datagram;
        ssize_t length = recv(socket, &datagram, sizeof datagram, MSG_DONTWAIT);
        if (length <= 0)
            return;
        if (multiroom_datagram_is_whole(&datagram, (size_t)length))
            callback(data, &datagram);
    }
}

void multiroom_add_row(GVariantBuilder *rows, const MemberRow *row) {
    const MultiroomReport *report = row->report;
    g_variant_builder_add_value(
        rows,
        FIELDS(NAMED("name", "s", report->name), NAMED("address", "s", row->address),
               NAMED("plays", "u", report->plays), NAMED("delay-us", "i", (int)row->path_delay),
               NAMED("clock-error-us", "i", (int)row->clock_error),
               NAMED("offset-us", "i", (int)row->tuning), NAMED("late", "b", row->is_late),
               NAMED("jitter-us", "i", report->jitter), NAMED("margin-us", "i", (int)row->margin),
               NAMED("resent", "u", report->resent), NAMED("lost", "u", report->lost),
               NAMED("channels", "u", (unsigned)report->channels),
               NAMED("missing-channels", "u", (unsigned)report->missing),
               NAMED("versions-differ", "b", row->versions_differ)));
}

void multiroom_signal(sd_bus *bus, const GroupState *state, GVariantBuilder *rows) {
    player_emit(bus, "Members",
                FIELDS(NAMED("linked", "b", state->is_linked),
                       NAMED("playing", "b", state->is_playing),
                       NAMED("common-delay-us", "i", (int)state->common_delay),
                       NAMED("devices", "u", state->devices),
                       NAMED("missing-channels", "u", state->missing_channels),
                       NAMED("abilities", "@ay", multiroom_abilities_write(&state->followers)),
                       NAMED("members", "@*", g_variant_builder_end(rows))));
}

bool multiroom_describe_sample(GstSample *sample, MultiroomPiece *piece) {
    GstBuffer *buffer = gst_sample_get_buffer(sample);
    Usec pts = (Usec)GST_TIME_AS_USECONDS(GST_BUFFER_PTS(buffer));
    for (MultiroomFormat format = 0; format < MULTIROOM_FORMATS; format++) {
        g_autoptr(GstCaps) caps = gst_static_caps_get(&formats[format]);
        if (!gst_caps_can_intersect(caps, gst_sample_get_caps(sample)))
            continue;
        *piece = (MultiroomPiece){
            .format = format,
            .is_idr = !GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT),
            .after_gap = GST_BUFFER_IS_DISCONT(buffer),
            .size = (uint32_t)gst_buffer_get_size(buffer),
            .rtp_time = (uint32_t)frame_read_mark(buffer, MARK_RTP_TIME),
            .due = pts,
            .held_back = (int32_t)(pts - (Usec)GST_TIME_AS_USECONDS(GST_BUFFER_DTS(buffer)))};
        return true;
    }
    return false;
}

GstSample *multiroom_make_sample(const MultiroomPiece *piece, GstBuffer *bytes, Usec due) {
    g_autoptr(GstBuffer) buffer = bytes;
    g_autoptr(GstCaps) caps = gst_static_caps_get(&formats[piece->format]);
    Usec now = usec_now();
    due = CLAMP(due, 0, now + SECONDS(10));
    GST_BUFFER_PTS(buffer) = (GstClockTime)due * GST_USECOND;
    GST_BUFFER_DTS(buffer) = (GstClockTime)CLAMP(due - piece->held_back, 0, due) * GST_USECOND;
    GST_BUFFER_FLAG_SET(buffer, (piece->is_idr ? 0 : GST_BUFFER_FLAG_DELTA_UNIT) |
                                    (piece->after_gap ? GST_BUFFER_FLAG_DISCONT : 0));
    frame_mark_arrival(buffer, now, piece->rtp_time);
    return gst_sample_new(buffer, caps, NULL, NULL);
}
