/* The audio sink pulls an unbroken stream at its own clock's pace, as from a file, so it never has
 * to skip or resample whatever its latency; lib/playout/sound-buffer.c decides what goes into that
 * stream. A sink that keeps no time, such as a file, just gets the samples as they come. */
#include "player/audio/audio-output.h"

#include <gst/app/gstappsrc.h>
#include <gst/audio/audio.h>

#include "base/log.h"
#include "lib/playout/sound-buffer.h"
#include "player/audio/channel-picker.h"
#include "player/audio/sound-device.h"

/* It is silent until the main thread has given it the volume. */
#define HEAD \
    "appsrc name=source format=time max-bytes=2000000 leaky-type=downstream ! volume name=volume " \
    "mute=true ! audioconvert dithering=none ! audioresample"

#define BLOCKS_PER_SECOND 200
/* The device's buffer is doubled whenever it has run dry twice within UNDERRUN_MEMORY. */
#define MIN_DEVICE_BUFFER MSEC(20)
#define MAX_DEVICE_BUFFER MSEC(80)
#define DEVICE_PERIODS 4
#define UNDERRUN_MEMORY SECONDS(30)
/* A device's clock is unsteady for this long after it starts or has run dry. */
#define SETTLING_TIME SECONDS(1)
#define REVIEW_INTERVAL SECONDS(1)
/* More than comes while an output opens. */
#define MAX_EARLY_SAMPLES 512

/* One opening of the output. The sound worker fills it in, and the main thread reads it afterwards.
 */
typedef struct {
    SoundWish wish;
    Usec device_buffer; /* to ask for */
    SoundDevice *device;
    Pipeline *pipeline;
    SoundTarget target;
    GstAudioBaseSink *tuned_sink; /* that has been given that buffer, or NULL */
    bool is_paced;

    /* Only the pulling thread uses these. */
    GstClockTime position; /* of the next block */
    Usec last_lead, settled_at, last_underrun;
} Opening;

struct AudioOutput {
    const SoundWish *wish;
    ChannelChoice channels;
    Schedule *schedule;
    const Reporter *reporter;
    SoundDevice *device; /* or NULL */
    Opening *opening;    /* the device owns it */
    Timer review;
    bool failure_reported;
    double volume;
    bool mute;
    Usec device_buffer;

    GMutex lock; /* guards the fields below */
    bool is_opening;
    GQueue early_samples; /* meanwhile, in case the sink turns out to keep no time */
    GstAppSrc *unpaced_source;
    Usec pulled_at;
    GstCaps *caps;
    SoundBuffer buffer;
    uint64_t earlier_gaps;
    unsigned missing_channels;
};

/* Returns whether the sink keeps time. */
static bool tune_sink(Opening *opening, GstElement *bin) {
    g_autoptr(GPtrArray) elements = bin_list_elements(bin);
    bool keeps_time = false;
    for (unsigned i = 0; i < elements->len; i++) {
        GstElement *element = elements->pdata[i];
        if (GST_IS_AUDIO_BASE_SINK(element)) {
            const GParamSpec *size =
                g_object_class_find_property(G_OBJECT_GET_CLASS(element), "buffer-time");
            bool untouched = GST_AUDIO_BASE_SINK(element)->buffer_time ==
                             (guint64)G_PARAM_SPEC_INT64(size)->default_value;
            if (untouched) {
                g_object_set(element, "buffer-time", opening->device_buffer, "latency-time",
                             opening->device_buffer / DEVICE_PERIODS, NULL);
                opening->tuned_sink = GST_AUDIO_BASE_SINK(element);
            }
            g_object_set(element, "sync", TRUE, NULL);
        }
        keeps_time |= GST_IS_BASE_SINK(element) && gst_base_sink_get_sync(GST_BASE_SINK(element));
    }
    return keeps_time;
}

/* How long until the block at the position is heard. Until the sink's clock runs, it stands at
 * zero. Reading that clock may wait for the sound server. */
