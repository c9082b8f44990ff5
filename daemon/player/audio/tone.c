#include "player/audio/tone.h"

#include "player/audio/sound-device.h"

/* A television may swallow the first second after silence. */
#define LENGTH SECONDS(2)
#define SOURCE \
    "audiotestsrc is-live=true freq=440 volume=0.3 ! audio/x-raw,rate=48000,channels=2 ! " \
    "audioconvert ! audioresample"

struct Tone {
    ToneCallback callback;
    void *data;
    const SoundWish *wish;
    SoundDevice *device; /* or NULL */
    Timer begin, end;
    Failure failure;
};

static void end(void *data) {
    Tone *tone = data;
    Failure failure = tone->failure;
    g_clear_pointer(&tone->device, sound_device_close);
    tone->callback(tone->data, failure_if_any(&failure));
}

static void on_opened(void *data, const Failure *failure) {
    Tone *tone = data;
    if (failure && !tone->failure.code)
        tone->failure = *failure;
    timer_set(&tone->end, tone->failure.code ? 0 : usec_now() + LENGTH);
}

static void on_message(void *data, GstMessage *message) {
    g_autofree char *cause = message_describe_error(message);
    on_opened(data, FAILURE(FAILURE_SOUND_OTHER, cause));
}

static bool open_output(SoundDevice *device, Pipeline *pipeline, void *wish, GError **error) {
    g_auto(SoundTarget) target = {0};
    if (!sound_target_find(&target, wish, error))
        return false;
    sound_target_prepare(&target);
    GstElement *source = pipeline_append(pipeline, NULL, SOURCE, error);
    return source && pipeline_append(pipeline, source, target.sink, error) &&
           pipeline_set_state(pipeline, GST_STATE_PLAYING, error);
}

static void begin(void *data) {
    static const SoundDeviceCalls calls = {
        .open = open_output, .free = g_free, .opened = on_opened, .message = on_message};
    Tone *tone = data;
    SoundWish wish = *tone->wish;
    tone->device = sound_device_open(&calls, g_memdup2(&wish, sizeof wish), tone);
}

Tone *tone_new(const SoundWish *wish, Usec wait, ToneCallback callback, void *data) {
    Tone *tone = g_new(Tone, 1);
    *tone = (Tone){.callback = callback, .data = data, .wish = wish};
    timer_init(&tone->begin, begin, tone);
    timer_init(&tone->end, end, tone);
    timer_set(&tone->begin, usec_now() + wait);
    return tone;
}

void tone_free(Tone *tone) {
    g_clear_pointer(&tone->device, sound_device_close);
    timer_deinit(&tone->begin);
    timer_deinit(&tone->end);
    g_free(tone);
}
