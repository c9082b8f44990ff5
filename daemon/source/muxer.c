/* Packs frames into a transport stream and that into RTP, with the quirks of the source that the
 * style imitates. No stock muxer writes Wi-Fi Display's LPCM, or Android's PCR. */
#include "source/muxer.h"

#include <string.h>

#include "base/bytes.h"
#include "lib/media/psi.h"
#include "lib/media/rtp.h"

#define VIDEO_PID 0x1011
#define AUDIO_PID 0x1100
#define PACKETS_PER_DATAGRAM 7
#define TS_PAYLOAD_SIZE 184
#define TABLE_INTERVAL MSEC(100)
#define CLOCK_START SECONDS(1)
#define LPCM_PES_SIZE 1920
#define LPCM_BYTES_PER_SECOND 192000
#define REMEMBERED_PICTURES 512

struct Muxer {
    GMutex lock;
    OwnedFd socket;
    Style style;
    WfdVideoCodec video;
    WfdAudioCodec audio;
    uint8_t counters[TS_PID_NULL];
    Usec now, tables_due;
    GByteArray *lpcm;

    uint16_t sequence;
    uint8_t datagram[RTP_HEADER_SIZE + PACKETS_PER_DATAGRAM * TS_PACKET_SIZE];
    size_t packets;

    struct {
        uint16_t stamp;
        Usec time;
    } sent[REMEMBERED_PICTURES];
    unsigned sent_count;
    bool opens_picture; /* the datagram being filled */
};

Muxer *muxer_new(OwnedFd socket, const Style *style, WfdVideoCodec video, WfdAudioCodec audio) {
    Muxer *muxer = g_new0(Muxer, 1);
    g_mutex_init(&muxer->lock);
    muxer->socket = socket;
    muxer->style = *style;
    muxer->video = video;
    muxer->audio = audio;
    muxer->lpcm = g_byte_array_new();
    return muxer;
}

void muxer_free(Muxer *muxer) {
    fd_close(&muxer->socket);
    g_byte_array_unref(muxer->lpcm);
    g_mutex_clear(&muxer->lock);
    g_free(muxer);
}

static uint64_t ticks(Usec time) {
    return (uint64_t)(time + CLOCK_START) * 9 / 100;
}

static void flush(Muxer *muxer, bool marker) {
    uint8_t *header = muxer->datagram;
    header[0] = 0x80;
    header[1] = RTP_PAYLOAD_MP2T | (marker ? 0x80 : 0);
    bytes_write16(header + 2, muxer->sequence++);
    bytes_write32(header + 4, (uint32_t)ticks(muxer->now));
    bytes_write32(header + 8, muxer->style.ssrc);
    send(muxer->socket, muxer->datagram, RTP_HEADER_SIZE + muxer->packets * TS_PACKET_SIZE, 0);
    muxer->packets = 0;
    if (muxer->opens_picture) {
        unsigned index = muxer->sent_count++ % REMEMBERED_PICTURES;
        muxer->sent[index].stamp = bytes_read16(header + 6);
        muxer->sent[index].time = usec_now();
    }
    muxer->opens_picture = false;
}

Usec muxer_find_picture(Muxer *muxer, uint16_t stamp, Usec *since_sent) {
    LOCK_BLOCK(&muxer->lock);
    Usec now = usec_now();
    Usec replaced = now;
    for (unsigned back = 1; back <= muxer->sent_count && back <= REMEMBERED_PICTURES; back++) {
        unsigned index = (muxer->sent_count - back) % REMEMBERED_PICTURES;
        if (muxer->sent[index].stamp == stamp) {
            *since_sent = now - muxer->sent[index].time;
            return now - replaced;
        }
        replaced = muxer->sent[index].time;
    }
    return USEC_NEVER;
}