static Usec find_lead(const Opening *opening, GstElement *source) {
    GstClockTime running = gst_element_get_current_running_time(source);
    if (!GST_CLOCK_TIME_IS_VALID(running))
        running = 0;
    return GST_CLOCK_DIFF(running, opening->position) / GST_USECOND;
}

/* A sound server or a driver may have chosen another size than was asked for. */
static Usec actual_buffer(const GstAudioBaseSink *sink) {
    const GstAudioRingBufferSpec *spec = &sink->ringbuffer->spec;
    return SECONDS((Usec)spec->segtotal * spec->segsize) / MAX(spec->info.bpf * spec->info.rate, 1);
}

/* The sink's buffer was full when it took the last block, so a lead that has shrunk by as much
 * means that it has run dry. */
static void watch_for_underruns(Opening *opening, Usec lead, Usec now) {
    Usec shrinkage = opening->last_lead - lead;
    opening->last_lead = lead;
    if (!opening->tuned_sink || opening->position == 0 || now < opening->settled_at ||
        shrinkage < actual_buffer(opening->tuned_sink))
        return;
    if (opening->last_underrun && now - opening->last_underrun < UNDERRUN_MEMORY)
        pipeline_post(opening->pipeline, gst_structure_new_empty("underruns"));
    opening->last_underrun = now;
    opening->settled_at = now + SETTLING_TIME;
}

static GstSample *read_block(AudioOutput *audio, GstClockTime position, Usec lead, Usec now) {
    Usec pts = schedule_sound_for(audio->schedule, now + lead, now);
    LOCK_BLOCK(&audio->lock);
    audio->pulled_at = now;
    SoundBuffer *buffer = &audio->buffer;
    size_t frames = buffer->rate / BLOCKS_PER_SECOND;
    int16_t *samples = g_new(int16_t, frames * buffer->channels);
    sound_buffer_read(buffer, samples, frames, pts);
    g_autoptr(GstBuffer) block =
        gst_buffer_new_wrapped(samples, frames * buffer->channels * sizeof *samples);
    GST_BUFFER_PTS(block) = position;
    GST_BUFFER_DURATION(block) = gst_util_uint64_scale(frames, GST_SECOND, buffer->rate);
    return gst_sample_new(block, audio->caps, NULL, NULL);
}

static void on_need_block(GstAppSrc *source, guint length, void *data) {
    Opening *opening = data;
    Usec lead = find_lead(opening, GST_ELEMENT(source));
    Usec now = usec_now();
    watch_for_underruns(opening, lead, now);
    AudioOutput *audio = sound_device_lock_owner(opening->device);
    g_autoptr(GstSample) sample = audio ? read_block(audio, opening->position, lead, now) : NULL;
    sound_device_unlock_owner(opening->device);
    if (!sample)
        return;
    opening->position += GST_BUFFER_DURATION(gst_sample_get_buffer(sample));
    gst_app_src_push_sample(source, sample);
}

static bool open_output(SoundDevice *device, Pipeline *pipeline, void *state, GError **error) {
    Opening *opening = state;
    opening->device = device;
    opening->pipeline = pipeline;
    if (!sound_target_find(&opening->target, &opening->wish, error))
        return false;
    GstElement *head = pipeline_append(pipeline, NULL, HEAD, error);
    GstElement *bin = head ? pipeline_append(pipeline, head, opening->target.sink, error) : NULL;
    if (!bin || !pipeline_set_state(pipeline, GST_STATE_READY, error))
        return false;
    sound_target_prepare(&opening->target);

    opening->settled_at = usec_now() + SETTLING_TIME;
    opening->is_paced = tune_sink(opening, bin);
    if (opening->is_paced)
        gst_app_src_set_callbacks(GST_APP_SRC(pipeline_find(pipeline, "source")),
                                  &(GstAppSrcCallbacks){.need_data = on_need_block}, opening, NULL);
    return pipeline_set_state(pipeline, GST_STATE_PLAYING, error);
}

static void free_opening(void *state) {
    Opening *opening = state;
    sound_target_clear(&opening->target);
    g_free(opening);
}

