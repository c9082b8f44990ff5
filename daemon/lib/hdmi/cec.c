/* The kernel's CEC framework answers the core messages, such as Give Physical Address. This file
 * handles the rest. */

#include "lib/hdmi/cec.h"

#include <linux/cec.h>
#include <linux/input-event-codes.h>

#include "base/bytes.h"

/* A remote control repeats a held key sooner than this. */
#define HOLD_LIMIT MSEC(550)

#define SEND(cec, to, ...) \
    cec_frames_add((cec)->output, (cec)->own, to, (const uint8_t[]){__VA_ARGS__}, \
                   sizeof((const uint8_t[]){__VA_ARGS__}))
#define ADDRESS_BYTES(physical_address) \
    (uint8_t)((physical_address) >> 8), (uint8_t)(physical_address)

/* The digits 1 to 9 are handled in key_for. */
static const struct {
    uint8_t command;
    uint16_t key;
} keys[] = {
    {0x00, KEY_ENTER},    {0x01, KEY_UP},           {0x02, KEY_DOWN},      {0x03, KEY_LEFT},
    {0x04, KEY_RIGHT},    {0x09, KEY_HOMEPAGE},     {0x0b, KEY_MENU},      {0x0d, KEY_BACK},
    {0x20, KEY_0},        {0x2b, KEY_ENTER},        {0x30, KEY_PAGEUP},    {0x31, KEY_PAGEDOWN},
    {0x41, KEY_VOLUMEUP}, {0x42, KEY_VOLUMEDOWN},   {0x43, KEY_MUTE},      {0x44, KEY_PLAYPAUSE},
    {0x45, KEY_STOPCD},   {0x46, KEY_PLAYPAUSE},    {0x48, KEY_REWIND},    {0x49, KEY_FASTFORWARD},
    {0x4b, KEY_NEXTSONG}, {0x4c, KEY_PREVIOUSSONG}, {0x61, KEY_PLAYPAUSE},
};

static uint32_t key_for(uint8_t command) {
    for (size_t i = 0; i < G_N_ELEMENTS(keys); i++)
        if (keys[i].command == command)
            return keys[i].key;
    return command >= 0x21 && command <= 0x29 ? KEY_1 + command - 0x21U : 0;
}

/* The address of the device that this one is plugged into. */
static uint16_t parent_of(uint16_t physical_address) {
    for (unsigned digit = 0xf; digit <= 0xf000; digit <<= 4)
        if (physical_address & digit)
            return physical_address & ~digit;
    return 0;
}

static void request_tv_latency(Cec *cec) {
    SEND(cec, CEC_EVERYONE, CEC_MSG_REQUEST_CURRENT_LATENCY, ADDRESS_BYTES(0));
}

void cec_init(Cec *cec, unsigned own, uint16_t physical_address, bool negotiates) {
    *cec = (Cec){.output = g_array_new(FALSE, FALSE, sizeof(CecFrame)),
                 .own = own,
                 .physical_address = physical_address,
                 .tv = lip_device_silent(),
                 .key_deadline = USEC_NEVER,
                 .negotiates = negotiates};
    memset(cec->physical_addresses, 0xff, sizeof cec->physical_addresses);
    danol_init(&cec->danol, own, cec->output);
    request_tv_latency(cec);
    SEND(cec, CEC_AMPLIFIER, CEC_MSG_GIVE_SYSTEM_AUDIO_MODE_STATUS);
    /* Only the vendor's messages can tell anything about the other devices on the way. */
    for (unsigned device = 0; device < CEC_EVERYONE; device++)
        if (device != own && (device == CEC_AMPLIFIER ||
                              (negotiates && (device == CEC_TV || parent_of(physical_address)))))
            SEND(cec, device, CEC_MSG_GIVE_PHYSICAL_ADDR);
}

void cec_deinit(Cec *cec) {
    g_clear_pointer(&cec->output, g_array_unref);
}

static void on_latency(Cec *cec, const uint8_t *operands, unsigned count) {
    int video = lip_latency_from_byte(operands[2]);
    const int sound[] = {
        [CEC_OP_AUD_OUT_COMPENSATED_NA] = LIP_UNKNOWN,
        [CEC_OP_AUD_OUT_COMPENSATED_DELAY] = video,
        [CEC_OP_AUD_OUT_COMPENSATED_NO_DELAY] = 0,
        [CEC_OP_AUD_OUT_COMPENSATED_PARTIAL_DELAY] =
            count > 4 ? lip_latency_from_byte(operands[4]) : LIP_UNKNOWN,
    };
    cec->tv.video_now = video;
    cec->tv.audio_pass = video == LIP_UNKNOWN ? LIP_UNKNOWN : sound[operands[3] & 3];
}

static void on_physical_address(Cec *cec, unsigned device, uint16_t physical_address) {
    cec->physical_addresses[device] = physical_address;
    if (cec->negotiates)
        danol_query(&cec->danol, device);
}

static void send_active_source(Cec *cec) {
    SEND(cec, CEC_EVERYONE, CEC_MSG_ACTIVE_SOURCE, ADDRESS_BYTES(cec->physical_address));
}

