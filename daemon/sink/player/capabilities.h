/* Turns what the player can decode and show into the offer, with which the sink answers M3. */
#pragma once

#include "base/cleanup.h"
#include "base/failure.h"
#include "lib/multiroom/abilities.h"
#include "lib/rtsp/offer.h"
#include "sink/config/config.h"

typedef struct {
    bool exists, is_hardware;
    WfdMode largest;    /* the largest size beyond Wi-Fi Display release 1, or all zero */
    unsigned sustained; /* macroblocks a second, or 0 if its speed is not known */
} DecoderLimits;

/* What the player says it can decode and show. */
typedef struct {
    WfdOffer offer;  /* before any limit, and without the name and the port */
    char *display;   /* wayland, x11, kms or none */
    GArray *lacking; /* of Failure: why there is no display, and why no sound */
    DecoderLimits decoders[WFD_VIDEO_CODECS];
} Capabilities;

/* Replaces them with the player's answer to Describe. Leaves them alone if that is malformed. */
bool capabilities_read(Capabilities *capabilities, GVariant *fields);
void capabilities_clear(Capabilities *capabilities);

/* What this sink can play as a multiroom member. */
Abilities capabilities_abilities(const Capabilities *capabilities, const Config *config);
/* What the machine, the user and a leader's followers allow. The port is still to be filled in. */
WfdOffer capabilities_offer(const Capabilities *capabilities, const Config *config,
                            const Abilities *followers);