static void apply_volume(const AudioOutput *audio) {
    if (audio_output_is_open(audio))
        g_object_set(pipeline_find(audio->opening->pipeline, "volume"), "volume",
                     audio->volume * audio->volume * audio->volume, "mute", audio->mute, NULL);
}

static void set_route(AudioOutput *audio, bool is_opening, GstAppSrc *unpaced_source) {
    LOCK_BLOCK(&audio->lock);
    audio->is_opening = is_opening;
    audio->unpaced_source = unpaced_source;
    audio->pulled_at = usec_now();
    for (const GList *each = audio->early_samples.head; each && unpaced_source; each = each->next)
        gst_app_src_push_sample(unpaced_source, each->data);
    g_queue_clear_full(&audio->early_samples, (GDestroyNotify)gst_sample_unref);
}

static void close_output(AudioOutput *audio) {
    set_route(audio, false, NULL);
    g_clear_pointer(&audio->device, sound_device_close);
    audio->opening = NULL;
}

static void report_once(AudioOutput *audio, const Failure *failure) {
    if (!audio->failure_reported)
        report(audio->reporter, REPORT_WARNING, failure);
    audio->failure_reported = true;
}

static void fail(AudioOutput *audio, const Failure *failure) {
    close_output(audio);
    report_once(audio, failure);
    timer_set(&audio->review, usec_now() + REVIEW_INTERVAL);
}

static void on_opened(void *data, const Failure *failure) {
    AudioOutput *audio = data;
    if (failure) {
        /* Another attempt would only wait behind one that has stalled. */
        (failure->code == FAILURE_SOUND_STALLED ? report_once : fail)(audio, failure);
        return;
    }
    const Opening *opening = audio->opening;
    apply_volume(audio);
    set_route(audio, false,
              opening->is_paced ? NULL : GST_APP_SRC(pipeline_find(opening->pipeline, "source")));
    log_write(audio->failure_reported ? LOG_INFO : LOG_DEBUG, "sound: playing on %s",
              opening->target.description);
    audio->failure_reported = false;
    timer_set(&audio->review, usec_now() + REVIEW_INTERVAL);
}

static void start(AudioOutput *audio);

static void on_message(void *data, GstMessage *message) {
    AudioOutput *audio = data;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
        g_autofree char *cause = message_describe_error(message);
        fail(audio, FAILURE(FAILURE_SOUND_OTHER, cause));
    } else if (audio->device_buffer < MAX_DEVICE_BUFFER) {
        audio->device_buffer *= 2;
        log_info("the sound output keeps running dry, so its buffer grows to %d ms",
                 (int)(audio->device_buffer / MSEC(1)));
        start(audio);
    }
}

static void start(AudioOutput *audio) {
    static const SoundDeviceCalls calls = {
        .open = open_output, .free = free_opening, .opened = on_opened, .message = on_message};
    close_output(audio);
    timer_set(&audio->review, USEC_NEVER);
    audio_output_realign(audio);
    set_route(audio, true, NULL);
    audio->opening = g_new(Opening, 1);
    *audio->opening = (Opening){.wish = *audio->wish, .device_buffer = audio->device_buffer};
    audio->device = sound_device_open(&calls, audio->opening, audio);
}

static bool has_stalled(AudioOutput *audio) {
    LOCK_BLOCK(&audio->lock);
    return !audio->unpaced_source && usec_now() - audio->pulled_at > SOUND_DEVICE_PATIENCE;
}

static bool is_outdated(const Opening *opening, const SoundWish *wish) {
    return !g_str_equal(opening->wish.sink, wish->sink) ||
           !g_str_equal(opening->wish.output, wish->output) ||
           (opening->is_paced && opening->wish.mode_sets != wish->mode_sets) ||
           sound_target_is_outdated(&opening->target, wish);
}

/* A card learns of its screen some time after that is plugged in or woken, so the cards are read
 * again and again. */
static void review(void *data) {
    AudioOutput *audio = data;
    if (!audio->device || is_outdated(audio->opening, audio->wish))
        start(audio);
    else if (has_stalled(audio))
        fail(audio, FAILURE(FAILURE_SOUND_STALLED));
    else
        timer_set(&audio->review, usec_now() + REVIEW_INTERVAL);
}

