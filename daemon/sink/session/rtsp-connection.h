/* One session with one source: its sockets, and the state machine that speaks over them. */
#pragma once

#include "base/address.h"
#include "base/cleanup.h"
#include "lib/media/rtcp.h"
#include "lib/rtsp/machine.h"

/* From the stream's port. The one between is RTCP's by custom. */
#define CAST_CURSOR_PORT_OFFSET 2

/* Each may call the cast's functions, but must not free it. */
typedef struct {
    /* RTSP is connected, and there is a socket for the stream. */
    void (*connected)(void *data);
    /* The status may be new, and the source has not yet heard of it. This one may call only the
     * getters and the two functions about input. */
    void (*changing)(void *data);
    void (*changed)(void *data);
    /* Once. */
    void (*ended)(void *data);
} CastCallbacks;

typedef struct Cast Cast;

/* Waits for cast_dial. */
Cast *cast_new(const Address *source, Usec patience, const CastCallbacks *callbacks, void *data);
void cast_free(Cast *cast);

/* Connects, unless it has begun to. The offer's port is a wish: if it is taken, any other is used.
 */
void cast_dial(Cast *cast, const WfdOffer *offer);
/* Tears the session down. The failure, which opens with its stage, may be NULL. */
void cast_end(Cast *cast, const char *failure);
/* Ends it at once, since the source can no longer be reached. After a teardown has begun, that is
 * no failure. */
void cast_abort(Cast *cast, const char *failure);
bool cast_command(Cast *cast, WfdCommand command, GError **error);
void cast_need_key_frame(Cast *cast, bool needed);
/* As their namesakes in lib/rtsp/machine.h, at any time. They cause no callback from within. */
void cast_offer_input(Cast *cast, unsigned devices, const ForwardedDevices *forwarded);
void cast_enable_input(Cast *cast, bool enabled);

/* Tells the source, once a second, if it wants to know. */
void cast_report(Cast *cast, const RtcpFigures *figures);

/* The cast owns these sockets. Each is negative while there is none. */
int cast_stream(const Cast *cast);
int cast_cursor_socket(const Cast *cast);
/* Where RTCP goes out: a socket of its own, or else the stream's. */
int cast_rtcp_socket(const Cast *cast);
const Address *cast_source(const Cast *cast);
const WfdOffer *cast_offer(const Cast *cast);
/* Before the connection it is all zero. */
const WfdStatus *cast_status(const Cast *cast);
/* "connecting", or the name of the WfdState. */
const char *cast_state_name(const Cast *cast);
/* It has ended, or is being torn down. */
bool cast_is_over(const Cast *cast);
/* Why it ended or is ending, or NULL if nothing went wrong. */
const char *cast_failure(const Cast *cast);
