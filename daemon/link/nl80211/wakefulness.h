/* Keeps one interface out of power save, and puts it back as it was. */
#pragma once

#include "link/nl80211/nl80211.h"

/* All zero at first. */
typedef struct {
    int interface;
    bool saved_power; /* before */
} Wakefulness;

/* The interface need not be a Wi-Fi one, and is 0 for none. */
void wakefulness_set(Wakefulness *wakefulness, int interface);
