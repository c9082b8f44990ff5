/* What wpa_supplicant says about the sink in P2P discovery: its name, its WPS methods, its WFD
 * information element (IE), its channels, and whether it accepts invitations. */
#pragma once

#include "base/failure.h"
#include "link/nl80211/radio.h"
#include "link/p2p/supplicant.h"

/* The part that changes with the sink's state. A plain value. */
typedef struct {
    bool available;
    bool by_button, by_pin; /* the WPS methods PBC and Display */
    char lan_host[64];      /* where Windows finds us on the LAN, or empty */
    uint32_t lan_address;   /* its IPv4 address in host order, or 0 */
    uint32_t app_oui;       /* of our application IE, or 0 for none */
} Advertisement;

/* wpa_supplicant has refused a setting that discovery needs. */
typedef void (*AdvertisingCallback)(void *data, const Failure *failure);

typedef struct Advertising Advertising;

/* The path is the adapter's interface in wpa_supplicant. The strings are copied. It starts
 * paused. */
Advertising *advertising_new(sd_bus *bus, const char *path, const char *name,
                             Advertisement advertisement, AdvertisingCallback refused, void *data);
/* Removes the settings that would mislead a source once the sink has gone. */
void advertising_free(Advertising *advertising);
/* The same, after a daemon that has died. */
void advertising_clean_up(BusClient *wpa, const char *path);
/* While it is paused, the WFD IE and the WPS methods are left to another program. */
void advertising_pause(Advertising *advertising, bool pauses);

/* Returns whether the WPS vendor extensions have changed, which a running P2P group needs too. */
bool advertising_set(Advertising *advertising, Advertisement advertisement);
/* NetworkManager empties the WFD IE after each connection, and from 1.60 sets its own name. */
void advertising_renew(Advertising *advertising);
/* The operating channel, in MHz, for the next negotiation. */
void advertising_prefer_frequency(Advertising *advertising, const Radio *radio, unsigned frequency);
/* While this is set, wpa_supplicant accepts an invitation to a persistent group and answers
 * "unknown group" to any other. Otherwise the answer is "unavailable". */
void advertising_accept_invitations(Advertising *advertising, bool accepts);
bool advertising_accepts_invitations(const Advertising *advertising);

/* The WFD subelements, as a floating ay. */
GVariant *advertising_wfd_subelements(const Advertising *advertising);
/* The WPS vendor extension for MICE, if there is one, as a floating aay. */
GVariant *advertising_vendor_extensions(const Advertising *advertising);
