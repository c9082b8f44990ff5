/* Lip-sync in the daemon. It adds the user's trim to the delay that the player has worked out, and
 * caps that delay while UIBC input is in use. */

#pragma once

#include "lib/hdmi/danol.h"
#include "sink/config/config.h"
#include "sink/player/channel.h"
#include "sink/state/settings.h"

#define LIP_SYNC_TRIM_STEP 5

/* Must not move in memory. Figures are milliseconds; positive delays the picture. */
typedef struct {
    PlayerChannel *player;
    const Config *config;
    Settings *settings;
    LoopCallback changed;
    void *data;

    char *output;
    LipVerdict verdict;
    bool has_cec;
    DanolState negotiation;
    bool calibrating;
    Timer calibration;
} LipSync;

typedef struct {
    int total, trim, uncorrected;
    bool trim_is_stored;
} LipDelay;

void lip_sync_init(LipSync *lip_sync, PlayerChannel *player, const Config *config,
                   Settings *settings, LoopCallback changed, void *data);
void lip_sync_deinit(LipSync *lip_sync);
LipDelay lip_sync_delay(const LipSync *lip_sync, bool input_is_in_use);
/* These three call the `changed` callback. */
void lip_sync_set_trim(LipSync *lip_sync, int ms);
void lip_sync_reset_trim(LipSync *lip_sync);
/* Flashes and beeps for that long from now. */
void lip_sync_calibrate(LipSync *lip_sync, Usec time);
