#include "player/decode/feeder.h"

#include <gst/app/gstappsrc.h>

#include "base/log.h"
#include "lib/media/nal.h"

/* Longer than the step between two frames at 30 a second. */
#define STILL_AFTER MSEC(45)

static void note_cost(Feeder *feeder) {
    Usec all_work = usec_of_processor();
    FrameCost cost = {feeder->cost.dts, usec_of_thread() - feeder->cost.decoding,
                      usec_now() - feeder->cost.waiting, all_work - feeder->cost.all_work};
    feeder->cost.all_work = all_work;
    feeder->is_decoding = false;
    if (threading_add_frame(&feeder->threading, &cost))
        frame_queue_need_idr(feeder->queue);
}

/* The decoder reads its properties only as it opens, which it does anew for any other caps. It then
 * has no parameter sets, so the frame must bring them. It is also opened anew after a loss, since
 * a frame that is cut short can leave state behind in libavcodec that spoils even the next IDR. */
static void reopen_if_needed(Feeder *feeder, GstAppSrc *source, GstBuffer *frame) {
    GstMapInfo map;
    if (GST_BUFFER_FLAG_IS_SET(frame, GST_BUFFER_FLAG_DELTA_UNIT) ||
        !gst_buffer_map(frame, &map, GST_MAP_READ))
        return;
    unsigned slices = nal_count_slices_after_sps(map.data, map.size);
    gst_buffer_unmap(frame, &map);
    Threads before = feeder->threading.current;
    Threads threads = slices ? threading_choose(&feeder->threading, slices, usec_now()) : before;
    if (threads.by_frames == before.by_frames && threads.threads == before.threads &&
        !(slices && frame_read_mark(frame, MARK_AFTER_LOSS)))
        return;

    const char *type = threads.by_frames ? "frame" : "slice";
    log_debug("decoding with %u %s threads", threads.threads, type);
    element_try_set(feeder->decoder, "thread-type", type);
    g_object_set(feeder->decoder, "max-threads", (int)threads.threads, NULL);
    g_autoptr(GstCaps) caps = gst_caps_make_writable(gst_app_src_get_caps(source));
    gst_caps_set_simple(caps, "opening", G_TYPE_UINT, ++feeder->openings, NULL);
    gst_app_src_set_caps(source, caps);
    feeder->held = 0;
}

static void prepare_decoder(Feeder *feeder, GstAppSrc *source, GstBuffer *frame) {
    uint64_t losses = frame_queue_loss_count(feeder->queue);
    if (losses != feeder->losses)
        threading_note_loss(&feeder->threading, usec_now());
    feeder->losses = losses;
    reopen_if_needed(feeder, source, frame);

    Threads threads = feeder->threading.current;
    feeder->held = threads.by_frames ? threads.threads - 1 : 0;
    feeder->cost = (FrameCost){(Usec)GST_TIME_AS_USECONDS(GST_BUFFER_DTS(frame)), usec_of_thread(),
                               usec_now(), feeder->cost.all_work};
    feeder->is_decoding = true;
}

/* Frame threads give a picture out only for a later frame, and a still screen sends none. An end of
 * sequence counts as one, and unlike draining it leaves the references alone. */
static GstBuffer *stand_in_for_frame(Feeder *feeder) {
    static const uint8_t end_of_sequence[] = {0, 0, 0, 1, 10};
    GstBuffer *unit = gst_buffer_new_memdup(end_of_sequence, sizeof end_of_sequence);
    GST_BUFFER_FLAG_SET(unit, GST_BUFFER_FLAG_DELTA_UNIT | GST_BUFFER_FLAG_DECODE_ONLY);
    feeder->held--;
    return unit;
}

static void on_need_frame(GstAppSrc *source, guint length, void *data) {
    Feeder *feeder = data;
    if (feeder->is_decoding)
        note_cost(feeder);
    Usec time_in_decoder = feeder->callbacks.wait(feeder->callbacks.data);
    GstBuffer *frame = frame_queue_pop(
        feeder->queue, feeder->held ? feeder->cost.waiting + STILL_AFTER : USEC_NEVER,
        time_in_decoder);
    if (frame) {
        frame = gst_buffer_make_writable(frame);
        if (feeder->decoder)
            prepare_decoder(feeder, source, frame);
        feeder->callbacks.note(feeder->callbacks.data, frame);
    } else if (feeder->held) {
        frame = stand_in_for_frame(feeder);
    }
    if (frame)
        gst_app_src_push_buffer(source, frame);
}

void feeder_init(Feeder *feeder, Pipeline *pipeline, FrameQueue *queue,
                 const FeederCallbacks *callbacks) {
    GstElement *decoder = pipeline_find(pipeline, "decoder");
    *feeder = (Feeder){.queue = queue,
                       .callbacks = *callbacks,
                       .decoder = element_is(decoder, "avdec_h264") ? decoder : NULL,
                       .threading = {.cores = g_get_num_processors()},
                       .cost = {.all_work = usec_of_processor()}};
    gst_app_src_set_callbacks(GST_APP_SRC(pipeline_find(pipeline, "source")),
                              &(GstAppSrcCallbacks){.need_data = on_need_frame}, feeder, NULL);
}