/* Starts a packet whose last `size` bytes are payload, and returns it. The rest is stuffing. */
static uint8_t *add_packet(Muxer *muxer, uint16_t pid, bool unit_start, size_t size) {
    if (muxer->packets == PACKETS_PER_DATAGRAM)
        flush(muxer, false);
    uint8_t *packet = muxer->datagram + RTP_HEADER_SIZE + muxer->packets++ * TS_PACKET_SIZE;
    memset(packet, 0xff, TS_PACKET_SIZE);
    packet[0] = TS_SYNC_BYTE;
    bytes_write16(packet + 1, pid | (unit_start ? 0x4000 : 0));
    muxer->counters[pid] += size > 0;
    packet[3] =
        (size > 0 ? 0x10 : 0) | (size < TS_PAYLOAD_SIZE ? 0x20 : 0) | (muxer->counters[pid] & 0x0f);
    if (size < TS_PAYLOAD_SIZE)
        packet[4] = (uint8_t)(TS_PAYLOAD_SIZE - 1 - size);
    if (size < TS_PAYLOAD_SIZE - 1)
        packet[5] = 0;
    return packet;
}

static void add_section(Muxer *muxer, uint16_t pid, uint8_t table, const uint8_t *body,
                        size_t size) {
    uint8_t *section = add_packet(muxer, pid, true, TS_PAYLOAD_SIZE) + 5;
    const uint8_t head[] = {table, 0xb0, (uint8_t)(size + 9), 0x00, 0x01, 0xc1, 0x00, 0x00};
    section[-1] = 0;
    memcpy(section, head, sizeof head);
    memcpy(section + sizeof head, body, size);
    bytes_write32(section + sizeof head + size, psi_crc(section, sizeof head + size));
}

static void add_pcr(Muxer *muxer) {
    uint64_t base = ticks(muxer->now);
    uint8_t *field = add_packet(muxer, muxer->style.pcr_pid, muxer->style.short_pcr, 0) + 5;
    *field++ = 0x10;
    bytes_write32(field, (uint32_t)(base >> 1));
    field += muxer->style.short_pcr ? 3 : 4;
    bytes_write16(field, (uint16_t)((base & 1) << 15 | 0x7e00));
}

static void add_tables(Muxer *muxer) {
    static const uint8_t types[] = {[WFD_AUDIO_LPCM] = STREAM_TYPE_LPCM,
                                    [WFD_AUDIO_AAC] = STREAM_TYPE_AAC,
                                    [WFD_AUDIO_AC3] = STREAM_TYPE_AC3};
    uint8_t pat[] = {0x00, 0x01, 0, 0};
    bytes_write16(pat + 2, 0xe000 | muxer->style.pmt_pid);
    add_section(muxer, TS_PID_PAT, 0x00, pat, sizeof pat);

    /* clang-format off */
    uint8_t pmt[] = {
        0, 0, 0xf0, 0,
        STREAM_TYPE_H264, 0xe0 | VIDEO_PID >> 8, VIDEO_PID & 0xff, 0xf0, 4, 0x2a, 0x02, 0x7e, 0x1f,
        types[muxer->audio], 0xe0 | AUDIO_PID >> 8, AUDIO_PID & 0xff, 0xf0, 0, 0x83, 0x02, 0x46, 0x2f,
    };
    /* clang-format on */
    const size_t video_entry = 4;
    const size_t audio_entry = 13;
    if (muxer->video == WFD_H265)
        pmt[video_entry] = STREAM_TYPE_H265;
    size_t descriptor_size = muxer->audio == WFD_AUDIO_LPCM ? 4 : 0;
    bytes_write16(pmt, 0xe000 | muxer->style.pcr_pid);
    pmt[audio_entry + 4] = (uint8_t)descriptor_size;
    add_section(muxer, muxer->style.pmt_pid, 0x02, pmt,
                audio_entry + (muxer->audio == WFD_AUDIO_NONE ? 0 : 5 + descriptor_size));
    add_pcr(muxer);
    muxer->tables_due = muxer->now + TABLE_INTERVAL;
}

