/* The messages between a multiroom leader and its followers, inside SRTP. docs/multiroom.md has the
 * layout. Times are microseconds. */
#pragma once

#include <glib.h>

#include "base/usec.h"
#include "lib/uibc/input-event.h"

#define MULTIROOM_DEFAULT_PORT 19010
#define MULTIROOM_MAX_MEMBERS 32
#define MULTIROOM_MAX_NAME 64
#define MULTIROOM_MAX_EVENTS 24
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
    MULTIROOM_PIECE,
    MULTIROOM_LEAVE,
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
} MultiroomReport;

/* The leader's answer to a Join and to each report. */
typedef struct {
    Usec reported, transit,
        clock; /* the report's clock; its arrival minus that; the leader's clock */
    bool is_source_centred, takes_input;
    uint32_t session; /* its number, or 0 while there is none */
    int32_t common_delay, path_delay;
    uint32_t next_event;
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
} MultiroomPiece;

typedef struct {
    MultiroomKind kind;
    union {
        MultiroomReport report;
        MultiroomTime time;
        MultiroomPiece piece;
    };
} MultiroomMessage;

void multiroom_message_write(const MultiroomMessage *message, GByteArray *bytes);
/* A piece points into the bytes. */
bool multiroom_message_read(const uint8_t *bytes, size_t size, MultiroomMessage *message);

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
