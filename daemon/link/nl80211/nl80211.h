/* nl80211, the kernel's Wi-Fi interface: its events, and small requests. The kernel answers at
 * once, so the calls are synchronous. */
#pragma once

#include "link/nl80211/radio.h"

typedef enum {
    RADIO_CHANGED, /* an adapter, an interface, a connection, the regulations or rfkill */
    RADIO_STATION_WENT,
    RADIO_SUPPLICANT_SCANS, /* a scan has begun that is not one of a mere tool such as iw */
    RADIO_ON_CHANNEL,       /* a remain-on-channel period has begun, as for the P2P Listen state */
    RADIO_FRAME_SENT,       /* a management frame, by any program */
    RADIO_EAPOL_SENT, /* with its Ethernet header; only where the driver takes it over nl80211 */
} RadioEventKind;

/* Valid during the callback. RADIO_CHANGED has only its kind. */
typedef struct {
    RadioEventKind kind;
    unsigned radio; /* the adapter's index; not for a station */
    int interface;  /* the index of the one that a station has left, or that scans */
    const uint8_t *frame;
    size_t frame_size;
} RadioEvent;

typedef void (*RadioCallback)(void *data, const RadioEvent *event);

typedef struct {
    int signal_dbm;    /* 0 if unknown */
    unsigned kilobits; /* per second, of the last frame received; 0 if unknown */
} LinkQuality;

/* In MHz; both 0 if the interface is on no channel. */
typedef struct {
    unsigned frequency, width;
} Tuning;

typedef struct Nl80211 Nl80211;

/* Also works before the kernel has loaded its Wi-Fi support, and notices when it does. Without a
 * callback it follows no events. */
Nl80211 *nl80211_new(RadioCallback callback, void *data);
void nl80211_free(Nl80211 *nl);

struct nl_msg;
struct nlattr;
typedef void (*AnswerCallback)(void *data, struct nlattr **attributes);

/* Starts a request, about the interface unless that is 0. */
struct nl_msg *nl80211_request(const Nl80211 *nl, uint8_t command, int flags, int interface);
/* Sends and frees the request, and gives each answer to the callback, which may be NULL. */
void nl80211_transact(Nl80211 *nl, struct nl_msg *request, AnswerCallback callback, void *data);

/* Of the given peer, or with an empty address of the only one. */
LinkQuality nl80211_quality(Nl80211 *nl, int interface, Mac peer);
Tuning nl80211_tuning(Nl80211 *nl, int interface);
/* Whether a supplicant has the station interface, even one that is on no network. */
bool nl80211_has_supplicant(const Nl80211 *nl, int interface);
/* Returns whether power save was on before. */
bool nl80211_set_power_save(Nl80211 *nl, int interface, bool on);
void nl80211_remove_interface(Nl80211 *nl, int interface);
