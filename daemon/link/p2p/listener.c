/* wpa_supplicant puts a station's scan off by 5 s if it falls within a listen period, again and
 * again. So while the station searches for its network, we pause until it has scanned, listen for
 * less than the 5 s to its next scan, and pause again. */
#include "link/p2p/listener.h"

#include "base/log.h"
#include "base/loop.h"
#include "link/p2p/supplicant.h"

/* A peer on Linux's mac80211 may retry at every whole second. With an interval of one second, all
 * its tries could fall between our periods. This one moves them by less than the shorter period,
 * and by more than the gap after the longer. */
#define INTERVAL_MS 830
#define PERIOD_ALONE_MS 750
/* Listening takes the radio off the home network's channel, and the machine's packets wait. */
#define PERIOD_BESIDE_NETWORK_MS 250
/* So while no one pairs, the periods are too short for a call or a game to notice. This interval
 * moves a peer's tries by one period each. */
#define SHORT_PERIOD_MS 40
#define SHORT_INTERVAL_MS 240
/* Long enough for a scan that has been put off, and for an association. */
#define PAUSE_TIME MSEC(5500)
/* Four periods begin in this time, and the last ends after 4.1 s. */
#define TURN_TIME MSEC(3900)
#define STALL_TIME MSEC(3500)

struct Listener {
    BusClient *wpa;
    char *path;
    const Station *station;
    ListenMode mode;
    bool is_paused;
    int period_ms; /* what wpa_supplicant was given last, or -1 */
    Timer turn, stall;
};

static void call(Listener *listener, const char *method, GVariant *arguments) {
    bus_client_call(listener->wpa, listener->path, WPA_P2P, method, arguments, NULL, NULL);
}

static void apply(Listener *listener) {
    bool is_off =
        listener->mode == LISTEN_OFF || (listener->mode == LISTEN_IDLE && listener->is_paused);
    int period_ms = is_off                                                  ? 0
                    : station_state(listener->station) != STATION_CONNECTED ? PERIOD_ALONE_MS
                    : listener->mode == LISTEN_FOR_PEER ? PERIOD_BESIDE_NETWORK_MS
                                                        : SHORT_PERIOD_MS;
    int interval_ms = period_ms == SHORT_PERIOD_MS ? SHORT_INTERVAL_MS : INTERVAL_MS;
    if (period_ms == listener->period_ms)
        return;
    listener->period_ms = period_ms;
    call(listener, "ExtendedListen",
         g_variant_new_parsed("({'period': <%i>, 'interval': <%i>},)", period_ms,
                              period_ms ? interval_ms : 0));
    listener_note_period(listener);
}

static bool station_needs_radio(const Listener *listener) {
    StationState state = station_state(listener->station);
    return state == STATION_SEARCHING || state == STATION_JOINING;
}

static void set_paused(Listener *listener, bool paused) {
    bool takes_turns = station_needs_radio(listener);
    listener->is_paused = paused && takes_turns;
    timer_set(&listener->turn,
              takes_turns ? usec_now() + (paused ? PAUSE_TIME : TURN_TIME) : USEC_NEVER);
    apply(listener);
}

static void on_turn(void *data) {
    Listener *listener = data;
    set_paused(listener,
               !listener->is_paused || station_state(listener->station) == STATION_JOINING);
}

/* After the driver has refused one period, wpa_supplicant up to 2.11 waits for it for ever. Both
 * calls end that wait, but StopFind would also drop the interface that is ready for the peer. */
static void on_stall(void *data) {
    Listener *listener = data;
    if (!station_is_scanning(listener->station)) {
        log_debug("the adapter has stopped listening; starting it again");
        if (listener->mode == LISTEN_FOR_PEER)
            call(listener, "Listen", g_variant_new("(i)", 1));
        else
            call(listener, "StopFind", NULL);
        listener_note_flush(listener);
    }
    listener_note_period(listener);
}

Listener *listener_new(sd_bus *bus, const char *path, const Station *station) {
    Listener *listener = g_new(Listener, 1);
    *listener = (Listener){.wpa = bus_client_new(bus, WPA_SERVICE, listener),
                           .path = g_strdup(path),
                           .station = station,
                           .period_ms = -1};
    timer_init(&listener->turn, on_turn, listener);
    timer_init(&listener->stall, on_stall, listener);
    set_paused(listener, true);
    return listener;
}

void listener_free(Listener *listener) {
    listener_set_mode(listener, LISTEN_OFF);
    timer_deinit(&listener->turn);
    timer_deinit(&listener->stall);
    bus_client_free(listener->wpa);
    g_free(listener->path);
    g_free(listener);
}

void listener_set_mode(Listener *listener, ListenMode mode) {
    listener->mode = mode;
    apply(listener);
}

ListenMode listener_mode(const Listener *listener) {
    return listener->mode;
}

void listener_note_station(Listener *listener, StationEvent event) {
    if (event == STATION_SCANNED) {
        if (station_state(listener->station) == STATION_SEARCHING)
            set_paused(listener, false);
        return;
    }
    set_paused(listener, true);
    /* The period that is running must end too. */
    if (listener->is_paused && listener->mode == LISTEN_IDLE)
        call(listener, "StopFind", NULL);
}

void listener_note_period(Listener *listener) {
    timer_set(&listener->stall, listener->period_ms > 0 ? usec_now() + STALL_TIME : USEC_NEVER);
}

void listener_note_flush(Listener *listener) {
    listener->period_ms = -1;
    apply(listener);
}
