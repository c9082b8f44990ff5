/* What a leader and its followers say to each other inside SRTP. docs/group.md has the layout. */

#pragma once

#include <glib.h>

#include "base/usec.h"
#include "lib/uibc/input-event.h"

#define GROUP_DEFAULT_PORT 19010
#define GROUP_MAX_MEMBERS 32
#define GROUP_MAX_NAME 64
#define GROUP_MAX_EVENTS 24
/* With all headers, a datagram stays under IPv6's least MTU. */
#define GROUP_MAX_PIECE 1160
#define GROUP_MAX_UNIT ((size_t)8 << 20)

/* In the order of the words of group.role and group.plays. */
typedef enum {
    GROUP_NONE,
    GROUP_LEADER,
    GROUP_FOLLOWER,
} GroupRole;

typedef enum {
    PLAYS_BOTH,
    PLAYS_PICTURE,
    PLAYS_SOUND,
    PLAYS_CHOICES,
} GroupPlays;

typedef enum {
    GROUP_JOIN = 1,
    GROUP_REPORT,
    GROUP_TIME,
    GROUP_PIECE,
    GROUP_LEAVE,
} GroupKind;

typedef enum {
    GROUP_H264,
    GROUP_H265,
    GROUP_AAC,
    GROUP_AC3,
    GROUP_LPCM_44100,
    GROUP_LPCM_48000,
    GROUP_FORMATS,
} GroupFormat;

/* From a follower, several times a second. */
typedef struct {
    Usec clock;
    bool has_clock, wants_key_frame;
    GroupPlays plays;
    int32_t need, tuning, path_delay, clock_error; /* microseconds */
    uint8_t devices;
    char name[GROUP_MAX_NAME + 4]; /* cleaned */
    uint32_t first_event; /* the number of events[0]; they are repeated until they are confirmed */
    unsigned event_count;
    InputEvent events[GROUP_MAX_EVENTS];
} GroupReport;

/* The answer to each. */
typedef struct {
    Usec reported, transit, clock; /* the report's clock; its arrival less that; and ours now */
    bool is_source_centred, takes_input;
    uint32_t cast; /* its number, or 0 while there is none */
    int32_t common_delay, path_delay;
    uint32_t next_event;
} GroupTime;

/* Part of a frame, or of a packet of sound. */
typedef struct {
    GroupFormat format;
    bool is_key, after_gap;
    uint16_t number; /* counts the units of picture, or of sound */
    uint32_t size, offset, rtp_time;
    Usec due;
    int32_t held_back; /* how much earlier than that it is decoded */
    const uint8_t *data;
    size_t length;
} GroupPiece;

typedef struct {
    GroupKind kind;
    union {
        GroupReport report;
        GroupTime time;
        GroupPiece piece;
    };
} GroupMessage;

void group_message_write(const GroupMessage *message, GByteArray *bytes);
/* A piece points into the bytes. */
bool group_message_read(const uint8_t *bytes, size_t size, GroupMessage *message);

static inline bool group_format_is_video(GroupFormat format) {
    return format <= GROUP_H265;
}

/* Joins the pieces of one stream. Zero is the initial state. */
typedef struct {
    GByteArray *bytes; /* NULL between units */
    GroupPiece first;
    bool started, lost;
    uint16_t next;
} GroupAssembly;

/* Returns the unit that the piece completes, or NULL. It sets `lost`, which the caller clears. */
GBytes *group_assembly_add(GroupAssembly *assembly, const GroupPiece *piece);
void group_assembly_clear(GroupAssembly *assembly);
