/* The value of wfd_uibc_capability: the input devices that a sink offers or a source selects. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    UIBC_GENERIC,
    UIBC_HIDC,
    UIBC_CATEGORIES,
} UibcCategory;

/* As numbered in a HIDC message. */
typedef enum {
    UIBC_KEYBOARD,
    UIBC_MOUSE,
    UIBC_SINGLE_TOUCH,
    UIBC_MULTI_TOUCH,
    UIBC_JOYSTICK,
    UIBC_CAMERA,
    UIBC_GESTURE,
    UIBC_REMOTE_CONTROL,
    UIBC_DEVICES,
} UibcDevice;

/* Sets of devices are masks of these. */
#define UIBC_BIT(device) (1U << (device))
#define UIBC_TOUCH_SCREEN (UIBC_BIT(UIBC_SINGLE_TOUCH) | UIBC_BIT(UIBC_MULTI_TOUCH))
#define UIBC_PATH_USB 1

extern const char *const uibc_device_names[UIBC_DEVICES];

/* A value of wfd_uibc_capability. All zero is "none". */
typedef struct {
    unsigned devices[UIBC_CATEGORIES];
    uint8_t paths[UIBC_DEVICES]; /* of the HIDC devices */
    uint16_t port;
} UibcCapability;

/* Those devices, in each category that can carry them. */
UibcCapability uibc_capability_for(unsigned devices);

/* Never fails, since input must not cost the picture: what is not understood is left out. */
UibcCapability uibc_capability_parse(const char *value);
char *uibc_capability_format(const UibcCapability *capability);
/* Whether they differ in the port at most. */
bool uibc_capability_same_devices(const UibcCapability *a, const UibcCapability *b);

static inline bool uibc_capability_has(const UibcCapability *capability, UibcCategory category,
                                       UibcDevice device) {
    return capability->devices[category] & UIBC_BIT(device);
}

static inline unsigned uibc_capability_devices(const UibcCapability *capability) {
    return capability->devices[UIBC_GENERIC] | capability->devices[UIBC_HIDC];
}
