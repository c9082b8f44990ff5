/* Names and small helpers for wpa_supplicant's bus API. */
#pragma once

#include "base/bus-client.h"
#include "link/link.h"

#define WPA_SERVICE "fi.w1.wpa_supplicant1"
#define WPA_ROOT "/fi/w1/wpa_supplicant1"
#define WPA_INTERFACE WPA_SERVICE ".Interface"
#define WPA_P2P WPA_INTERFACE ".P2PDevice"
#define WPA_WPS WPA_INTERFACE ".WPS"
#define WPA_GROUP WPA_SERVICE ".Group"
#define WPA_PEER WPA_SERVICE ".Peer"
#define WPA_PERSISTENT_GROUP WPA_SERVICE ".PersistentGroup"

/* Two faults that the daemon and the doctor both find. */
#define NO_SUPPLICANT "wpa_supplicant is not running; install wpasupplicant and start its service"
#define FOREIGN_SUPPLICANT \
    "a supplicant that is not on D-Bus holds %s; run it with -u, or use NetworkManager or " \
    "another adapter"

char *supplicant_peer_path(const char *interface_path, Mac address);
/* From a signal whose first argument is a peer's path. */
bool supplicant_read_peer_path(GVariant *arguments, Mac *address);
/* From the answer to GetAll on a peer, which may be NULL. Returns its RTSP port. */
uint16_t supplicant_read_peer(GVariant *properties, Peer *peer);

/* A group's SSID, Passphrase or PSK property, in the form that a Credential has it. */
void supplicant_read_secret(GVariant *reply, char text[CREDENTIAL_TEXT_SIZE]);
/* The floating arguments of AddPersistentGroup. wpa_supplicant takes no empty list of clients, so
 * the owner stands in for an empty client. */
GVariant *supplicant_describe_group(const Credential *credential, Mac owner, Mac client);
/* The same, for an entry that has only the SSID and cannot be started. */
GVariant *supplicant_describe_placeholder(const Credential *credential);
/* Whether the answer to GetAll on a persistent group describes one with this name. */
bool supplicant_is_group(GVariant *properties, const Credential *credential);
/* Whether it has the peer as its GO or among its clients. False for an empty address. */
bool supplicant_group_names(GVariant *properties, Mac peer);

/* A new group of ours, named after the sink. */
Credential credential_generate(const char *sink_name);
bool credential_equal(const Credential *a, const Credential *b);
