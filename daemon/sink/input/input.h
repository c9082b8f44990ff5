/* Control of the source from here: what is offered to it, and whether anything is sent. */
#pragma once

#include "sink/config/config.h"
#include "sink/input/uibc-connection.h"
#include "sink/session/rtsp-connection.h"

/* The third device that stands for every program on the bus. */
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

    unsigned plugged; /* what the player has found */
    unsigned of_followers;
    unsigned lent;              /* offered for scripts' sake, until the session ends */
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

/* Follows any change. The decoded size stands in if the source has named no mode. */
void input_follow(Input *input, RtspConnection *rtsp, bool enabled, WfdMode decoded);
/* Makes a third device known, for the rest of the session. It counts from the next input_follow. */
void input_add_device(Input *input, const char *name);
/* `device` names a third device, or is NULL for our own. */
void input_send(Input *input, const InputEvent *event, const char *device);

unsigned input_offered(const Input *input);
InputState input_state(const Input *input);
const char *input_state_name(InputState state);
/* Why the source cannot be reached, or "". */
const Failure *input_problem(const Input *input);
/* Whether the local devices are the source's now, even if it cannot be reached this moment. */
bool input_captures(const Input *input);
/* Whether the source draws a pointer for the local mouse. */
bool input_source_draws_pointer(const Input *input);
