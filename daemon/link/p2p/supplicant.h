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
#define WPA_PERSISTENT_GROUP WPA_SERVICE ".PersistentGroup"

/* Sets of frames to which wpa_supplicant can add an IE. A bit's position is wpa_supplicant's number
 * for that frame. */
enum {
    FRAME_GO_PROBE_RESPONSE = 1 << 2,
    FRAMES_DISCOVERY = 0xf, /* Probe Request, both Probe Responses and Beacon */
    FRAMES_GO_NEGOTIATION = 1 << 6 | 1 << 7,
    FRAMES_ASSOCIATION = 1 << 11 | 1 << 12,
};

/* Adds vendor IEs to those frames, or removes them, on the interface with that path. */
void supplicant_change_ie(BusClient *wpa, const char *path, bool adds, unsigned frames,
                          const void *ies, size_t size);

char *supplicant_peer_path(const char *interface_path, Mac address);
/* From a signal whose first argument is a peer's path. */
bool supplicant_read_peer_path(GVariant *arguments, Mac *address);
/* The reply is (a{sv}). It has a DeviceAddress only if the peer was known throughout. */
void supplicant_get_peer(BusClient *wpa, const char *path, ReplyCallback callback);
/* From that reply. Returns the peer's RTSP port. */
uint16_t supplicant_read_peer(GVariant *properties, Peer *peer);

/* A group's SSID, Passphrase or PSK property, in the form that a Credential has it. */
void supplicant_read_secret(GVariant *reply, char text[CREDENTIAL_TEXT_SIZE]);
/* The floating arguments of AddPersistentGroup. wpa_supplicant takes no empty list of clients, so
 * the GO stands in for an empty client. `psks` are the entries of its psk_list, or NULL. */
GVariant *supplicant_describe_group(const Credential *credential, Mac go, Mac client,
                                    char *const *psks);
/* The same, for an entry that has only the SSID and cannot be started. */
GVariant *supplicant_describe_placeholder(const Credential *credential);
/* Whether the answer to GetAll on a persistent group describes one with this credential's SSID. */
bool supplicant_is_group(GVariant *properties, const Credential *credential);
/* Whether it has the peer as its GO or among its clients. False for an empty address. */
bool supplicant_group_names(GVariant *properties, Mac peer);

/* Whether a stranger's name could still make the running wpa_supplicant abort. */
bool supplicant_is_outdated(void);

/* A new credential with us as the GO. Its SSID contains the sink's name. */
Credential credential_generate(const char *sink_name);
/* Keeps the SSID. */
void credential_renew_key(Credential *credential);
/* The PSK that its passphrase and its SSID make, in hex. That takes some milliseconds. */
void credential_derive_psk(const Credential *credential, char psk[CREDENTIAL_TEXT_SIZE]);
bool credential_equal(const Credential *a, const Credential *b);
