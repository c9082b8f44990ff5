#include "player/speed/trial.h"

#include <gst/app/gstappsrc.h>

#include "base/cleanup.h"
#include "player/decode/decoder-chain.h"
#include "player/speed/clip.h"

/* The first pictures also pay for the decoder's buffers. */
#define WARM_UP_PICTURES 4
/* Several periods of a processor quota, which are 100 ms. */
#define DURATION MSEC(400)
#define TIME_LIMIT (20 * GST_SECOND)
#define FRAME_INTERVAL (GST_SECOND / 60)

typedef struct {
    Pipeline pipeline;
    WfdVideoCodec codec;
    unsigned fed;

    /* Used only by the thread that gives pictures out, until the pipeline has stopped. */
    unsigned decoded;
    Usec began, used_before;
    Trial result;
} Run;

static void on_need_frame(GstAppSrc *source, guint length, void *data) {
    Run *run = data;
    GstBuffer *frame = clip_frame(run->codec, run->fed);
    GST_BUFFER_PTS(frame) = GST_BUFFER_DTS(frame) = (GstClockTime)run->fed++ * FRAME_INTERVAL;
    gst_app_src_push_buffer(source, frame);
}

static GstPadProbeReturn on_decoded(GstPad *pad, GstPadProbeInfo *info, void *data) {
    Run *run = data;
    if (++run->decoded == WARM_UP_PICTURES) {
        run->began = usec_now();
        run->used_before = usec_of_processor();
    }
    Usec elapsed = usec_now() - run->began;
    if (run->decoded > WARM_UP_PICTURES && elapsed >= DURATION && run->result.busy == 0) {
        run->result =
            (Trial){(double)SECONDS(run->decoded - WARM_UP_PICTURES) / (double)elapsed,
                    (double)(usec_of_processor() - run->used_before + 1) / (double)elapsed};
        pipeline_post(&run->pipeline, gst_structure_new_empty("timed"));
    }
    return GST_PAD_PROBE_OK;
}

Trial trial_run(const char *decoder, WfdVideoCodec codec) {
    Run run = {.codec = codec};
    pipeline_init(&run.pipeline, NULL, NULL);
    GstElement *bin =
        decoder_chain_append(&run.pipeline, decoder, (StreamFormat){.codec = codec}, NULL);
    /* Unlike fakesink, it takes pictures with any layout, so the decoder copies none. */
    if (bin && pipeline_append(&run.pipeline, bin, "fakevideosink sync=false qos=false", NULL)) {
        g_autoptr(GstPad) decoded = gst_element_get_static_pad(bin, "src");
        gst_pad_add_probe(decoded, GST_PAD_PROBE_TYPE_BUFFER, on_decoded, &run, NULL);
        gst_app_src_set_callbacks(GST_APP_SRC(pipeline_find(&run.pipeline, "source")),
                                  &(GstAppSrcCallbacks){.need_data = on_need_frame}, &run, NULL);
        g_autoptr(GstMessage) end =
            pipeline_set_state(&run.pipeline, GST_STATE_PLAYING, NULL)
                ? gst_bus_timed_pop_filtered(run.pipeline.bus, TIME_LIMIT,
                                             GST_MESSAGE_APPLICATION | GST_MESSAGE_ERROR)
                : NULL;
    }
    pipeline_deinit(&run.pipeline);
    return run.result;
}