static GByteArray *start_pes(const Muxer *muxer, uint8_t stream, Usec time, uint8_t stuffing) {
    uint64_t pts = ticks(time + MSEC(muxer->style.pts_lead_ms));
    uint8_t head[] = {0, 0, 1, stream, 0, 0, 0x84, 0x80, 5 + stuffing, 0, 0, 0, 0, 0, 0xff, 0xff};
    head[9] = (uint8_t)(0x21 | (pts >> 30 & 7) << 1);
    bytes_write16(head + 10, (uint16_t)(pts >> 15 << 1 | 1));
    bytes_write16(head + 12, (uint16_t)(pts << 1 | 1));
    return g_byte_array_append(g_byte_array_new(), head, 14U + stuffing);
}

static void send_pes(Muxer *muxer, uint16_t pid, GByteArray *pes, Usec time) {
    bool video = pid == VIDEO_PID;
    size_t length = pes->len - 6;
    if (length <= UINT16_MAX && (!video || muxer->style.bounded_pes))
        bytes_write16(pes->data + 4, (uint16_t)length);

    muxer->now = MAX(muxer->now, time);
    if (muxer->now >= muxer->tables_due)
        add_tables(muxer);
    for (size_t at = 0; at < pes->len; at += TS_PAYLOAD_SIZE) {
        size_t size = MIN(pes->len - at, TS_PAYLOAD_SIZE);
        memcpy(add_packet(muxer, pid, at == 0, size) + TS_PACKET_SIZE - size, pes->data + at, size);
        muxer->opens_picture |= video && at == 0;
    }
    if (!muxer->style.fills_datagrams || muxer->packets == PACKETS_PER_DATAGRAM)
        flush(muxer, video && muxer->style.marks_frames);
}

void muxer_send_video(Muxer *muxer, const uint8_t *data, size_t size, Usec time, bool is_idr) {
    LOCK_BLOCK(&muxer->lock);
    g_autoptr(GByteArray) pes = start_pes(muxer, 0xe0, time, 0);
    if (is_idr)
        muxer->tables_due = 0;
    send_pes(muxer, VIDEO_PID, g_byte_array_append(pes, data, (unsigned)size), time);
}

static void send_lpcm(Muxer *muxer, const uint8_t *data, size_t size, Usec time) {
    static const uint8_t header[LPCM_HEADER_SIZE] = {0xa0, 0x06, 0x00, 0x11};
    time -= SECONDS(muxer->lpcm->len) / LPCM_BYTES_PER_SECOND;
    g_byte_array_append(muxer->lpcm, data, (unsigned)size);
    unsigned at = 0;
    for (; muxer->lpcm->len - at >= LPCM_PES_SIZE; at += LPCM_PES_SIZE) {
        g_autoptr(GByteArray) pes = start_pes(muxer, 0xbd, time, 2);
        g_byte_array_append(pes, header, sizeof header);
        g_byte_array_append(pes, muxer->lpcm->data + at, LPCM_PES_SIZE);
        send_pes(muxer, AUDIO_PID, pes, time);
        time += SECONDS(LPCM_PES_SIZE) / LPCM_BYTES_PER_SECOND;
    }
    g_byte_array_remove_range(muxer->lpcm, 0, at);
}

void muxer_send_audio(Muxer *muxer, const uint8_t *data, size_t size, Usec time) {
    LOCK_BLOCK(&muxer->lock);
    if (muxer->audio == WFD_AUDIO_LPCM) {
        send_lpcm(muxer, data, size, time);
        return;
    }
    g_autoptr(GByteArray) pes =
        start_pes(muxer, muxer->audio == WFD_AUDIO_AAC ? 0xc0 : 0xbd, time, 0);
    send_pes(muxer, AUDIO_PID, g_byte_array_append(pes, data, (unsigned)size), time);
}
