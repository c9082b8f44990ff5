/* Puts the adapter in the P2P Listen state, in which sources find it while it runs no P2P group,
 * and keeps that out of the way of the machine's own Wi-Fi. */
#pragma once

#include "link/p2p/station.h"

typedef enum {
    LISTEN_OFF,
    LISTEN_IDLE,     /* the station interface has priority */
    LISTEN_FOR_PEER, /* an authorised peer is about to negotiate, and has priority */
} ListenMode;

typedef struct Listener Listener;

/* path is wpa_supplicant's interface. The station must outlive the listener. */
Listener *listener_new(sd_bus *bus, const char *path, const Station *station);
void listener_free(Listener *listener);

void listener_set_mode(Listener *listener, ListenMode mode);
ListenMode listener_mode(const Listener *listener);
void listener_note_station(Listener *listener, StationEvent event);
/* The driver has begun a period on the listen channel. */
void listener_note_period(Listener *listener);
/* wpa_supplicant has been flushed, which turns its listening off. */
void listener_note_flush(Listener *listener);
