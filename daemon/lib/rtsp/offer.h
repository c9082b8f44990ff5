/* The sink's capabilities, and its answers to the source's M3 request. */
#pragma once

#include "lib/rtsp/audio-format.h"
#include "lib/rtsp/video-format.h"
#include "lib/uibc/extension.h"

/* Of a pointer that the sink offers to draw. */
#define CURSOR_MAX_SIDE 256

#define WFD_DIAGNOSTICS "microsoft_diagnostics_capability"
#define WFD_RTCP "microsoft_rtcp_capability"
#define WFD_FORMAT_CHANGE "microsoft_format_change_capability"
#define WFD_LATENCY "microsoft_latency_management_capability"
#define WFD_CURSOR "microsoft_cursor"
#define WFD_MAX_BITRATE "microsoft_max_bitrate"

#define WFD_MAX_EDID_SIZE 1024
#define WFD_MAX_NAME_SIZE 64

/* What the sink tells a source about itself. A plain value, which may be copied. */
typedef struct {
    char name[WFD_MAX_NAME_SIZE + 1]; /* UTF-8 on one line */
    WfdVideoFormats video;
    bool release2;
    WfdVideoFormats h265; /* in release 2 */
    unsigned max_kilobits;
    WfdAudioFormats audio;
    WfdMode screen;     /* all zero if unknown */
    char connector[32]; /* the output's name, such as HDMI-A-1; empty if unknown */
    uint8_t edid[WFD_MAX_EDID_SIZE];
    size_t edid_size;
    bool source_sets_latency;
    uint16_t rtp_port;
    bool takes_tcp;     /* for RTP, on the same port */
    bool asks_for_tcp;  /* and does not just accept it */
    bool asks_again;    /* for lost packets, with RTCP NACKs */
    uint16_t rtcp_port; /* or 0 */
    bool draws_cursor;
    uint16_t cursor_port;
    unsigned input_devices; /* a UIBC_BIT for each */
    bool has_voice;
    ForwardedDevices forwarded;
} WfdOffer;

/* The value for one name of an M3 request: "none" for any that the sink does not know. The caller
 * frees it. */
char *wfd_offer_answer(const WfdOffer *offer, const char *name);
bool wfd_offer_has_mode(const WfdOffer *offer, WfdVideoCodec codec, WfdMode mode);
