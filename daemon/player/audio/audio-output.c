/* The audio sink pulls an unbroken stream at its own clock's pace, as from a file, so it never has
 * to skip or resample whatever its latency; lib/playout/sound-buffer.c decides what goes into that
 * stream. A sink that keeps no time, such as a file, just gets the samples as they come. */
#include "player/audio/audio-output.h"

#include <gst/app/gstappsrc.h>
#include <gst/audio/audio.h>

#include "base/log.h"
#include "lib/playout/sound-buffer.h"
#include "player/audio/channel-picker.h"
#include "player/playback/pipeline.h"

#define HEAD \
    "appsrc name=source format=time max-bytes=2000000 leaky-type=downstream ! volume name=volume " \
    "! " \
    "audioconvert dithering=none ! audioresample"

#define BLOCKS_PER_SECOND 200
/* The device's buffer is doubled whenever it has run dry twice within UNDERRUN_MEMORY. */
#define MIN_DEVICE_BUFFER MSEC(20)
#define MAX_DEVICE_BUFFER MSEC(80)
#define DEVICE_PERIODS 4
#define UNDERRUN_MEMORY SECONDS(30)
/* A device's clock is unsteady for this long after it starts or has run dry. */
#define SETTLING_TIME SECONDS(1)
#define REVIEW_INTERVAL SECONDS(1)

struct AudioOutput {
    const SoundWish *wish;
    SoundTarget target;
    ChannelChoice channels;
    Schedule *schedule;
    const Reporter *reporter;
    Pipeline pipeline;
    Timer review;
    bool failure_reported;
    double volume;
    bool mute;
    Usec device_buffer;           /* to ask for */
    GstAudioBaseSink *tuned_sink; /* that has been given it, or NULL */

    /* Only the pulling thread uses these. */
    GstClockTime position; /* of the next block */
    Usec last_lead, settled_at, last_underrun;

    GMutex lock; /* guards the fields below */
    GstAppSrc *unpaced_source;
    GstCaps *caps;
    SoundBuffer buffer;
    uint64_t earlier_gaps;
    unsigned missing_channels;
};

/* Returns whether the sink keeps time. */
static bool tune_sink(AudioOutput *audio, GstElement *bin) {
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
                g_object_set(element, "buffer-time", audio->device_buffer, "latency-time",
                             audio->device_buffer / DEVICE_PERIODS, NULL);
                audio->tuned_sink = GST_AUDIO_BASE_SINK(element);
            }
            g_object_set(element, "sync", TRUE, NULL);
        }
        keeps_time |= GST_IS_BASE_SINK(element) && gst_base_sink_get_sync(GST_BASE_SINK(element));
    }
    return keeps_time;
}

/* When the block at the position will be heard. Until the sink's clock runs, it stands at zero. */
static Usec hearing_time(const AudioOutput *audio, GstElement *source, Usec now) {
    GstClockTime running = gst_element_get_current_running_time(source);
    if (!GST_CLOCK_TIME_IS_VALID(running))
        running = 0;
    return now + GST_CLOCK_DIFF(running, audio->position) / GST_USECOND;
}

/* A sound server or a driver may have chosen another size than was asked for. */
static Usec actual_buffer(const GstAudioBaseSink *sink) {
    const GstAudioRingBufferSpec *spec = &sink->ringbuffer->spec;
    return SECONDS((Usec)spec->segtotal * spec->segsize) / MAX(spec->info.bpf * spec->info.rate, 1);
}

/* The sink's buffer was full when it took the last block, so a lead that has shrunk by as much
 * means that it has run dry. */
static void watch_for_underruns(AudioOutput *audio, Usec lead, Usec now) {
    Usec shrinkage = audio->last_lead - lead;
    audio->last_lead = lead;
    if (!audio->tuned_sink || audio->position == 0 || now < audio->settled_at ||
        shrinkage < actual_buffer(audio->tuned_sink))
        return;
    if (audio->last_underrun && now - audio->last_underrun < UNDERRUN_MEMORY)
        pipeline_post(&audio->pipeline, gst_structure_new_empty("underruns"));
    audio->last_underrun = now;
    audio->settled_at = now + SETTLING_TIME;
}