static void set_format(AudioOutput *audio, const GstAudioInfo *format) {
    audio->earlier_gaps += audio->buffer.gaps;
    sound_buffer_deinit(&audio->buffer);
    sound_buffer_init(&audio->buffer, (unsigned)format->rate, (unsigned)format->channels);
    audio->buffer.is_strict = schedule_is_in_multiroom(audio->schedule);
    gst_clear_caps(&audio->caps);
    audio->caps = gst_audio_info_to_caps(format);
}

AudioOutput *audio_output_new(const SoundWish *wish, const ChannelChoice *channels,
                              Schedule *schedule, const Reporter *reporter) {
    AudioOutput *audio = g_new(AudioOutput, 1);
    *audio = (AudioOutput){.wish = wish,
                           .channels = *channels,
                           .schedule = schedule,
                           .reporter = reporter,
                           .volume = 1,
                           .device_buffer = MIN_DEVICE_BUFFER};
    g_mutex_init(&audio->lock);
    timer_init(&audio->review, review, audio);

    /* What nearly every source sends, so the device is already running when the sound begins. */
    GstAudioInfo usual;
    gst_audio_info_set_format(&usual, GST_AUDIO_FORMAT_S16, 48000, 2, NULL);
    set_format(audio, &usual);
    start(audio);
    return audio;
}

void audio_output_free(AudioOutput *audio) {
    close_output(audio);
    timer_deinit(&audio->review);
    sound_buffer_deinit(&audio->buffer);
    gst_caps_unref(audio->caps);
    g_mutex_clear(&audio->lock);
    g_free(audio);
}

void audio_output_write(AudioOutput *audio, GstSample *all) {
    unsigned missing = 0;
    g_autoptr(GstSample) sample = channel_picker_apply(&audio->channels, all, &missing);
    GstBuffer *block = sample ? gst_sample_get_buffer(sample) : NULL;
    GstAudioInfo format;
    if (!block || !GST_BUFFER_PTS_IS_VALID(block) ||
        !gst_audio_info_from_caps(&format, gst_sample_get_caps(sample)))
        return;

    LOCK_BLOCK(&audio->lock);
    audio->missing_channels = missing;
    if (audio->unpaced_source) {
        gst_app_src_push_sample(audio->unpaced_source, sample);
        return;
    }
    if (audio->is_opening && audio->early_samples.length < MAX_EARLY_SAMPLES)
        g_queue_push_tail(&audio->early_samples, gst_sample_copy(sample));
    if ((unsigned)format.rate != audio->buffer.rate ||
        (unsigned)format.channels != audio->buffer.channels)
        set_format(audio, &format);

    Usec pts = (Usec)GST_TIME_AS_USECONDS(GST_BUFFER_PTS(block));
    schedule_add_sound(audio->schedule, pts, usec_now());
    GstMapInfo map;
    if (gst_buffer_map(block, &map, GST_MAP_READ)) {
        sound_buffer_write(&audio->buffer, (const void *)map.data, map.size / (size_t)format.bpf,
                           pts, GST_BUFFER_IS_DISCONT(block));
        gst_buffer_unmap(block, &map);
    }
}

void audio_output_set_volume(AudioOutput *audio, double volume, bool mute) {
    audio->volume = volume;
    audio->mute = mute;
    apply_volume(audio);
}

void audio_output_realign(AudioOutput *audio) {
    LOCK_BLOCK(&audio->lock);
    audio->buffer.is_strict = schedule_is_in_multiroom(audio->schedule);
    sound_buffer_realign(&audio->buffer);
}

bool audio_output_is_open(const AudioOutput *audio) {
    return audio->device && sound_device_pipeline(audio->device);
}

uint64_t audio_output_gap_count(AudioOutput *audio) {
    LOCK_BLOCK(&audio->lock);
    return audio->earlier_gaps + audio->buffer.gaps;
}

unsigned audio_output_missing_channels(AudioOutput *audio) {
    LOCK_BLOCK(&audio->lock);
    return audio->missing_channels;
}
