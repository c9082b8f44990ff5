/* Where the patent contradicts itself or is silent, docs/wire-formats.md says what is done. */

#include "lib/hdmi/danol.h"

#include <linux/cec.h>

#define VENDOR_ID 0xba, 0xc4, 0x85
/* A short audio descriptor of what we put out: PCM, stereo, 48 kHz, 16 bits. */
#define OUR_FORMAT 0x09, 0x04, 0x01
#define FORMAT_SIZE 3
#define HEADER_SIZE 6
#define ANSWER_TIME SECONDS(1)
/* An offer that would hold the picture back for longer is refused, so that a better may follow. */
#define MAX_EXCESS 125

enum {
    LATENCY_RANGE = 1,
    POSSIBLE_LATENCIES,
    SET_LATENCY,
    REQUEST_NEGOTIATION,
    LATENCY_INFO,
    REQUEST_LATENCY_INFO,
    EDID_LATENCY_INFO,
    REQUEST_EDID_LATENCY_INFO,
    LATENCY_NOT_SUPPORTED,
    CODEC_NOT_SUPPORTED,
};

static const uint8_t our_format[] = {OUR_FORMAT};

void danol_init(Danol *danol, unsigned own, GArray *output) {
    *danol = (Danol){.output = output, .own = own, .deadline = USEC_NEVER};
    for (unsigned i = 0; i < CEC_EVERYONE; i++) {
        danol->devices[i] = lip_device_silent();
        danol->devices[i].origin = LIP_VENDOR;
        danol->decoding[i] = LIP_UNKNOWN;
    }
}

static void send_message(Danol *danol, unsigned to, uint8_t opcode, const uint8_t *format, int ms) {
    const uint8_t body[] = {
        CEC_MSG_VENDOR_COMMAND_WITH_ID,  VENDOR_ID, opcode, format[0], format[1], format[2],
        (uint8_t)lip_latency_to_byte(ms)};
    cec_frames_add(danol->output, danol->own, to, body, sizeof body - (ms == LIP_UNKNOWN));
}

static void enter(Danol *danol, DanolState state, Usec now) {
    danol->state = state;
    danol->deadline = state < DANOL_AGREED ? now + ANSWER_TIME : USEC_NEVER;
}

void danol_query(Danol *danol, unsigned device) {
    send_message(danol, device, REQUEST_LATENCY_INFO, our_format, LIP_UNKNOWN);
    send_message(danol, device, REQUEST_EDID_LATENCY_INFO, our_format, LIP_UNKNOWN);
}

void danol_want(Danol *danol, unsigned decoder, int ms, Usec now) {
    bool is_settled = danol->state != DANOL_OFF && decoder == danol->decoder &&
                      (ms == danol->wanted || danol->state == DANOL_AWAITING_OFFER);
    danol->decoder = decoder;
    danol->wanted = ms;
    if (is_settled)
        return;
    send_message(danol, decoder, REQUEST_NEGOTIATION, our_format, LIP_UNKNOWN);
    enter(danol, DANOL_AWAITING_OFFER, now);
}

/* All zero stands for the stream that is playing. */
static bool is_our_codec(const uint8_t *format) {
    return format[0] >> 3 == our_format[0] >> 3 || !(format[0] | format[1] | format[2]);
}

static int choose(int wanted, uint8_t opcode, const uint8_t *values, unsigned count) {
    int best = LIP_UNKNOWN;
    if (opcode == LATENCY_RANGE) {
        int least = count >= 2 ? lip_latency_from_byte(values[0]) : LIP_UNKNOWN;
        int most = count >= 2 ? lip_latency_from_byte(values[1]) : LIP_UNKNOWN;
        best = least != LIP_UNKNOWN && least <= most ? CLAMP(wanted, least, most) / 2 * 2
                                                     : LIP_UNKNOWN;
    }
    for (unsigned i = 0; opcode == POSSIBLE_LATENCIES && i < count; i++) {
        int ms = lip_latency_from_byte(values[i]);
        if (ms != LIP_UNKNOWN && (best == LIP_UNKNOWN || ABS(ms - wanted) < ABS(best - wanted)))
            best = ms;
    }
    return best - wanted > MAX_EXCESS ? LIP_UNKNOWN : best;
}

