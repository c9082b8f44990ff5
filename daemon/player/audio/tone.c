#include "player/audio/tone.h"

#include "player/playback/pipeline.h"

/* A television may swallow the first second after silence. */
#define LENGTH SECONDS(2)
#define SOURCE \
    "audiotestsrc is-live=true freq=440 volume=0.3 ! audio/x-raw,rate=48000,channels=2 ! " \
    "audioconvert ! audioresample"

struct Tone {
    ToneCallback callback;
    void *data;
    const SoundWish *wish;
    Pipeline pipeline;
    Timer begin, end;
    Failure failure;
};

static void end(void *data) {
    Tone *tone = data;
    Failure failure = tone->failure;
    pipeline_deinit(&tone->pipeline);
    tone->callback(tone->data, failure_if_any(&failure));
}

static void on_message(void *data, GstMessage *message) {
    Tone *tone = data;
    g_autofree char *cause = message_describe_error(message);
    if (!tone->failure.code)
        tone->failure = *FAILURE(FAILURE_SOUND_OTHER, cause);
    timer_set(&tone->end, 0);
}

static bool start(Tone *tone, GError **error) {
    g_auto(SoundTarget) target = {0};
    if (!sound_target_find(&target, tone->wish, error))
        return false;
    sound_target_prepare(&target);
    GstElement *source = pipeline_append(&tone->pipeline, NULL, SOURCE, error);
    return source && pipeline_append(&tone->pipeline, source, target.sink, error) &&
           pipeline_set_state(&tone->pipeline, GST_STATE_PLAYING, error);
}

static void begin(void *data) {
    Tone *tone = data;
    g_autoptr(GError) error = NULL;
    if (!start(tone, &error))
        tone->failure = failure_from_error(error, FAILURE_SOUND_OTHER);
    timer_set(&tone->end, error ? 0 : usec_now() + LENGTH);
}

Tone *tone_new(const SoundWish *wish, Usec wait, ToneCallback callback, void *data) {
    Tone *tone = g_new(Tone, 1);
    *tone = (Tone){callback, data, wish};
    pipeline_init(&tone->pipeline, on_message, tone);
    timer_init(&tone->begin, begin, tone);
    timer_init(&tone->end, end, tone);
    timer_set(&tone->begin, usec_now() + wait);
    return tone;
}

void tone_free(Tone *tone) {
    pipeline_deinit(&tone->pipeline);
    timer_deinit(&tone->begin);
    timer_deinit(&tone->end);
    g_free(tone);
}
