/* What comes in datagrams: the stream, the pointer, and multiroom messages. */

#include <string.h>

#include "base/bytes.h"
#include "fuzz.h"
#include "lib/media/cursor.h"
#include "lib/media/demux.h"
#include "lib/media/picture-limit.h"
#include "lib/media/sps-rewriter.h"
#include "lib/multiroom/piece-window.h"

#define MAX_TICKS_IN_A_STEP 1000

static void on_unit(void *data, const MediaUnit *unit) {
    g_assert(unit->size > 0 && unit->size <= ACCESS_UNITS_MAX_FRAME_SIZE && unit->pts >= unit->dts);
    g_free(g_memdup2(unit->data, unit->size));
}

static void on_damage(void *data) {
}

static void on_problem(void *data, DemuxProblem problem) {
}

static void on_missing(void *data, const GByteArray *request) {
    g_assert(request->len % 4 == 0 && request->len <= 1400);
}

/* No mutation finds a table's checksum, so a packet that holds one whole table gets the right
 * one. */
static void fix_section_crc(uint8_t *packet) {
    uint8_t *section = packet + 5;
    size_t size = 3U + (bytes_read16(section + 1) & 0xfff);
    if ((packet[3] & 0x30) == 0x10 && packet[4] == 0 && section[1] >> 4 == 0xb && size >= 7 &&
        size <= TS_PACKET_SIZE - 5)
        bytes_write32(section + size - 4, psi_crc(section, size - 4));
}

/* Each datagram comes after a byte that says how long the pause before it is. */
void fuzz_stream(FuzzInput *input) {
    const uint8_t *framed = NULL;
    size_t framed_size = 0;
    size_t used = rtp_unframe(input->data, input->size, &framed, &framed_size);
    g_assert(used <= input->size && (!framed_size || framed + framed_size == input->data + used));

    static const DemuxCallbacks callbacks = {.video = on_unit,
                                             .audio = on_unit,
                                             .damage = on_damage,
                                             .problem = on_problem,
                                             .missing = on_missing};
    g_autoptr(GByteArray) copy = g_byte_array_new();
    g_autoptr(Demux) demux = demux_new(MSEC(60), &callbacks, NULL);
    demux_allow_h265(demux);
    demux_copy_to(demux, copy);
    for (Usec now = SECONDS(1); input->size > 0;) {
        Usec pause = take_byte(input);
        now += 30 * pause * pause;
        for (unsigned ticks = 0; demux_deadline(demux) <= now; ticks++) {
            g_assert(ticks < MAX_TICKS_IN_A_STEP);
            demux_tick(demux, demux_deadline(demux));
        }
        size_t size = 0;
        g_autofree uint8_t *datagram = g_bytes_unref_to_data(take_piece(input), &size);
        for (size_t at = RTP_HEADER_SIZE; at + TS_PACKET_SIZE <= size; at += TS_PACKET_SIZE)
            fix_section_crc(datagram + at);
        demux_add(demux, datagram, size, now);
        demux_tick(demux, now);
    }
    g_assert(copy->len % TS_PACKET_SIZE == 0);

    static const DemuxCallbacks for_replay = {.video = on_unit, .audio = on_unit};
    g_autoptr(Demux) replay = demux_new_for_recording(&for_replay, NULL);
    demux_add_recorded(replay, copy->data, copy->len, SECONDS(1));
    demux_end_recording(replay);
}

/* Rewriting what has been rewritten changes nothing, so the result is an SPS that reads alike. */
void fuzz_sps(FuzzInput *input) {
    SpsRewriter rewriter = {0};
    while (input->size > 0) {
        g_autoptr(GBytes) unit = take_piece(input);
        size_t size = g_bytes_get_size(unit);
        if (size == 0)
            continue;
        picture_limit_check(WFD_H264, g_bytes_get_data(unit, NULL), size, 0);
        picture_limit_check(WFD_H265, g_bytes_get_data(unit, NULL), size, 0);
        bool keeps_some = rewriter.has_seen_reordering;
        g_autoptr(GByteArray) once =
            sps_rewriter_add(&rewriter, g_bytes_get_data(unit, NULL), size).replacement;
        if (!once)
            continue;
        g_assert(once->len <= 3 * size);
        SpsRewriter other = {.has_seen_reordering = keeps_some};
        g_autoptr(GByteArray) twice = sps_rewriter_add(&other, once->data, once->len).replacement;
        g_assert(twice->len == once->len && memcmp(twice->data, once->data, once->len) == 0);
    }
}

void fuzz_cursor(FuzzInput *input) {
    SourceCursor cursor = {0};
    while (input->size > 0) {
        g_autoptr(GBytes) datagram = take_piece(input);
        source_cursor_add(&cursor, g_bytes_get_data(datagram, NULL), g_bytes_get_size(datagram));
        g_assert(!cursor.png || g_bytes_get_size(cursor.png) <= CURSOR_MAX_BYTES);
    }
    source_cursor_clear(&cursor);
}

void fuzz_multiroom(FuzzInput *input) {
    MultiroomAssembly assembly = {0};
    PieceWindow window = {0};
    Usec now = 0;
    while (input->size > 0) {
        g_autoptr(GBytes) bytes = take_piece(input);
        g_autoptr(GByteArray) again = g_byte_array_new();
        MultiroomMessage message;
        if (!multiroom_message_read(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes),
                                    &message))
            continue;
        multiroom_message_write(&message, again);
        if (message.kind == MULTIROOM_REPORT)
            require_clean(message.report.name);
        g_autoptr(GBytes) unit = message.kind == MULTIROOM_PIECE
                                     ? multiroom_assembly_add(&assembly, &message.piece)
                                     : NULL;
        g_assert(!unit || g_bytes_get_size(unit) == assembly.first.size);
        now += MSEC(30);
        if (message.kind == MULTIROOM_PIECE)
            piece_window_add(&window, &message.piece, now);
        else if (message.kind == MULTIROOM_TIME)
            piece_window_expect(&window, message.time.next_sequences[0], now);
        piece_window_ask(&window, now, 0, &(MultiroomResend){0});
        g_free(piece_window_take(&window, now, now));
        g_assert(multiroom_message_read(again->data, again->len, &message));
    }
    multiroom_assembly_clear(&assembly);
    piece_window_clear(&window);
}
