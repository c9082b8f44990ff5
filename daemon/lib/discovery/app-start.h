/* Starting a cast on a P2P group that is up already: the vendor IE, the request and the response,
 * and either side's rules for them. docs/wire-formats.md has the layout. */

#pragma once

#include <glib.h>
#include <stdbool.h>

#include "base/usec.h"

#define APP_PORT 19012
#define APP_DEFAULT_OUI 0x024d53
#define APP_CATEGORY 127
#define APP_RETURNED 255
#define APP_MAX_MESSAGE 264

typedef enum {
    APP_SOURCE,
    APP_SINK,
} AppRole;

enum {
    APP_RTSP = 1,
    APP_VIDEO = 1,
    APP_AUDIO = 2,
    APP_UIBC = 4,
};

/* A plain value. */
typedef struct {
    char name[36]; /* cleaned */
    uint8_t role, protocol, capabilities;
    uint16_t port;
} AppIe;

/* What either of our programs says of itself. */
AppIe app_ie_ours(AppRole role, uint16_t port);
void app_ie_write(const AppIe *ie, uint32_t oui, GByteArray *bytes);
/* Finds the application IE among a frame's IEs. */
bool app_ie_find(const uint8_t *ies, size_t size, uint32_t oui, AppIe *ie);

/* The first five are on the wire. */
typedef enum {
    APP_STARTED,
    APP_BUSY,
    APP_UNKNOWN_APPLICATION,
    APP_WRONG_ROLE,
    APP_CROSSED,
    APP_UNSUPPORTED,
    APP_NOTHING, /* there is no outcome yet */
} AppOutcome;

const char *app_outcome_explain(AppOutcome outcome);

/* How a message is to be sent. */
typedef enum {
    APP_ANY_WAY,  /* a first try, for which an Action frame will do */
    APP_ALSO_UDP, /* a repeat, or an answer */
    APP_ONLY_UDP, /* it confirms an Action frame, or asks for that */
} AppRoute;

/* Set the first three fields, and leave the rest zero. After any call, send the output if there is
 * any. */
typedef struct {
    AppIe self;
    uint32_t oui;
    GByteArray *output;  /* borrowed; holds one message */
    AppRoute route;      /* of the output */
    AppIe peer;          /* after APP_STARTED */
    bool began_as_frame; /* after APP_STARTED: the peer's request came as an Action frame first */

    uint16_t token;
    unsigned tries; /* 0 while we are not asking */
    Usec deadline;
    bool has_framed_token;
    uint16_t framed_token; /* of the last request that came as an Action frame */
    uint16_t answered_token;
    AppOutcome answer;
    Usec answer_lasts;
} AppStarter;

void app_starter_ask(AppStarter *starter, uint16_t token, Usec now);
/* Takes a message that came over UDP, inside the encrypted P2P group. APP_STARTED means that the
 * cast is to begin, whoever asked. Any other outcome but APP_NOTHING ends our request. */
AppOutcome app_starter_receive(AppStarter *starter, const uint8_t *bytes, size_t size, bool is_free,
                               Usec now);
/* Takes an Action frame's body, which anyone in range can forge or replay. It never gives
 * APP_STARTED: to a request, the output asks the peer to confirm it over UDP. */
AppOutcome app_starter_receive_frame(AppStarter *starter, const uint8_t *bytes, size_t size);
AppOutcome app_starter_tick(AppStarter *starter, Usec now);
Usec app_starter_deadline(const AppStarter *starter);
