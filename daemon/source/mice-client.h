/* The source's side of Miracast over Infrastructure. */
#pragma once

#include "base/address.h"
#include "base/loop.h"

typedef struct Announcer Announcer;

/* Connects, and blocks until it has. The callback says, once, that the sink has stopped or gone. */
Announcer *announcer_new(const Address *sink, LoopCallback stopped, void *data, GError **error);
/* Tells the sink that the cast is over. */
void announcer_free(Announcer *announcer);

/* The address that the sink will dial. */
Address announcer_local_address(const Announcer *announcer);
void announcer_announce(Announcer *announcer, uint16_t rtsp_port);
