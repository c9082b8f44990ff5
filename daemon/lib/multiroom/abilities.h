/* What a multiroom member can play, or several together. The leader's offer follows from it. */
#pragma once

#include "lib/rtsp/audio-format.h"
#include "lib/rtsp/video-format.h"

/* All zero plays nothing. As a limit, a zero does not limit. It has no padding. */
typedef struct {
    unsigned audio_codecs; /* a bit for each WfdAudioCodec; 0 without sound */
    unsigned channels;     /* that it has a use for */

    unsigned profiles; /* of H.264; 0 without a picture */
    unsigned takes_h265, draws_pointer;
    WfdMode screen, limit;
    unsigned macroblocks[WFD_VIDEO_CODECS], kilobits; /* a second, at most */

    unsigned plays_centre; /* by itself or mixed down */
} Abilities;

/* The result can be decoded by all, and has the channels and the size for the one that can use
 * most. A member that shares no codec with the group has no say in that. */
void abilities_merge(Abilities *group, const Abilities *member);
