/* What a leader and a follower share. */

#pragma once

#include "base/bus-names.h"
#include "base/loop.h"
#include "lib/multiroom/channels.h"
#include "lib/multiroom/clock.h"
#include "player/multiroom/srtp.h"

/* An end that is silent for so long has gone. */
#define MULTIROOM_TIMEOUT SECONDS(2)

typedef struct {
    MultiroomRole role;
    MultiroomTiming timing;
    MultiroomPlays plays;
    ChannelChoice channels;
    Usec tuning, margin;
    bool takes_input;
    char *key;
    const char *name;
    OwnedFd socket; /* bound for a leader, connected for a follower */
} MultiroomSetup;

typedef struct {
    uint8_t bytes[SRTP_MAX_DATAGRAM];
    size_t size;
    Address sender;
    Usec arrival; /* as the kernel saw it */
} MultiroomDatagram;

/* Gives the callback those that wait, up to a number that lets the loop go on. */
void multiroom_read(int socket, void (*callback)(void *data, const MultiroomDatagram *datagram),
                    void *data);

/* One row of the signal Members. */
typedef struct {
    const char *name, *address;
    MultiroomPlays plays;
    Usec path_delay, clock_error, tuning;
    bool is_late;
} MemberRow;

void multiroom_add_row(GVariantBuilder *rows, const MemberRow *row);
/* Ends the builder. */
void multiroom_signal(sd_bus *bus, bool is_linked, bool is_playing, Usec common_delay,
                      unsigned devices, GVariantBuilder *rows);

/* Between wfdreceiver's samples and the pieces that carry them. The first fills in what all of a
 * sample's pieces share; the second takes the bytes. */
bool multiroom_describe_sample(GstSample *sample, MultiroomPiece *piece);
GstSample *multiroom_make_sample(const MultiroomPiece *piece, GstBuffer *bytes, Usec due);
