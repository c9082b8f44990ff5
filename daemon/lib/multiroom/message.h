/* The messages between a multiroom leader and its followers, inside SRTP. docs/wire-formats.md has
 * the layout. Times are microseconds. */
#pragma once

#include <glib.h>

#include "base/usec.h"
#include "lib/multiroom/abilities.h"
#include "lib/uibc/input-event.h"

#define MULTIROOM_DEFAULT_PORT 19010
#define MULTIROOM_MAX_MEMBERS 32
#define MULTIROOM_MAX_NAME 64
#define MULTIROOM_MAX_EVENTS 24
#define MULTIROOM_MAX_ASKED 200
/* With all headers, a datagram stays under IPv6's minimum MTU. */
#define MULTIROOM_MAX_PIECE 1160
#define MULTIROOM_MAX_UNIT ((size_t)8 << 20)

/* In the order of the words of group.role and group.plays. */
typedef enum {
    MULTIROOM_NONE,
    MULTIROOM_LEADER,
    MULTIROOM_FOLLOWER,
} MultiroomRole;

typedef enum {
    PLAYS_BOTH,
    PLAYS_PICTURE,
    PLAYS_SOUND,
    PLAYS_CHOICES,
} MultiroomPlays;

typedef enum {
    MULTIROOM_JOIN = 1,
    MULTIROOM_REPORT,
    MULTIROOM_TIME,
    MULTIROOM_LEAVE = 5,
    MULTIROOM_PIECE,
    MULTIROOM_RESEND,
    MULTIROOM_POINTER,
    MULTIROOM_KINDS,
} MultiroomKind;

typedef enum {
    MULTIROOM_H264,
    MULTIROOM_H265,
    MULTIROOM_AAC,
    MULTIROOM_AC3,
    MULTIROOM_LPCM_44100,
    MULTIROOM_LPCM_48000,
    MULTIROOM_FORMATS,
} MultiroomFormat;

/* From a follower, several times a second. */
typedef struct {
    Usec clock;
    bool has_clock, wants_idr;
    MultiroomPlays plays;
    int32_t need, tuning, path_delay,
        clock_error; /* need: see playout_need; tuning: group.offset-ms */
    uint8_t devices;
    char name[MULTIROOM_MAX_NAME + 4]; /* cleaned */
    uint32_t first_event; /* the number of events[0]; they are repeated until they are confirmed */
    unsigned event_count;
    InputEvent events[MULTIROOM_MAX_EVENTS];

    int32_t jitter, margin;
    uint32_t resent, lost; /* pieces */
    uint8_t channels,
        missing;    /* a bit for each SoundChannel that it has chosen, and that the sound lacks */
    uint32_t shape; /* one more than the id of the pointer's shape that it has, or 0 */
    Abilities abilities;
} MultiroomReport;

/* The leader's answer to a Join and to each report. */
typedef struct {
    Usec reported, transit,
        clock; /* the report's clock; its arrival minus that; the leader's clock */
    bool is_source_centred, takes_input;
    uint32_t session; /* its number, or 0 while there is none */
    int32_t common_delay, path_delay;
    uint32_t next_event;
    bool source_draws_pointer;
    uint32_t next_sequences[2]; /* of sound, and of picture */
} MultiroomTime;

/* Part of a unit, which is a video access unit or an audio frame. */
typedef struct {
    MultiroomFormat format;
    bool is_idr, after_gap;
    uint16_t number; /* counts the units of picture, or of sound */
    uint32_t size, offset, rtp_time;
    Usec due;          /* the presentation time */
    int32_t held_back; /* PTS minus DTS */
    const uint8_t *data;
    size_t length;

    uint32_t sequence; /* counts the pieces of picture, or of sound */
    bool is_resent;
    uint32_t sent; /* the low bits of the leader's clock */
} MultiroomPiece;

/* A follower's request for pieces that it has missed. */
typedef struct {
    bool is_video;
    unsigned count;
    uint32_t sequences[MULTIROOM_MAX_ASKED];
} MultiroomResend;

/* A datagram as lib/media/cursor.h reads it. */
typedef struct {
    const uint8_t *data;
    size_t length;
} MultiroomPointer;

typedef struct {
    MultiroomKind kind;
    union {
        MultiroomReport report;
        MultiroomTime time;
        MultiroomPiece piece;
        MultiroomResend resend;
        MultiroomPointer pointer;
    };
} MultiroomMessage;

void multiroom_message_write(const MultiroomMessage *message, GByteArray *bytes);
/* A piece or a pointer points into the bytes. */
bool multiroom_message_read(const uint8_t *bytes, size_t size, MultiroomMessage *message);

/* The same bytes as in a report, as a floating "ay", for the way between daemon and player. Bytes
 * that are malformed give abilities that play nothing. */
GVariant *multiroom_abilities_write(const Abilities *abilities);
Abilities multiroom_abilities_read(GVariant *bytes);

static inline bool multiroom_format_is_video(MultiroomFormat format) {
    return format <= MULTIROOM_H265;
}

/* Joins the pieces of one stream. Zero is the initial state. */
typedef struct {
    GByteArray *bytes; /* NULL between units */
    MultiroomPiece first;
    bool started, lost;
    uint16_t next;
} MultiroomAssembly;

/* Returns the unit that the piece completes, or NULL. It sets `lost`, which the caller clears. */
GBytes *multiroom_assembly_add(MultiroomAssembly *assembly, const MultiroomPiece *piece);
void multiroom_assembly_clear(MultiroomAssembly *assembly);
