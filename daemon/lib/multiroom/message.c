/* One description of each message serves for both reading and writing. */

#include "lib/multiroom/message.h"

#include <math.h>
#include <string.h>

#include "base/text.h"

#define VERSION 1
/* Clocks count from a boot, so sums of them cannot overflow. */
#define MAX_TIME ((Usec)1 << 56)
#define MAX_SPAN SECONDS(10)
/* Positions and amounts travel as multiples of its inverse. */
#define FRACTION 65536.0
#define MAX_AMOUNT 32767.0

typedef struct {
    GByteArray *output; /* NULL when reading */
    const uint8_t *data;
    size_t left;
    bool failed;
} Wire;

/* Writes the value and returns it, or returns the one that it reads. */
static uint64_t number(Wire *wire, uint64_t value, unsigned size) {
    for (unsigned left = size; wire->output && left > 0; left--)
        g_byte_array_append(wire->output, &(uint8_t){(uint8_t)(value >> 8 * (left - 1))}, 1);
    if (wire->output)
        return value;
    wire->failed |= wire->left < size;
    for (value = 0; !wire->failed && size > 0; size--, wire->left--)
        value = value << 8 | *wire->data++;
    return value;
}

static unsigned below(Wire *wire, unsigned value, unsigned limit) {
    value = (unsigned)number(wire, value, 1);
    wire->failed |= value >= limit;
    return value < limit ? value : 0;
}

static Usec instant(Wire *wire, Usec value) {
    value = (Usec)number(wire, (uint64_t)value, 8);
    wire->failed |= value < -MAX_TIME || value > MAX_TIME;
    return value;
}

static int32_t span(Wire *wire, int32_t value) {
    value = (int32_t)number(wire, (uint32_t)value, 4);
    return (int32_t)CLAMP(value, -MAX_SPAN, MAX_SPAN);
}

static double amount(Wire *wire, double value) {
    int32_t parts =
        isnan(value) ? 0 : (int32_t)lrint(CLAMP(value, -MAX_AMOUNT, MAX_AMOUNT) * FRACTION);
    return (int32_t)number(wire, (uint32_t)parts, 4) / FRACTION;
}

static void carry_event(Wire *wire, InputEvent *event) {
    event->type = below(wire, event->type, INPUT_TYPES);
    event->code = (uint32_t)number(wire, event->code, 4);
    event->down = below(wire, event->down, 2);
    uint32_t *detail = event->type == INPUT_SCROLL ? &event->span : &event->character;
    *detail = (uint32_t)number(wire, *detail, 4);
    event->x = amount(wire, event->x);
    event->y = amount(wire, event->y);
    event->value = amount(wire, event->value);
    event->stamp = (int32_t)number(wire, (uint32_t)event->stamp, 4);
}

static void carry_mode(Wire *wire, WfdMode *mode) {
    mode->width = (unsigned)number(wire, MIN(mode->width, UINT16_MAX), 2);
    mode->height = (unsigned)number(wire, MIN(mode->height, UINT16_MAX), 2);
    mode->rate = (unsigned)number(wire, MIN(mode->rate, UINT16_MAX), 2);
}

static void carry_abilities(Wire *wire, Abilities *abilities) {
    abilities->audio_codecs = (unsigned)number(wire, abilities->audio_codecs, 1);
    abilities->channels = (unsigned)number(wire, abilities->channels, 1);
    abilities->profiles = (unsigned)number(wire, abilities->profiles, 1);
    abilities->takes_h265 = below(wire, abilities->takes_h265, 2);
    abilities->draws_pointer = below(wire, abilities->draws_pointer, 2);
    carry_mode(wire, &abilities->screen);
    carry_mode(wire, &abilities->limit);
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++)
        abilities->macroblocks[codec] = (unsigned)number(wire, abilities->macroblocks[codec], 4);
    abilities->kilobits = (unsigned)number(wire, abilities->kilobits, 4);
    abilities->plays_centre = below(wire, abilities->plays_centre, 2);
}

static void carry_report(Wire *wire, MultiroomReport *report) {
    report->clock = instant(wire, report->clock);
    report->has_clock = below(wire, report->has_clock, 2);
    report->wants_idr = below(wire, report->wants_idr, 2);
    report->plays = below(wire, report->plays, PLAYS_CHOICES);
    report->need = span(wire, report->need);
    report->tuning = span(wire, report->tuning);
    report->path_delay = span(wire, report->path_delay);
    report->clock_error = span(wire, report->clock_error);
    report->devices = (uint8_t)number(wire, report->devices, 1);

    char name[MULTIROOM_MAX_NAME + 1] = "";
    unsigned length =
        below(wire, (unsigned)strnlen(report->name, MULTIROOM_MAX_NAME), MULTIROOM_MAX_NAME + 1);
    for (unsigned i = 0; i < length; i++)
        name[i] = (char)number(wire, (uint8_t)report->name[i], 1);
    g_autofree char *clean = text_clean(name, MULTIROOM_MAX_NAME);
    g_strlcpy(report->name, clean, sizeof report->name);

    report->first_event = (uint32_t)number(wire, report->first_event, 4);
    report->event_count = below(wire, report->event_count, MULTIROOM_MAX_EVENTS + 1);
    for (unsigned i = 0; i < report->event_count; i++)
        carry_event(wire, &report->events[i]);

    report->jitter = span(wire, report->jitter);
    report->margin = span(wire, report->margin);
    report->resent = (uint32_t)number(wire, report->resent, 4);
    report->lost = (uint32_t)number(wire, report->lost, 4);
    report->channels = (uint8_t)number(wire, report->channels, 1);
    report->missing = (uint8_t)number(wire, report->missing, 1);
    report->shape = (uint32_t)number(wire, report->shape, 4);
    carry_abilities(wire, &report->abilities);
}

