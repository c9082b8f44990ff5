/* Describes a Wi-Fi adapter, and chooses the adapter and the channel to use. Nothing here touches
 * the hardware. */
#pragma once

#include <glib.h>
#include <net/if.h>

#include "base/failure.h"
#include "base/mac.h"

/* In MHz. Wider channels need radar detection, which a P2P group lacks. */
#define FULL_WIDTH 80

typedef struct {
    unsigned frequency; /* MHz */
    bool may_transmit;  /* the regulations let us start a P2P group here */
    unsigned load;      /* how much the last scan heard on and near it */
    unsigned power;     /* the most that the regulations allow, in dBm */
    bool not_in_40_mhz, not_in_80_mhz;
} Channel;

/* One Wi-Fi adapter, as the kernel described it at one moment. */
typedef struct {
    unsigned index;
    bool has_p2p;           /* as both GO and client */
    bool shares_radio;      /* a P2P group can run beside a station */
    bool has_spare_channel; /* and on a different channel */
    bool makes_p2p_device;  /* so that Wi-Fi Direct has an address of its own */
    unsigned width;         /* of its widest channel at 5 GHz, in MHz, up to FULL_WIDTH; or 0 */
    bool blocked, hard_blocked;
    GArray *channels;

    char station[IF_NAMESIZE]; /* its ordinary interface; empty if it has none */
    int station_index;
    Mac station_address;
    unsigned station_frequency; /* 0 unless it is connected */
    Mac p2p_device;             /* empty unless some supplicant has made one */
    GPtrArray *groups;          /* the names of its P2P group interfaces */
} Radio;

Radio *radio_new(unsigned index);
void radio_free(void *data);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Radio, radio_free)

/* The adapter to use, or NULL if there is none. `wanted` is an interface's name, or "auto". It may
 * still be unfit, if no better one exists. */
const Radio *radio_choose(const GPtrArray *radios, const char *wanted);

/* Why that choice, which may be NULL, will not do. `wanted` is the value of wifi.interface, and
 * `set_frequency` that of wifi.channel, in MHz or 0. */
Failure radio_find_failure(const GPtrArray *radios, const Radio *radio, const char *wanted,
                           unsigned set_frequency);
/* Whether some wpa_supplicant controls it. */
bool radio_is_in_use(const Radio *radio);

/* Where to run a P2P group, in MHz; 0 if nowhere. */
unsigned radio_choose_frequency(const Radio *radio, unsigned set_frequency);
/* How wide a group there can be, in MHz. */
unsigned radio_width(const Radio *radio, unsigned frequency);
/* Why that is less than FULL_WIDTH, if the adapter, the machine's network, the setting or the
 * country is the cause; or FAILURE_NONE. */
FailureCode radio_width_limit(const Radio *radio, unsigned frequency, unsigned set_frequency);
/* Adds a network that a scan has found. */
void radio_note_network(Radio *radio, unsigned frequency, int signal_dbm);
