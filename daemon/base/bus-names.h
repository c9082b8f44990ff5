/* Names on the public bus, which dbus/org.mirasink.xml describes. */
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

/* The user who runs the player on a machine with no desktop; see systemd/mirasink.sysusers. */
#define CONSOLE_USER "mirasink-player"

/* The port on which a source's RTSP server listens unless it says otherwise. */
#define DEFAULT_RTSP_PORT 7236