static bool take_report(Cec *cec, unsigned sender, uint8_t opcode, const uint8_t *operands,
                        unsigned count) {
    if (opcode == CEC_MSG_REPORT_CURRENT_LATENCY && count >= 4 && sender == CEC_TV)
        on_latency(cec, operands, count);
    else if (opcode == CEC_MSG_REPORT_PHYSICAL_ADDR && count >= 2)
        on_physical_address(cec, sender, bytes_read16(operands));
    else if ((opcode == CEC_MSG_SET_SYSTEM_AUDIO_MODE ||
              opcode == CEC_MSG_SYSTEM_AUDIO_MODE_STATUS) &&
             count >= 1 && sender == CEC_AMPLIFIER)
        cec->amplifier_plays = operands[0] == CEC_OP_SYS_AUD_STATUS_ON;
    else if (opcode == CEC_MSG_ACTIVE_SOURCE || opcode == CEC_MSG_STANDBY)
        cec->is_shown = false;
    else
        return opcode == CEC_MSG_FEATURE_ABORT;
    return true;
}

static bool handle_request(Cec *cec, unsigned sender, uint8_t opcode, const uint8_t *operands,
                           unsigned count, Usec now) {
    if (opcode == CEC_MSG_USER_CONTROL_PRESSED || opcode == CEC_MSG_USER_CONTROL_RELEASED) {
        cec->key = opcode == CEC_MSG_USER_CONTROL_PRESSED && count >= 1 ? key_for(operands[0]) : 0;
        cec->key_deadline = cec->key ? now + HOLD_LIMIT : USEC_NEVER;
    } else if (opcode == CEC_MSG_GIVE_DEVICE_POWER_STATUS) {
        SEND(cec, sender, CEC_MSG_REPORT_POWER_STATUS, CEC_OP_POWER_STATUS_ON);
    } else if (opcode == CEC_MSG_MENU_REQUEST) {
        /* Some TVs pass keys only to a device whose menu is open. */
        SEND(cec, sender, CEC_MSG_MENU_STATUS, CEC_OP_MENU_STATE_ACTIVATED);
    } else {
        return false;
    }
    return true;
}

void cec_receive(Cec *cec, const CecFrame *frame, Usec now) {
    unsigned sender = cec_frame_sender(frame);
    if (frame->size < 2 || sender == CEC_EVERYONE ||
        (cec->negotiates && danol_receive(&cec->danol, frame, now)))
        return;
    uint8_t opcode = frame->bytes[1];
    const uint8_t *operands = frame->bytes + 2;
    unsigned count = frame->size - 2;
    if (take_report(cec, sender, opcode, operands, count))
        return;
    if (opcode == CEC_MSG_SET_STREAM_PATH && count >= 2)
        cec->is_shown = bytes_read16(operands) == cec->physical_address;
    if ((opcode == CEC_MSG_SET_STREAM_PATH || opcode == CEC_MSG_REQUEST_ACTIVE_SOURCE) &&
        cec->is_shown)
        send_active_source(cec);
    if ((frame->bytes[0] & 0xf) == cec->own &&
        !handle_request(cec, sender, opcode, operands, count, now))
        SEND(cec, sender, CEC_MSG_FEATURE_ABORT, opcode, CEC_OP_ABORT_UNRECOGNIZED_OP);
}

void cec_tick(Cec *cec, Usec now) {
    danol_tick(&cec->danol, now);
    if (now >= cec->key_deadline) {
        cec->key = 0;
        cec->key_deadline = USEC_NEVER;
    }
}

Usec cec_deadline(const Cec *cec) {
    return MIN(cec->key_deadline, cec->danol.deadline);
}

void cec_set_shown(Cec *cec, bool shown) {
    if (shown) {
        SEND(cec, CEC_TV, CEC_MSG_IMAGE_VIEW_ON);
        send_active_source(cec);
        request_tv_latency(cec);
    } else if (cec->is_shown) {
        SEND(cec, CEC_TV, CEC_MSG_INACTIVE_SOURCE, ADDRESS_BYTES(cec->physical_address));
    }
    cec->is_shown = shown;
}

void cec_carry_over(Cec *cec, bool was_shown) {
    if (was_shown && !cec->has_carried_over) {
        send_active_source(cec);
        cec->is_shown = true;
    }
    cec->has_carried_over = true;
}

static LipDevice describe_tv(const Cec *cec) {
    LipDevice tv = cec->danol.devices[CEC_TV];
    if (tv.video_now == LIP_UNKNOWN) {
        tv.video_now = cec->tv.video_now;
        tv.origin = LIP_CEC;
    }
    if (tv.audio_pass == LIP_UNKNOWN)
        tv.audio_pass = cec->tv.audio_pass;
    return tv;
}

void cec_describe(const Cec *cec, LipFacts *facts) {
    unsigned amplifier = LIP_MAX_CHAIN;
    facts->length = 0;
    for (uint16_t physical_address = parent_of(cec->physical_address); physical_address;
         physical_address = parent_of(physical_address)) {
        LipDevice *link = &facts->chain[facts->length];
        *link = lip_device_silent();
        for (unsigned device = 0; device < CEC_EVERYONE; device++)
            if (cec->physical_addresses[device] == physical_address &&
                link->video_now == LIP_UNKNOWN)
                *link = cec->danol.devices[device];
        amplifier =
            cec->physical_addresses[CEC_AMPLIFIER] == physical_address ? facts->length : amplifier;
        facts->length++;
    }
    facts->chain[facts->length++] = describe_tv(cec);
    facts->audio_sink = cec->amplifier_plays ? MIN(amplifier, facts->length) : facts->length - 1;
    bool is_asked = cec->danol.decoder == (cec->amplifier_plays ? CEC_AMPLIFIER : CEC_TV);
    facts->decoder = is_asked ? danol_decoder_latency(&cec->danol) : (LipFigure){0};
}

void cec_want_decoder(Cec *cec, int ms, Usec now) {
    if (cec->negotiates)
        danol_want(&cec->danol, cec->amplifier_plays ? CEC_AMPLIFIER : CEC_TV, ms, now);
}