static void on_offer(Danol *danol, uint8_t opcode, const uint8_t *format, unsigned count,
                     Usec now) {
    bool is_ours = is_our_codec(format);
    danol->chosen =
        is_ours ? choose(danol->wanted, opcode, format + FORMAT_SIZE, count) : LIP_UNKNOWN;
    bool is_usable = danol->chosen != LIP_UNKNOWN;
    send_message(danol, danol->decoder,
                 is_usable ? SET_LATENCY
                 : is_ours ? LATENCY_NOT_SUPPORTED
                           : CODEC_NOT_SUPPORTED,
                 is_ours ? our_format : format, danol->chosen);
    enter(danol, is_usable ? DANOL_AWAITING_CONFIRMATION : DANOL_FALLEN_BACK, now);
}

static void on_latency_info(Danol *danol, unsigned sender, const uint8_t *format, Usec now) {
    const uint8_t *values = format + FORMAT_SIZE;
    bool is_for_any_codec = (format[0] & format[1] & format[2]) == 0xff;
    if (is_for_any_codec || is_our_codec(format))
        danol->devices[sender].video_now = lip_latency_from_byte(values[2]);
    if (is_for_any_codec || !is_our_codec(format))
        return;
    danol->decoding[sender] = lip_latency_from_byte(values[0]);
    danol->devices[sender].audio_pass = lip_latency_from_byte(values[1]);

    bool confirms = danol->decoding[sender] == danol->chosen;
    if (sender == danol->decoder &&
        danol->state == (confirms ? DANOL_AWAITING_CONFIRMATION : DANOL_AGREED))
        enter(danol, confirms ? DANOL_AGREED : DANOL_FALLEN_BACK, now);
}

bool danol_receive(Danol *danol, const CecFrame *frame, Usec now) {
    static const uint8_t opening[] = {CEC_MSG_VENDOR_COMMAND_WITH_ID, VENDOR_ID};
    unsigned sender = cec_frame_sender(frame);
    bool is_decoder = sender == danol->decoder && danol->state != DANOL_OFF;
    bool is_awaited = is_decoder && danol->state < DANOL_AGREED;
    if (is_awaited && frame->size >= 3 && frame->bytes[1] == CEC_MSG_FEATURE_ABORT &&
        frame->bytes[2] == opening[0])
        enter(danol, DANOL_FALLEN_BACK, now);
    if (frame->size < HEADER_SIZE || memcmp(frame->bytes + 1, opening, sizeof opening) != 0 ||
        sender == CEC_EVERYONE)
        return false;

    uint8_t opcode = frame->bytes[HEADER_SIZE - 1];
    const uint8_t *format = frame->bytes + HEADER_SIZE;
    unsigned count = frame->size - HEADER_SIZE;
    if (opcode == EDID_LATENCY_INFO && count >= 2) {
        /* It has pairs of figures, so an odd length shows that a descriptor comes first. */
        const uint8_t *pair = count % 2 && count > FORMAT_SIZE ? format + FORMAT_SIZE : format;
        danol->devices[sender].video_base = lip_latency_from_byte(pair[0]);
        danol->devices[sender].audio_base = lip_latency_from_byte(pair[1]);
    } else if (opcode == LATENCY_INFO && count >= FORMAT_SIZE + 3) {
        on_latency_info(danol, sender, format, now);
    } else if ((opcode == LATENCY_RANGE || opcode == POSSIBLE_LATENCIES) && is_decoder &&
               count >= FORMAT_SIZE) {
        on_offer(danol, opcode, format, count - FORMAT_SIZE, now);
    } else if ((opcode == LATENCY_NOT_SUPPORTED || opcode == CODEC_NOT_SUPPORTED) && is_awaited) {
        enter(danol, DANOL_FALLEN_BACK, now);
    }
    return true;
}

void danol_note_sent(Danol *danol, Usec now) {
    if (danol->deadline != USEC_NEVER)
        danol->deadline = now + ANSWER_TIME;
}

void danol_tick(Danol *danol, Usec now) {
    if (now >= danol->deadline)
        enter(danol, DANOL_FALLEN_BACK, now);
}

LipFigure danol_decoder_latency(const Danol *danol) {
    int reported = danol->decoding[danol->decoder];
    if (danol->state == DANOL_OFF || reported == LIP_UNKNOWN)
        return (LipFigure){0};
    return (LipFigure){.ms = reported,
                       .origin = danol->state == DANOL_AGREED ? LIP_NEGOTIATED : LIP_VENDOR};
}

const char *danol_state_name(DanolState state) {
    static const char *const names[DANOL_STATES] = {
        "off", "awaiting-offer", "awaiting-confirmation", "agreed", "fallen-back"};
    return names[state < DANOL_STATES ? state : DANOL_OFF];
}
