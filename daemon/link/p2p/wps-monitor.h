/* Follows the runs of WPS in which we are the registrar. wpa_supplicant lets an enrollee that falls
 * silent start again with the same PIN, and tells D-Bus of neither run. Two runs give away all of
 * the PIN but its last three digits. */
#pragma once

#include <glib.h>
#include <stdint.h>

typedef enum {
    WPS_PIN_TRIED, /* a run has got far enough to tell something of the PIN */
    WPS_PIN_RIGHT,
    WPS_SECOND_RUN, /* another run has begun after that, with any station */
} WpsEvent;

/* An event may be repeated. The callback may free the monitor. */
typedef void (*WpsCallback)(void *data, WpsEvent event);

typedef struct WpsMonitor WpsMonitor;

/* Watches every P2P group interface, also those that appear later. Takes CAP_NET_RAW. */
WpsMonitor *wps_monitor_new(WpsCallback callback, void *data, GError **error);
void wps_monitor_free(WpsMonitor *monitor);

/* Most drivers take EAPOL over nl80211, past the interface. Pass those frames in here, with their
 * Ethernet header. */
void wps_monitor_note_frame(WpsMonitor *monitor, const uint8_t *frame, size_t size);
