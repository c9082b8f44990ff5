/* The tables that say which PID carries what (ISO 13818-1, 2.4.4). Sources differ in their PIDs, so
 * none is assumed. */
#include "lib/media/psi.h"

#include <string.h>

#include "base/bytes.h"

#define LENGTH_END 3 /* the section's length counts from here */
#define HEADER_SIZE 8
#define CRC_SIZE 4

enum {
    TABLE_PAT = 0x00,
    TABLE_PMT = 0x02,
    TABLE_FILLER = 0xff,
    DESCRIPTOR_REGISTRATION = 0x05,
    DESCRIPTOR_DVB_AC3 = 0x6a,
    STREAM_TYPE_PRIVATE = 0x06,
    STREAM_TYPE_GSTREAMER_LPCM = 0x8b, /* mpegtsmux can give LPCM no other */
};

uint32_t psi_crc(const uint8_t *data, size_t size) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        crc ^= (uint32_t)data[i] << 24;
        for (int bit = 0; bit < 8; bit++)
            crc = crc << 1 ^ (crc >> 31 ? 0x04c11db7U : 0);
    }
    return crc;
}

static size_t read_length(const uint8_t *at) {
    return bytes_read16(at) & 0x0fff;
}

static uint16_t read_pid(const uint8_t *at) {
    return bytes_read16(at) & 0x1fff;
}

static bool add_bytes(SectionReader *reader, const uint8_t *bytes, size_t count,
                      SectionCallback callback, void *data) {
    for (size_t i = 0; i < count && reader->open; i++) {
        reader->data[reader->size++] = bytes[i];
        if (reader->data[0] == TABLE_FILLER)
            reader->open = false;
        if (reader->size < LENGTH_END)
            continue;

        size_t size = LENGTH_END + read_length(reader->data + 1);
        bool possible = size >= HEADER_SIZE + CRC_SIZE && size <= PSI_MAX_SECTION_SIZE;
        if (possible && reader->size < size)
            continue;
        reader->size = 0;
        if (!possible || psi_crc(reader->data, size) != 0 || !callback(data, reader->data, size)) {
            reader->open = false;
            return false;
        }
        /* Padding after a section should be 0xff, but zeros are no table either. */
        reader->open = !bytes_all_are(bytes + i + 1, count - i - 1, 0);
    }
    return true;
}

bool section_reader_add(SectionReader *reader, const TsPacket *packet, SectionCallback callback,
                        void *data) {
    if (!packet->unit_start)
        return add_bytes(reader, packet->payload, packet->size, callback, data);

    size_t tail = packet->payload[0];
    if (1 + tail > packet->size)
        return false;
    bool good = add_bytes(reader, packet->payload + 1, tail, callback, data);
    reader->size = 0;
    reader->open = true;
    return add_bytes(reader, packet->payload + 1 + tail, packet->size - 1 - tail, callback, data) &&
           good;
}

static bool is_current(const uint8_t *section, uint8_t table) {
    return section[0] == table && section[5] & 1;
}

bool psi_parse_pat(const uint8_t *section, size_t size, uint16_t *pmt_pid) {
    if (!is_current(section, TABLE_PAT))
        return true;
    for (size_t at = HEADER_SIZE; at + 4 <= size - CRC_SIZE; at += 4) {
        /* Program 0 points to the network table. */
        if (bytes_read16(section + at) != 0) {
            *pmt_pid = read_pid(section + at + 2);
            return true;
        }
    }
    return false;
}

static bool has_descriptor(const uint8_t *list, size_t size, uint8_t tag, const char *opening) {
    size_t needed = strlen(opening);
    for (size_t at = 0; at + 2 <= size && at + 2 + list[at + 1] <= size; at += 2U + list[at + 1])
        if (list[at] == tag && list[at + 1] >= needed &&
            memcmp(list + at + 2, opening, needed) == 0)
            return true;
    return false;
}

static WfdAudioCodec audio_codec(uint8_t type, const uint8_t *descriptors, size_t size) {
    if (type == STREAM_TYPE_AAC)
        return WFD_AUDIO_AAC;
    if (type == STREAM_TYPE_LPCM || type == STREAM_TYPE_GSTREAMER_LPCM)
        return WFD_AUDIO_LPCM;
    if (type == STREAM_TYPE_AC3 ||
        (type == STREAM_TYPE_PRIVATE &&
         (has_descriptor(descriptors, size, DESCRIPTOR_DVB_AC3, "") ||
          has_descriptor(descriptors, size, DESCRIPTOR_REGISTRATION, "AC-3"))))
        return WFD_AUDIO_AC3;
    return WFD_AUDIO_NONE;
}

static void add_stream(Program *program, const uint8_t *entry, size_t descriptors_size) {
    /* MPEG-1, -2 and -4 video; MPEG audio, AAC in LATM and E-AC-3. */
    static const uint8_t other_video[] = {0x01, 0x02, 0x10};
    static const uint8_t other_audio[] = {0x03, 0x04, 0x11, 0x87};
    uint8_t type = entry[0];
    WfdAudioCodec codec = audio_codec(type, entry + 5, descriptors_size);

    bool has_video = program->video_pid != TS_PID_NULL;
    if ((type == STREAM_TYPE_H264 && (!has_video || program->video_codec == WFD_H265)) ||
        (type == STREAM_TYPE_H265 && !has_video)) {
        program->video_pid = read_pid(entry + 1);
        program->video_codec = type == STREAM_TYPE_H265 ? WFD_H265 : WFD_H264;
    } else if (codec != WFD_AUDIO_NONE && program->audio_pid == TS_PID_NULL) {
        program->audio_pid = read_pid(entry + 1);
        program->audio_codec = codec;
    } else if (memchr(other_video, type, sizeof other_video)) {
        program->unsupported_video = type;
    } else if (memchr(other_audio, type, sizeof other_audio)) {
        program->unsupported_audio = type;
    }
    if (has_descriptor(entry + 5, descriptors_size, DESCRIPTOR_REGISTRATION, "HDCP"))
        program->announces_hdcp = true;
}

Program program_empty(void) {
    return (Program){.pcr_pid = TS_PID_NULL, .video_pid = TS_PID_NULL, .audio_pid = TS_PID_NULL};
}

bool psi_parse_pmt(const uint8_t *section, size_t size, Program *program) {
    if (!is_current(section, TABLE_PMT))
        return true;
    size_t end = size - CRC_SIZE;
    size_t at = HEADER_SIZE + 4;
    if (at > end || at + read_length(section + at - 2) > end)
        return false;

    Program found = program_empty();
    size_t descriptors_size = read_length(section + at - 2);
    found.pcr_pid = read_pid(section + HEADER_SIZE);
    found.announces_hdcp =
        has_descriptor(section + at, descriptors_size, DESCRIPTOR_REGISTRATION, "HDCP");
    for (at += descriptors_size; at + 5 <= end; at += 5 + descriptors_size) {
        descriptors_size = read_length(section + at + 3);
        if (at + 5 + descriptors_size > end)
            return false;
        add_stream(&found, section + at, descriptors_size);
    }
    if (found.video_pid != TS_PID_NULL)
        found.unsupported_video = 0;
    if (found.audio_pid != TS_PID_NULL)
        found.unsupported_audio = 0;
    *program = found;
    return true;
}
