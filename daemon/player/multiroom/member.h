/* What a multiroom leader and a follower have in common: the settings, the socket, the status for
 * the daemon, and the conversion between samples and messages. */
#pragma once

#include "base/loop.h"
#include "lib/multiroom/channels.h"
#include "lib/multiroom/clock.h"
#include "player/multiroom/srtp.h"

/* A link ends when the other end has been silent for so long. */
#define MULTIROOM_TIMEOUT SECONDS(2)

typedef struct {
    MultiroomRole role;
    ClockMethod clock_method;
    MultiroomPlays plays;
    ChannelChoice channels;
    Usec tuning, margin; /* group.offset-ms and group.margin-ms */
    bool takes_input;
    bool plays_sound; /* as a follower; audio.codecs may forbid it */
    char *key;        /* group.key, the shared secret */
    const char *name;
    OwnedFd socket; /* to the daemon; see lib/multiroom/datagram.h */
} MultiroomSetup;

/* What the daemon may change on a follower without its leaving the group. */
typedef struct {
    Abilities abilities;
    bool sends_input;
    unsigned always_offered; /* UIBC_BITs */
} FollowerTerms;

/* Passes waiting datagrams to the callback, but only so many that a flood cannot hold up the
 * loop. */
void multiroom_read(int socket, void (*callback)(void *data, const MultiroomDatagram *datagram),
                    void *data);

/* One row of the signal Members. Its own figures count before the report's. */
typedef struct {
    const MultiroomReport *report;
    const char *address;
    Usec path_delay, clock_error, tuning, margin;
    bool is_late;
    bool versions_differ; /* so there is no link */
} MemberRow;

/* The rest of that signal. */
typedef struct {
    bool is_linked, is_playing;
    Usec common_delay;
    unsigned devices;
    unsigned missing_channels; /* of this sink's own */
    Abilities followers;
} GroupState;

void multiroom_add_row(GVariantBuilder *rows, const MemberRow *row);
/* Sends the signal Members to the daemon. This consumes the builder. */
void multiroom_signal(sd_bus *bus, const GroupState *state, GVariantBuilder *rows);

/* These convert between wfdreceiver's samples and the pieces that carry them. The first fills in
 * what all of a sample's pieces share; the second takes ownership of the buffer. */
bool multiroom_describe_sample(GstSample *sample, MultiroomPiece *piece);
GstSample *multiroom_make_sample(const MultiroomPiece *piece, GstBuffer *bytes, Usec due);
