/* The session in progress, as the bus shows it, and what its figures say is wrong with it. */
#pragma once

#include "sink/session/rtsp-connection.h"

typedef struct {
    RtspConnection *rtsp;
    unsigned number; /* counts from 1 */
    char *name;      /* of the device, or empty */
    DeviceCategory category;
    char *decoder;
    GVariant *figures; /* the player's latest a{st}, or NULL */
    Failure problem;   /* a problem that does not end the session */
    struct {
        FailureCode problem;
        unsigned repeats; /* of that problem, in the checks before */
        uint64_t sound;
    } last_check;
    Usec playing_since, receiving_since;
    bool lacks_player, has_had_picture;
    bool is_held;    /* waits for consent: RTSP runs, but nothing is played and no input is sent */
    bool is_invited; /* someone at the screen has asked for it, accepted it or clicked on it */
    bool is_in_standby; /* until it plays again */
    bool logged_foreign_packets, warned_of_no_picture;
    WfdState logged_state;
    WfdMode logged_mode;
} Session;

void session_free(Session *session);

/* 0 without a session, or without that figure. */
uint64_t session_figure(const Session *session, const char *name);
/* The device's name, or else its address. */
char *session_label(const Session *session);
/* Follows new figures. It clears a problem that has passed, and returns one that they show.
 * `is_whole` says that the figures count from the session's start. */
Failure session_check_stream(Session *session, bool is_whole);