static void on_need_block(GstAppSrc *source, guint length, void *data) {
    AudioOutput *audio = data;
    Usec now = usec_now();
    Usec heard_at = hearing_time(audio, GST_ELEMENT(source), now);
    Usec pts = schedule_sound_for(audio->schedule, heard_at, now);
    watch_for_underruns(audio, heard_at - now, now);

    g_mutex_lock(&audio->lock);
    SoundBuffer *buffer = &audio->buffer;
    size_t frames = buffer->rate / BLOCKS_PER_SECOND;
    int16_t *samples = g_new(int16_t, frames * buffer->channels);
    sound_buffer_read(buffer, samples, frames, pts);
    g_autoptr(GstBuffer) block =
        gst_buffer_new_wrapped(samples, frames * buffer->channels * sizeof *samples);
    GST_BUFFER_PTS(block) = audio->position;
    GST_BUFFER_DURATION(block) = gst_util_uint64_scale(frames, GST_SECOND, buffer->rate);
    g_autoptr(GstSample) sample = gst_sample_new(block, audio->caps, NULL, NULL);
    g_mutex_unlock(&audio->lock);

    audio->position += GST_BUFFER_DURATION(block);
    gst_app_src_push_sample(source, sample);
}

static void apply_volume(AudioOutput *audio) {
    GstElement *volume = audio->pipeline.element ? pipeline_find(&audio->pipeline, "volume") : NULL;
    if (volume)
        g_object_set(volume, "volume", audio->volume * audio->volume * audio->volume, "mute",
                     audio->mute, NULL);
}

static void set_unpaced_source(AudioOutput *audio, GstAppSrc *source) {
    LOCK_BLOCK(&audio->lock);
    audio->unpaced_source = source;
}

static void stop_pipeline(AudioOutput *audio) {
    set_unpaced_source(audio, NULL);
    pipeline_deinit(&audio->pipeline);
}

static void fail(AudioOutput *audio, Failure failure) {
    stop_pipeline(audio);
    if (!audio->failure_reported)
        report(audio->reporter, REPORT_WARNING, &failure);
    audio->failure_reported = true;
    timer_set(&audio->review, usec_now() + REVIEW_INTERVAL);
}

static void start(AudioOutput *audio);

static void on_message(void *data, GstMessage *message) {
    AudioOutput *audio = data;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
        g_autofree char *cause = message_describe_error(message);
        fail(audio, *FAILURE(FAILURE_SOUND_OTHER, cause));
    } else if (audio->device_buffer < MAX_DEVICE_BUFFER) {
        audio->device_buffer *= 2;
        log_info("the sound output keeps running dry, so its buffer grows to %d ms",
                 (int)(audio->device_buffer / MSEC(1)));
        start(audio);
    }
}

static bool start_pipeline(AudioOutput *audio, GError **error) {
    if (!sound_target_find(&audio->target, audio->wish, error))
        return false;
    pipeline_init(&audio->pipeline, on_message, audio);
    GstElement *head = pipeline_append(&audio->pipeline, NULL, HEAD, error);
    GstElement *bin =
        head ? pipeline_append(&audio->pipeline, head, audio->target.sink, error) : NULL;
    if (!bin || !pipeline_set_state(&audio->pipeline, GST_STATE_READY, error))
        return false;
    sound_target_prepare(&audio->target);

    GstAppSrc *source = GST_APP_SRC(pipeline_find(&audio->pipeline, "source"));
    audio->position = 0;
    audio->tuned_sink = NULL;
    audio->last_underrun = 0;
    audio->settled_at = usec_now() + SETTLING_TIME;
    apply_volume(audio);
    bool paced = tune_sink(audio, bin);
    if (paced)
        gst_app_src_set_callbacks(source, &(GstAppSrcCallbacks){.need_data = on_need_block}, audio,
                                  NULL);
    if (!pipeline_set_state(&audio->pipeline, GST_STATE_PLAYING, error))
        return false;
    set_unpaced_source(audio, paced ? NULL : source);
    return true;
}

static void start(AudioOutput *audio) {
    stop_pipeline(audio);
    audio_output_realign(audio);
    g_autoptr(GError) error = NULL;
    if (!start_pipeline(audio, &error)) {
        fail(audio, failure_from_error(error, FAILURE_SOUND_OTHER));
        return;
    }
    log_write(audio->failure_reported ? LOG_INFO : LOG_DEBUG, "sound: playing on %s",
              audio->target.description);
    audio->failure_reported = false;
    if (audio->target.channels)
        timer_set(&audio->review, usec_now() + REVIEW_INTERVAL);
}

/* A card learns of its screen some time after that is plugged in or woken, so the cards are read
 * again and again. */
static void review(void *data) {
    AudioOutput *audio = data;
    if (!audio_output_is_open(audio) || sound_target_is_outdated(&audio->target, audio->wish))
        start(audio);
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
    stop_pipeline(audio);
    timer_deinit(&audio->review);
    sound_target_clear(&audio->target);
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
    return audio->pipeline.element != NULL;
}

uint64_t audio_output_gap_count(AudioOutput *audio) {
    LOCK_BLOCK(&audio->lock);
    return audio->earlier_gaps + audio->buffer.gaps;
}

unsigned audio_output_missing_channels(AudioOutput *audio) {
    LOCK_BLOCK(&audio->lock);
    return audio->missing_channels;
}
