/* Names on the public bus (dbus/org.mirasink.xml) and on the private one between mirasinkd and its
 * player (docs/architecture.md). */
#pragma once

#define BUS_NAME "org.mirasink"
#define BUS_SINK_PATH "/org/mirasink"
#define BUS_SINK_INTERFACE "org.mirasink.Sink1"
#define BUS_PAIRING_INTERFACE "org.mirasink.Pairing1"
#define BUS_INPUT_INTERFACE "org.mirasink.Input1"
#define BUS_CONFIG_INTERFACE "org.mirasink.Config1"
#define BUS_LIP_SYNC_INTERFACE "org.mirasink.LipSync1"
#define BUS_MULTIROOM_INTERFACE "org.mirasink.Group1"
#define BUS_APP_START_INTERFACE "org.mirasink.AppStart1"
#define BUS_DEVICE_INTERFACE "org.mirasink.Device1"
#define BUS_SESSION_INTERFACE "org.mirasink.Session1"

#define BUS_ERROR_BUSY "org.mirasink.Error.Busy"
#define BUS_ERROR_FAILED "org.mirasink.Error.Failed"
#define BUS_ERROR_NO_DEVICE "org.mirasink.Error.NoDevice"
#define BUS_ERROR_NO_SESSION "org.mirasink.Error.NoSession"
#define BUS_ERROR_WRONG_STATE "org.mirasink.Error.WrongState"

#define PLAYER_PATH "/org/mirasink/Player"
#define PLAYER_INTERFACE "org.mirasink.Player1"

#define DESCRIPTION_TYPE "sss(uuu)say(bbuuu)(bbuuu)" FAILURE_TYPE FAILURE_TYPE
/* A screen or a sound output: its kind, name and description, and whether it is in use. */
#define OUTPUT_TYPE "(sssb)"
#define LATENCIES_TYPE "si(iuu)(iuu)(iuu)bu"
/* Kind, heading, text, a failure that replaces the text, PIN, footnotes, serial, and whether it is
 * news. */
#define NOTICE_TYPE "s" PHRASE_TYPE PHRASE_TYPE FAILURE_TYPE "sa" FAILURE_TYPE "ub"
#define MULTIROOM_SETUP_TYPE "uuuiibbss"
#define MULTIROOM_MEMBER_TYPE "(ssuiiibiiuuuub)"
#define MULTIROOM_MEMBERS_SIGNATURE "bbiuuaya" MULTIROOM_MEMBER_TYPE
#define MULTIROOM_MEMBERS_TYPE "(" MULTIROOM_MEMBERS_SIGNATURE ")"

/* The user who runs the player on a machine with no desktop; see systemd/mirasink.sysusers. */
#define CONSOLE_USER "mirasink-player"

/* The port on which a source's RTSP server listens unless it says otherwise. */
#define DEFAULT_RTSP_PORT 7236
