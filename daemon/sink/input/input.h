/* Input to the source over UIBC: which devices are offered, and whether events are sent. It keeps
 * the UIBC connection in step with the session and with the user's settings. */
#pragma once

#include "sink/config/config.h"
#include "sink/input/uibc-connection.h"
#include "sink/session/rtsp-connection.h"

/* The name of the forwarded device that stands for every program on the bus. */
#define INPUT_BUS_DEVICE "bus"

/* In the order in which they are ruled out. */
typedef enum {
    INPUT_OFF,         /* turned off here */
    INPUT_IDLE,        /* no session */
    INPUT_UNSUPPORTED, /* the source has selected nothing */
    INPUT_SUSPENDED,   /* by the source, or because it is not playing */
    INPUT_CONNECTING,
    INPUT_ACTIVE,
} InputState;

/* Must not move in memory. */
typedef struct {
    const Config *config;
    LoopCallback changed;
    void *data;

    unsigned plugged; /* the local devices that the player has found, as UIBC_BITs */
    unsigned of_followers;
    unsigned for_scripts;       /* offered for a script, until the session ends */
    ForwardedDevices forwarded; /* in this session */
    RtspConnection *rtsp;       /* or NULL */
    bool enabled;
    TranslatorTerms terms;
    unsigned interruptions;     /* changes whenever all may have been released */
    UibcConnection *connection; /* while the source has selected anything and named a port */
} Input;

/* The callback comes from the loop, when the state has changed by itself. */
void input_init(Input *input, const Config *config, LoopCallback changed, void *data);
void input_deinit(Input *input);

/* Follows any change. The decoded size stands in if the source has named no mode that was offered.
 */
void input_follow(Input *input, RtspConnection *rtsp, bool enabled, WfdMode decoded);
/* Adds a forwarded device, such as a multiroom follower, for the rest of the session. It counts
 * from the next input_follow. */
void input_add_device(Input *input, const char *name);
/* Passes an event to the UIBC connection. `device` names a forwarded device, or is NULL for local
 * input. */
void input_send(Input *input, const InputEvent *event, const char *device);

unsigned input_offered(const Input *input);
InputState input_state(const Input *input);
const char *input_state_name(InputState state);
/* Why the source cannot be reached, or NULL. */
const Failure *input_problem(const Input *input);
/* Whether local input is meant for the source now, even if the UIBC connection is down. */
bool input_captures(const Input *input);
/* Whether the source draws a pointer for the local mouse. */
bool input_source_draws_pointer(const Input *input);
