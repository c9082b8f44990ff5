/* The lip-sync calibration: a flash and a beep that belong together, sent through the same outputs
 * and delays as a session's. */

#pragma once

#include "base/usec.h"
#include "player/audio/sound-target.h"
#include "player/ui/idle-screen.h"

typedef struct Calibration Calibration;

/* The arguments must outlive it. */
Calibration *calibration_new(IdleScreen *screen, const SoundWish *sound);
void calibration_free(Calibration *calibration);
void calibration_adjust(Calibration *calibration, Usec shift, double volume, bool mute);