static void carry_time(Wire *wire, MultiroomTime *time) {
    time->reported = instant(wire, time->reported);
    time->transit = instant(wire, time->transit);
    time->clock = instant(wire, time->clock);
    time->is_source_centred = below(wire, time->is_source_centred, 2);
    time->takes_input = below(wire, time->takes_input, 2);
    time->session = (uint32_t)number(wire, time->session, 4);
    time->common_delay = span(wire, time->common_delay);
    time->path_delay = span(wire, time->path_delay);
    time->next_event = (uint32_t)number(wire, time->next_event, 4);
    time->source_draws_pointer = below(wire, time->source_draws_pointer, 2);
    for (size_t i = 0; i < G_N_ELEMENTS(time->next_sequences); i++)
        time->next_sequences[i] = (uint32_t)number(wire, time->next_sequences[i], 4);
}

static void carry_rest(Wire *wire, const uint8_t **data, size_t *length) {
    if (wire->output) {
        g_byte_array_append(wire->output, *data, (unsigned)*length);
    } else {
        *data = wire->data;
        *length = wire->left;
    }
}

static void carry_piece(Wire *wire, MultiroomPiece *piece) {
    piece->sequence = (uint32_t)number(wire, piece->sequence, 4);
    piece->is_resent = below(wire, piece->is_resent, 2);
    piece->sent = (uint32_t)number(wire, piece->sent, 4);
    piece->format = below(wire, piece->format, MULTIROOM_FORMATS);
    piece->is_idr = below(wire, piece->is_idr, 2);
    piece->after_gap = below(wire, piece->after_gap, 2);
    piece->number = (uint16_t)number(wire, piece->number, 2);
    piece->size = (uint32_t)number(wire, piece->size, 4);
    piece->offset = (uint32_t)number(wire, piece->offset, 4);
    piece->rtp_time = (uint32_t)number(wire, piece->rtp_time, 4);
    piece->due = instant(wire, piece->due);
    piece->held_back = span(wire, piece->held_back);
    carry_rest(wire, &piece->data, &piece->length);
    wire->failed |= piece->length == 0 || piece->size > MULTIROOM_MAX_UNIT ||
                    (uint64_t)piece->offset + piece->length > piece->size;
}

static void carry_resend(Wire *wire, MultiroomResend *resend) {
    resend->is_video = below(wire, resend->is_video, 2);
    resend->count = below(wire, resend->count, MULTIROOM_MAX_ASKED + 1);
    for (unsigned i = 0; i < resend->count; i++)
        resend->sequences[i] = (uint32_t)number(wire, resend->sequences[i], 4);
}

static void carry(Wire *wire, MultiroomMessage *message) {
    wire->failed |= number(wire, VERSION, 1) != VERSION;
    message->kind = below(wire, message->kind, MULTIROOM_KINDS);
    if (message->kind == MULTIROOM_REPORT)
        carry_report(wire, &message->report);
    else if (message->kind == MULTIROOM_TIME)
        carry_time(wire, &message->time);
    else if (message->kind == MULTIROOM_PIECE)
        carry_piece(wire, &message->piece);
    else if (message->kind == MULTIROOM_RESEND)
        carry_resend(wire, &message->resend);
    else if (message->kind == MULTIROOM_POINTER)
        carry_rest(wire, &message->pointer.data, &message->pointer.length);
    else
        wire->failed |= message->kind != MULTIROOM_JOIN && message->kind != MULTIROOM_LEAVE;
}

void multiroom_message_write(const MultiroomMessage *message, GByteArray *bytes) {
    MultiroomMessage copy = *message;
    carry(&(Wire){.output = bytes}, &copy);
}

bool multiroom_message_read(const uint8_t *bytes, size_t size, MultiroomMessage *message) {
    Wire wire = {.output = NULL, .data = bytes, .left = size};
    memset(message, 0, sizeof *message);
    carry(&wire, message);
    return !wire.failed;
}

GVariant *multiroom_abilities_write(const Abilities *abilities) {
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    Abilities copy = *abilities;
    carry_abilities(&(Wire){.output = bytes}, &copy);
    return g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, bytes->data, bytes->len, 1);
}

Abilities multiroom_abilities_read(GVariant *bytes) {
    Abilities abilities = {0};
    Wire wire = {0};
    wire.data = g_variant_get_fixed_array(bytes, &wire.left, 1);
    carry_abilities(&wire, &abilities);
    return wire.failed ? (Abilities){0} : abilities;
}

void multiroom_assembly_clear(MultiroomAssembly *assembly) {
    g_clear_pointer(&assembly->bytes, g_byte_array_unref);
}

GBytes *multiroom_assembly_add(MultiroomAssembly *assembly, const MultiroomPiece *piece) {
    bool continues = assembly->bytes && piece->number == assembly->first.number &&
                     piece->size == assembly->first.size && piece->offset == assembly->bytes->len;
    if (!continues) {
        assembly->lost |=
            assembly->started && (piece->offset > 0 || piece->number != assembly->next);
        multiroom_assembly_clear(assembly);
        if (piece->offset > 0)
            return NULL;
        assembly->bytes = g_byte_array_new();
        assembly->first = *piece;
        assembly->started = true;
        assembly->next = piece->number;
    }
    g_byte_array_append(assembly->bytes, piece->data, (unsigned)piece->length);
    if (assembly->bytes->len < piece->size)
        return NULL;
    assembly->next++;
    return g_byte_array_free_to_bytes(g_steal_pointer(&assembly->bytes));
}
