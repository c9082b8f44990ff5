/* Reads the PAT and the PMT, which say which PID carries which stream. */
#pragma once

#include "lib/media/ts-packet.h"
#include "lib/rtsp/audio-format.h"
#include "lib/rtsp/video-format.h"

#define PSI_MAX_SECTION_SIZE 1024

enum {
    STREAM_TYPE_AAC = 0x0f,
    STREAM_TYPE_H264 = 0x1b,
    STREAM_TYPE_H265 = 0x24,
    STREAM_TYPE_AC3 = 0x81,
    STREAM_TYPE_LPCM = 0x83,
};

/* The streams of the program. A PID of TS_PID_NULL means that there is no such stream. */
typedef struct {
    uint16_t pcr_pid, video_pid, audio_pid;
    WfdVideoCodec video_codec;
    WfdAudioCodec audio_codec;
    uint8_t unsupported_video, unsupported_audio; /* a stream type in place of ours, or 0 */
    bool announces_hdcp;
} Program;

/* Joins the packets of one PID into sections. Zero is the initial state. */
typedef struct {
    uint8_t data[PSI_MAX_SECTION_SIZE];
    size_t size;
    bool open;
} SectionReader;

/* Receives each whole section; returns false if it is malformed. */
typedef bool (*SectionCallback)(void *data, const uint8_t *section, size_t size);

/* Returns false if the packet ended a section that is too long, damaged or malformed. */
bool section_reader_add(SectionReader *reader, const TsPacket *packet, SectionCallback callback,
                        void *data);

/* Both take a section from the reader, and leave the result alone if it is of another table or not
 * yet in force. */
bool psi_parse_pat(const uint8_t *section, size_t size, uint16_t *pmt_pid);
bool psi_parse_pmt(const uint8_t *section, size_t size, Program *program);

Program program_empty(void);
uint32_t psi_crc(const uint8_t *data, size_t size);
