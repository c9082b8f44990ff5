/* The CRTC that feeds one connector, and its planes, driven by atomic commits. */
#pragma once

#include <xf86drmMode.h>

#include "player/picture/picture.h"

typedef struct {
    uint32_t id;
    GHashTable *properties; /* drmModePropertyRes by name */
} KmsObject;

typedef struct {
    KmsObject object;
    GArray *formats;   /* of DrmFormat */
    ColourSet colours; /* the kinds of YUV that it shows rightly */
    uint64_t zpos;
    bool is_on;
} KmsPlane;

/* What one plane is to show. */
typedef struct {
    KmsPlane *plane;
    uint32_t framebuffer;
    GstVideoRectangle from, to;
    unsigned rotation; /* clockwise */
    bool is_yuv;
    Colour colour;
} KmsPlaneState;

typedef struct KmsCrtc KmsCrtc;

/* NULL if the connector has none. The card must be in atomic mode. The first commit sets the mode.
 * `earlier` is the CRTC that it takes over from, or NULL. With one, the signal is switched off and
 * on even if the mode stays. */
KmsCrtc *kms_crtc_new(int card, uint32_t connector, const drmModeModeInfo *mode,
                      const KmsCrtc *earlier);
void kms_crtc_free(KmsCrtc *crtc);

KmsPlane *kms_crtc_primary(const KmsCrtc *crtc);
/* Of KmsPlane: the overlays above the primary plane, that itself, and the overlays below it. */
const GPtrArray *kms_crtc_planes(const KmsCrtc *crtc);

/* Whether the driver would show these, with our other planes off. */
bool kms_crtc_test(KmsCrtc *crtc, const KmsPlaneState *states, size_t count);
/* Shows them, and returns at the refresh from which they are on the screen. Returns a negative
 * errno on failure. */
int kms_crtc_commit(KmsCrtc *crtc, const KmsPlaneState *states, size_t count, bool *has_set_mode);
bool kms_crtc_has_screen(const KmsCrtc *crtc);
/* If we have taken the CRTC, this ends its signal and frees it of the connector. The next commit
 * sets the mode again. */
void kms_crtc_switch_off(KmsCrtc *crtc);
/* Puts back what was on the screen before the first commit, such as the text console. */
void kms_crtc_restore(KmsCrtc *crtc);
