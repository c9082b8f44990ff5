/* Follows which adapters iwd has, so that wpa_supplicant is kept off them. */
#pragma once

#include "base/bus-client.h"
#include "base/loop.h"

#define IWD_SERVICE "net.connman.iwd"

typedef struct Iwd Iwd;

/* It knows whether iwd runs by the time that the bus itself answers any later call. */
Iwd *iwd_new(sd_bus *bus, LoopCallback changed, void *data);
void iwd_free(Iwd *iwd);
/* Also true while iwd has yet to say. */
bool iwd_has_radio(const Iwd *iwd, unsigned radio);
