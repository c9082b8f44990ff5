/* The RTSP state machine: the sink's side of M1 to M16, without I/O or a clock. After any call that
 * takes the time, send the output, look at the status, and call rtsp_machine_tick at the
 * deadline. */
#pragma once

#include "base/failure.h"
#include "base/usec.h"
#include "lib/rtsp/offer.h"
#include "lib/rtsp/selection.h"
#include "lib/rtsp/source-kind.h"

typedef enum {
    WFD_NEGOTIATING, /* M1 to M5 */
    WFD_STARTING,    /* M6 and M7 */
    WFD_PLAYING,
    WFD_PAUSED,
    WFD_STANDBY,
    WFD_ENDING, /* M8 has been sent */
    WFD_ENDED,
} WfdState;

typedef enum {
    WFD_COMMAND_PAUSE,
    WFD_COMMAND_RESUME,
    WFD_COMMAND_STANDBY,
} WfdCommand;

/* Why the sink ends a session, for a source that wants to know. */
typedef enum {
    WFD_REASON_ASKED,
    WFD_REASON_FORMAT,
    WFD_REASON_UNDECODABLE,
    WFD_REASON_TIMEOUT,
    WFD_REASON_OTHER,
} WfdReason;

typedef struct {
    WfdState state;
    WfdSelection selection;
    char *product;           /* the source's Server or User-Agent header, cleaned; or NULL */
    bool changing;           /* PAUSE (M9), PLAY (M7) or standby (M12) awaits its answer */
    unsigned change_refusal; /* the status with which the last such request was refused, or 0 */
    unsigned idr_requests;
    bool is_sound_only;
    SourceSigns signs;
    unsigned input_in_m3; /* the devices that the answer to M3 has offered */
    /* How many of the offer's forwarded devices the source has heard of. */
    unsigned forwarded_known;
    uint16_t rtcp_port; /* where the source wants RTCP reports, or 0 */
    Failure failure;    /* why the session ended; none after a clean teardown */
} WfdStatus;

typedef struct RtspMachine RtspMachine;

/* source_host is used in the URL only if the source gives none. */
RtspMachine *rtsp_machine_new(const WfdOffer *offer, const char *source_host, Usec now);
void rtsp_machine_free(RtspMachine *machine);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(RtspMachine, rtsp_machine_free)

const WfdStatus *rtsp_machine_status(const RtspMachine *machine);
/* The bytes to send. The caller erases those that it has sent. */
GString *rtsp_machine_output(RtspMachine *machine);
Usec rtsp_machine_deadline(const RtspMachine *machine);

void rtsp_machine_receive(RtspMachine *machine, const char *data, size_t size, Usec now);
void rtsp_machine_tick(RtspMachine *machine, Usec now);
/* More of the stream has arrived, which shows that the source is alive and playing. */
void rtsp_machine_note_packets(RtspMachine *machine, Usec now);
/* The connection is gone. `reason` is the system's error text, or NULL for an orderly close. */
void rtsp_machine_hang_up(RtspMachine *machine, const char *reason);

/* Asks the source for a change, or does nothing if it is so already. Fails in a state where the
 * command has no meaning, and while another is unanswered. */
bool rtsp_machine_command(RtspMachine *machine, WfdCommand command, Usec now, GError **error);
/* Ends the session with TEARDOWN (M8), or at once if SETUP has not been answered. */
void rtsp_machine_teardown(RtspMachine *machine, WfdReason reason, Usec now);
/* Says whether the decoder needs an IDR. While it does, rtsp_machine_tick repeats the IDR request
 * (M13). */
void rtsp_machine_need_idr(RtspMachine *machine, bool needed, Usec now);
/* Sets the input devices that are plugged in now, and the forwarded devices, whose list only grows.
 * A source that knows UIBC is told at the deadline (M14). */
void rtsp_machine_offer_input(RtspMachine *machine, unsigned devices,
                              const ForwardedDevices *forwarded);
/* Sets the signs of the source's kind that do not come over RTSP. */
void rtsp_machine_set_signs(RtspMachine *machine, SourceKind by_setting, DeviceCategory category);
/* Tells the source at the deadline that input is on or off (M15). If it accepts "on", that also
 * ends a suspension of its own. */
void rtsp_machine_enable_input(RtspMachine *machine, bool enabled);

const char *wfd_state_name(WfdState state);
