/* The sockets of one session: the RTSP connection to the source, and the UDP ports for RTP, RTCP
 * and the cursor. It gives an RtspMachine its bytes and its clock. */
#pragma once

#include "base/address.h"
#include "base/cleanup.h"
#include "lib/media/rtcp.h"
#include "lib/rtsp/machine.h"

/* From the RTP port. The port in between is by custom RTCP's. */
#define CURSOR_PORT_OFFSET 2

/* Each may call the connection's functions, but must not free it. */
typedef struct {
    /* RTSP is connected, and there is a socket for the stream. */
    void (*connected)(void *data);
    /* The status may be new, and the source has not yet heard of it. This one may call only the
     * getters and the two functions about input. */
    void (*changing)(void *data);
    void (*changed)(void *data);
    /* Once. */
    void (*ended)(void *data);
    /* The stream has another socket, since the source sends it over TCP. */
    void (*stream_moved)(void *data);
} RtspConnectionCallbacks;

typedef struct RtspConnection RtspConnection;

/* It does not connect until rtsp_connection_dial. `dial_timeout` limits how long that keeps
 * trying. */
RtspConnection *rtsp_connection_new(const Address *source, Usec dial_timeout,
                                    const RtspConnectionCallbacks *callbacks, void *data);
void rtsp_connection_free(RtspConnection *connection);

/* Connects, unless it has already begun to. If the offer's RTP port is taken, any free one is
 * used. */
void rtsp_connection_dial(RtspConnection *connection, const WfdOffer *offer);
/* Tears the session down (M8). The failure may be NULL. */
void rtsp_connection_end(RtspConnection *connection, const Failure *failure);
/* Ends it at once, since the source can no longer be reached. After a teardown has begun, that is
 * no failure. */
void rtsp_connection_abort(RtspConnection *connection, const Failure *failure);
bool rtsp_connection_command(RtspConnection *connection, WfdCommand command, GError **error);
void rtsp_connection_need_idr(RtspConnection *connection, bool needed);
/* As their namesakes in lib/rtsp/machine.h, at any time. They cause no callback from within. */
void rtsp_connection_offer_input(RtspConnection *connection, unsigned devices,
                                 const ForwardedDevices *forwarded);
void rtsp_connection_enable_input(RtspConnection *connection, bool enabled);
void rtsp_connection_set_signs(RtspConnection *connection, SourceKind by_setting,
                               DeviceCategory category);

/* Sends an RTCP report about once a second, if the source has named a port for it. */
void rtsp_connection_report(RtspConnection *connection, const RtcpFigures *figures);

/* These are for the player, and none can send to any host but the source. The connection owns them.
 * Each is negative while there is none. */
int rtsp_connection_rtp_socket(const RtspConnection *connection);
int rtsp_connection_cursor_socket(const RtspConnection *connection);
/* For RTCP. Sending on it fails unless both sides want lost packets to be sent again. */
int rtsp_connection_rtcp_socket(const RtspConnection *connection);
/* Our end of the stream; false unless it is connected. */
bool rtsp_connection_local(const RtspConnection *connection, Address *local);
const Address *rtsp_connection_source(const RtspConnection *connection);
const WfdOffer *rtsp_connection_offer(const RtspConnection *connection);
/* Before the connection it is all zero. */
const WfdStatus *rtsp_connection_status(const RtspConnection *connection);
/* "connecting", or the name of the WfdState. */
const char *rtsp_connection_state_name(const RtspConnection *connection);
/* It has ended, or is being torn down. */
bool rtsp_connection_is_over(const RtspConnection *connection);
/* Why it ended or is ending, or NULL if nothing went wrong. */
const Failure *rtsp_connection_failure(const RtspConnection *connection);
/* As transcript_export gives it. */
char **rtsp_connection_transcript(const RtspConnection *connection, const char *device);
