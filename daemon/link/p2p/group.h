/* A running P2P group: its interface, its addresses and its members. */
#pragma once

#include "link/net/port-filter.h"
#include "link/nl80211/nl80211.h"
#include "link/p2p/supplicant.h"

typedef struct P2pGroup P2pGroup;

/* Each may free the group. */
typedef struct {
    /* Its credential is known. Answer with p2p_group_open, or free it. */
    void (*described)(void *data, P2pGroup *group);
    void (*joined)(void *data, const Peer *peer);
    void (*left)(void *data, Mac address);
    void (*reachable)(void *data, const Address *rtsp);
    void (*failed)(void *data, const GError *error);
    /* A station has tried to join with a key that is not in force. */
    void (*wrong_key)(void *data);
} P2pGroupCallbacks;

/* From the arguments of GroupStarted; NULL if they make no sense. */
P2pGroup *p2p_group_new(sd_bus *bus, const char *device_path, GVariant *started,
                        const P2pGroupCallbacks *callbacks, void *data);
/* Also ends it in wpa_supplicant, unless it was never claimed and so is another program's. */
void p2p_group_free(P2pGroup *group);

/* Takes any of wpa_supplicant's signals. p2p.c subscribes, so that none is missed at the start. */
void p2p_group_handle_signal(P2pGroup *group, const char *path, const char *member,
                             GVariant *arguments);

/* Marks the group as ours, forbids routing from it to the machine's other networks, and closes the
 * machine's ports to it. */
bool p2p_group_claim(P2pGroup *group, GError **error);
/* Closes all others again. */
bool p2p_group_open_ports(P2pGroup *group, const OpenPorts *ports, GError **error);
/* Sets up addresses, and from then on reports members. `go` is the peer's address if we are the
 * client. */
bool p2p_group_open(P2pGroup *group, uint32_t subnet, Mac go, GError **error);

/* Finds the member's RTSP address. */
void p2p_group_admit(P2pGroup *group, Mac address);
void p2p_group_expel(P2pGroup *group, Mac address);

/* Lets one device get the credential through WPS: with the PIN, or by PBC if that is NULL. */
void p2p_group_start_wps(P2pGroup *group, Mac address, const char *pin);
void p2p_group_cancel_wps(P2pGroup *group);
/* For the Beacons and Probe Responses of a group whose GO we are. Takes a floating aay. */
void p2p_group_set_vendor_extensions(P2pGroup *group, GVariant *extensions);

const char *p2p_group_path(const P2pGroup *group);
const char *p2p_group_interface(const P2pGroup *group);
int p2p_group_interface_index(const P2pGroup *group);
const Credential *p2p_group_credential(const P2pGroup *group);
/* Of the admitted member. */
LinkQuality p2p_group_quality(const P2pGroup *group, Nl80211 *nl);
Mac p2p_group_admitted_station(const P2pGroup *group);
