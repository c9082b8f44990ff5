/* A pipeline with a sound device in it, which the sound worker opens and closes. Call these
 * functions on the main thread, unless one says otherwise. */
#pragma once

#include "base/failure.h"
#include "player/pipeline/pipeline.h"

/* A Bluetooth speaker may take some seconds to wake. */
#define SOUND_DEVICE_PATIENCE SECONDS(4)

typedef struct SoundDevice SoundDevice;

typedef struct {
    /* On the worker's thread: fills the pipeline and sets it playing. */
    bool (*open)(SoundDevice *device, Pipeline *pipeline, void *state, GError **error);
    /* On the worker's thread, after the pipeline has stopped. */
    void (*free)(void *state);

    /* Gets NULL once it plays. FAILURE_SOUND_STALLED may come before that, or before another. */
    void (*opened)(void *owner, const Failure *failure);
    MessageCallback message;
} SoundDeviceCalls;

/* The device owns `state`, which lasts as long as the pipeline's threads. */
SoundDevice *sound_device_open(const SoundDeviceCalls *calls, void *state, void *owner);
/* Returns at once, and no thread gets the owner afterwards. */
void sound_device_close(SoundDevice *device);
/* NULL unless it has opened. */
Pipeline *sound_device_pipeline(SoundDevice *device);

/* For the pipeline's threads, which must not wait for the device in between. The owner is NULL once
 * the device is being closed. */
void *sound_device_lock_owner(SoundDevice *device);
void sound_device_unlock_owner(SoundDevice *device);
