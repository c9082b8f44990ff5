/* The reception's part for the LAN: it takes a caller through consent to a session. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct Reception Reception;
typedef struct LanDoor LanDoor;

typedef struct {
    const char *state;   /* docs/lan.md lists them */
    const char *problem; /* "cause; remedy", or NULL */
    const char *host;    /* the name to send Windows to, or NULL */
    uint32_t address;    /* that host's IPv4 address in host order, or 0 */
} LanStatus;

LanDoor *lan_door_new(Reception *reception, const char *state_dir);
void lan_door_free(LanDoor *door);

/* Acts on what the configuration, the consent and the session have become. */
void lan_door_follow(LanDoor *door, bool enabled);
/* Lets every caller ask again. */
void lan_door_forgive(LanDoor *door);
/* Valid until the loop runs again. */
LanStatus lan_door_status(const LanDoor *door);
