/* Tells wpa_supplicant to start a P2P group or to negotiate one, on as wide a channel as it can.
 * Only its control socket takes a width; on the bus, every group is 20 MHz wide. */
#pragma once

#include "base/failure.h"
#include "base/loop.h"
#include "link/p2p/supplicant.h"

/* The refusal is NULL on success. */
typedef void (*StartCallback)(void *data, const char *refusal);

typedef struct {
    Mac peer;
    const char *method; /* pbc, display or keypad */
    const char *pin;
    bool joins, only_authorizes;
    int go_intent;
    unsigned frequency; /* the only one to agree to, or 0 */
} Negotiation;

typedef struct Starter Starter;

/* The path is the adapter's interface in wpa_supplicant. `stuck` says that a wide group has not got
 * on the air, and that the next ones will be narrow. */
Starter *starter_new(sd_bus *bus, const char *path, LoopCallback stuck, void *data);
void starter_free(Starter *starter);

/* Whether the adapter and the country allow more than 20 MHz on the channel that we prefer. */
void starter_allow_wide(Starter *starter, bool allowed);
/* Why a group is narrower than that, if the starter knows; or FAILURE_NONE. */
FailureCode starter_limit(const Starter *starter);

/* The frequency may be 0 for wpa_supplicant's choice. */
void starter_add_group(Starter *starter, const char *group_path, unsigned frequency, bool is_go,
                       StartCallback callback, void *data);
void starter_connect(Starter *starter, const Negotiation *negotiation, StartCallback callback,
                     void *data);
/* Takes back those requests with that data which have not been sent. The others are answered, and
 * may reach wpa_supplicant after a call that is made on the bus now. */
void starter_take_back(Starter *starter, const void *data);

/* A negotiation has made us the GO. */
void starter_expect_go(Starter *starter);
void starter_note_on_air(Starter *starter);
