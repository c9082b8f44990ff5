/* One recording of a cast. The players send their copy of the stream here, and it is kept until the
 * reader takes it, so neither a slow reader nor a player's end loses it. What is lost all the same
 * is counted, and reported at the end. */
#pragma once

#include "base/loop.h"

typedef struct {
    bool is_armed;   /* it waits for a cast, and its length counts from the first picture */
    Usec length;     /* or USEC_NEVER */
    bool has_report; /* the answer has a second socket, as dbus/org.mirasink.xml describes */
} RecordingTerms;

typedef struct Recording Recording;

/* Answers the call with the reader's sockets, or returns NULL with errno set. The callback comes
 * from the loop once the reader has all or has gone, and may free the recording. */
Recording *recording_new(sd_bus_message *call, RecordingTerms terms, LoopCallback on_done,
                         void *data);
void recording_free(Recording *recording);

/* The socket for a player's copy, borrowed; or -1 if no more is wanted. */
int recording_socket(const Recording *recording);
/* Whether a new player is to go on where the last one stopped. */
bool recording_has_begun(Recording *recording);
/* The cast has ended. A recording that is still armed waits for the next. */
void recording_end_cast(Recording *recording, bool had_player);
/* The daemon is about to exit. It ends the recording, and gives up on a reader that stands still.
 */
void recording_hurry(Recording *recording);
/* Whether the reader is still there. */
bool recording_is_read(const Recording *recording);
