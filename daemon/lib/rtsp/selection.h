/* The formats and options that the source selects in M4 and later SET_PARAMETER requests. */
#pragma once

#include "base/latency-mode.h"
#include "lib/rtsp/audio-format.h"
#include "lib/rtsp/video-format.h"
#include "lib/uibc/capability.h"
#include "lib/uibc/extension.h"

#define WFD_MAX_URL_SIZE 1024

/* What the source has chosen so far. A plain value, which may be copied. */
typedef struct {
    bool takes_release2; /* it was offered; otherwise its lines are ignored */
    bool takes_tcp, is_over_tcp;
    bool made; /* a format or the URL has been set */
    bool names_video, declines_video;
    WfdVideoFormats video;
    WfdAudioFormat audio;
    LatencyMode latency;
    UibcCapability input;
    bool takes_forwarded;
    VoiceCodec voice;
    bool input_suspended;           /* by the source, with M15 */
    char url[WFD_MAX_URL_SIZE + 1]; /* visible ASCII; only ever echoed, never dialled */
} WfdSelection;

/* Applies the lines of a SET_PARAMETER; what they leave out stays. If any cannot be accepted,
 * nothing changes, their names and codes are appended to refusals, and the result is false. */
bool wfd_selection_update(WfdSelection *selection, const GPtrArray *params, GString *refusals);
/* Takes a value of wfd_uibc_capability. One that names no port keeps the last. */
void wfd_selection_set_input(WfdSelection *selection, const char *value);
