/* A running P2P group: its interface, its addresses and its members. */
#pragma once

#include "link/nl80211/nl80211.h"
#include "link/p2p/supplicant.h"

typedef struct Group Group;

/* Each may free the group. */
typedef struct {
    /* Its credential is known. Answer with group_open, or free it. */
    void (*described)(void *data, Group *group);
    void (*joined)(void *data, const Peer *peer);
    void (*left)(void *data, Mac address);
    void (*reachable)(void *data, const Address *rtsp);
    void (*failed)(void *data, const char *cause);
} GroupCallbacks;

/* From the arguments of GroupStarted; NULL if they make no sense. */
Group *group_new(sd_bus *bus, const char *device_path, GVariant *started,
                 const GroupCallbacks *callbacks, void *data);
/* Also ends it in wpa_supplicant, unless it was never claimed and so is another program's. */
void group_free(Group *group);

/* Takes any of wpa_supplicant's signals. The owner subscribes, so that none is missed at the start.
 */
void group_handle_signal(Group *group, const char *path, const char *member, GVariant *arguments);

/* Makes it ours, and fences it off from the machine's other networks. */
bool group_claim(Group *group, GError **error);
/* Sets up addresses, and from then on reports members. owner is the peer, if we are the client. */
bool group_open(Group *group, uint32_t subnet, Mac owner, GError **error);

/* Finds the member's RTSP address. */
void group_admit(Group *group, Mac address);
void group_expel(Group *group, Mac address);

/* Lets one device get the key: by the PIN, or by push button if that is NULL. */
void group_start_wps(Group *group, Mac address, const char *pin);
void group_cancel_wps(Group *group);
/* For the beacons and probe responses of a group that is ours. Takes a floating aay. */
void group_set_vendor_extensions(Group *group, GVariant *extensions);

const char *group_path(const Group *group);
const char *group_interface(const Group *group);
int group_interface_index(const Group *group);
const Credential *group_credential(const Group *group);
/* Of the admitted member. */
LinkQuality group_quality(const Group *group, Nl80211 *nl);
Mac group_admitted_station(const Group *group);
