#include "player/audio/sound-device.h"

#include "player/audio/sound-worker.h"

struct SoundDevice {
    SoundDeviceCalls calls;
    void *state;
    Pipeline pipeline;
    GError *error;
    SoundJob *opening; /* or NULL */

    GMutex lock; /* guards the owner against the pipeline's threads */
    void *owner;
};

static void open_now(void *data) {
    SoundDevice *device = data;
    pipeline_init(&device->pipeline, NULL, NULL);
    device->calls.open(device, &device->pipeline, device->state, &device->error);
}

static void on_opened(void *data) {
    SoundDevice *device = data;
    g_clear_pointer(&device->opening, sound_job_release);
    Failure failure =
        device->error ? failure_from_error(device->error, FAILURE_SOUND_OTHER) : (Failure){0};
    if (!failure.code)
        pipeline_listen(&device->pipeline, device->calls.message, device->owner);
    device->calls.opened(device->owner, failure_if_any(&failure));
}

static void on_stalled(void *data) {
    const SoundDevice *device = data;
    device->calls.opened(device->owner, FAILURE(FAILURE_SOUND_STALLED));
}

SoundDevice *sound_device_open(const SoundDeviceCalls *calls, void *state, void *owner) {
    static const SoundJobCalls opening = {
        .run = open_now, .finished = on_opened, .stalled = on_stalled};
    SoundDevice *device = g_new(SoundDevice, 1);
    *device = (SoundDevice){.calls = *calls, .state = state, .owner = owner};
    g_mutex_init(&device->lock);
    device->opening = sound_job_start(&opening, device, SOUND_DEVICE_PATIENCE, device);
    return device;
}

static void close_now(void *data) {
    SoundDevice *device = data;
    pipeline_deinit(&device->pipeline);
    device->calls.free(device->state);
    g_clear_error(&device->error);
    g_mutex_clear(&device->lock);
    g_free(device);
}

void sound_device_close(SoundDevice *device) {
    if (device->opening)
        sound_job_release(device->opening);
    else
        pipeline_unlisten(&device->pipeline);
    g_mutex_lock(&device->lock);
    device->owner = NULL;
    g_mutex_unlock(&device->lock);
    sound_worker_run(close_now, device);
}

Pipeline *sound_device_pipeline(SoundDevice *device) {
    return device->opening || device->error ? NULL : &device->pipeline;
}

void *sound_device_lock_owner(SoundDevice *device) {
    g_mutex_lock(&device->lock);
    return device->owner;
}

void sound_device_unlock_owner(SoundDevice *device) {
    g_mutex_unlock(&device->lock);
}
