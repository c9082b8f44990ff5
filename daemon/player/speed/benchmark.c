#include "player/speed/benchmark.h"

#include "player/decode/decoders.h"
#include "player/speed/clip.h"

#define WARM_UP_SECONDS 1
#define MEASURED_SECONDS 3
/* After each part, for the last picture to be shown. The frame queue drops any that is later. */
#define PAUSE MSEC(500)

struct Benchmark {
    Playback *playback;
    unsigned rate;
    BenchmarkCallback callback;
    void *data;
    Timer timer;
    GstCaps *caps;
    unsigned sent;
    Usec began, used_before; /* of the part that is running */
};

static int compare_times(const void *one, const void *other) {
    return (*(const Usec *)one > *(const Usec *)other) -
           (*(const Usec *)one < *(const Usec *)other);
}

static void finish(Benchmark *benchmark) {
    Usec used = usec_of_processor() - benchmark->used_before;
    VideoDecoder *video = playback_video(benchmark->playback);
    g_autoptr(GArray) delays = video ? video_decoder_take_delays(video) : NULL;
    if (!delays || delays->len == 0) {
        benchmark->callback(benchmark->data, NULL);
        return;
    }
    g_array_sort(delays, compare_times);
    benchmark->callback(benchmark->data,
                        &(BenchmarkResult){benchmark->rate, MEASURED_SECONDS * benchmark->rate,
                                           delays->len,
                                           g_array_index(delays, Usec, delays->len / 2),
                                           g_array_index(delays, Usec, delays->len * 95 / 100),
                                           (unsigned)(100 * used / SECONDS(MEASURED_SECONDS))});
}

static void send_frame(Benchmark *benchmark) {
    g_autoptr(GstBuffer) frame = clip_frame(WFD_H264, benchmark->sent++);
    Usec now = usec_now();
    GST_BUFFER_PTS(frame) = GST_BUFFER_DTS(frame) = (GstClockTime)now * GST_USECOND;
    frame_mark_arrival(frame, now, 0);
    g_autoptr(GstSample) sample = gst_sample_new(frame, benchmark->caps, NULL, NULL);
    playback_play(benchmark->playback, sample);
}

static void on_timer(void *data) {
    Benchmark *benchmark = data;
    unsigned first_measured = WARM_UP_SECONDS * benchmark->rate;
    unsigned total = first_measured + MEASURED_SECONDS * benchmark->rate;
    if (benchmark->sent == total) {
        finish(benchmark);
        return;
    }
    if (benchmark->sent == 0 || benchmark->sent == first_measured) {
        benchmark->began = usec_now();
        benchmark->used_before = usec_of_processor();
    }
    if (benchmark->sent == first_measured && playback_video(benchmark->playback))
        video_decoder_record_delays(playback_video(benchmark->playback));
    send_frame(benchmark);

    unsigned sent = benchmark->sent;
    unsigned in_part = sent > first_measured ? sent - first_measured : sent;
    timer_set(&benchmark->timer, sent == first_measured || sent == total
                                     ? usec_now() + PAUSE
                                     : benchmark->began + SECONDS(in_part) / benchmark->rate);
}

Benchmark *benchmark_new(Playback *playback, unsigned rate, BenchmarkCallback callback,
                         void *data) {
    Benchmark *benchmark = g_new(Benchmark, 1);
    *benchmark = (Benchmark){.playback = playback,
                             .rate = rate,
                             .callback = callback,
                             .data = data,
                             .caps = gst_caps_new_empty_simple(decoders_video_type(WFD_H264))};
    timer_init(&benchmark->timer, on_timer, benchmark);
    timer_set(&benchmark->timer, 0);
    return benchmark;
}

void benchmark_free(Benchmark *benchmark) {
    timer_deinit(&benchmark->timer);
    gst_caps_unref(benchmark->caps);
    g_free(benchmark);
}
