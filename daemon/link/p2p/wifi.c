/* Any change to an adapter, to wpa_supplicant or to NetworkManager starts the same inquiry, a
 * series of D-Bus calls, from the top. It ends in a failure, or in a P2p that fits what it
 * found. */
#include "link/p2p/wifi.h"

#include <string.h>

#include "base/child.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/text.h"
#include "link/net/netif.h"
#include "link/nl80211/survey.h"
#include "link/nl80211/wakefulness.h"
#include "link/p2p/control.h"
#include "link/p2p/iwd.h"
#include "link/p2p/leftovers.h"
#include "link/p2p/nm-connection.h"

/* Changes come in bursts. */
#define SETTLING_TIME MSEC(300)
#define RETRY_INTERVAL SECONDS(5)
/* How long NetworkManager may be away before its adapter is taken as free. */
#define NM_RESTART_TIME SECONDS(30)
/* A supplicant that is searching for its network scans more often than this. */
#define FOREIGN_SCAN_TIME SECONDS(30)

struct Wifi {
    WifiSetup setup;
    WifiSettings settings;
    char *interface, *name; /* the settings' strings */
    bool is_reconfigured;   /* since the last inquiry began */
    Advertisement advertisement;
    Nl80211 *nl; /* NULL until it is first enabled */
    sd_bus *bus;
    BusClient *broker, *wpa, *nm;
    Iwd *iwd;

    Timer timer;
    Usec next_inquiry, hold_until;
    bool inquiring, inquire_again;
    Radio *radio;                 /* the one being inquired about, or in use */
    char *nm_device, *nm_station; /* NetworkManager's P2P device and Wi-Fi device */
    Usec nm_expected_until;
    char *created_path; /* the interface that we added to wpa_supplicant */
    char *path;         /* the adapter's, whoever added it */
    Control *status;    /* while we ask for its P2P address */
    Usec suspect_scan;  /* when a scan began that may have been another supplicant's, or 0 */
    Usec foreign_until; /* it was */
    Wakefulness wakefulness;
    Leftovers leftovers;

    P2p *p2p;
    bool has_run;   /* a P2p, since it was last turned off */
    char *identity; /* names the adapter and the paths that the P2p was made for */
    const char *manager;
    Failure problem;
};

static void inquire_by(Wifi *wifi, Usec deadline) {
    wifi->inquire_again = wifi->inquiring;
    wifi->next_inquiry = MAX(MIN(wifi->next_inquiry, deadline), wifi->hold_until);
    timer_set(&wifi->timer, wifi->next_inquiry);
}

static void inquire_soon(Wifi *wifi) {
    if (wifi->settings.enabled || wifi->is_reconfigured)
        inquire_by(wifi, usec_now() + SETTLING_TIME);
}

static void stop_p2p(Wifi *wifi, const Failure *failure) {
    if (!wifi->p2p)
        return;
    g_clear_pointer(&wifi->p2p, p2p_free);
    g_clear_pointer(&wifi->identity, g_free);
    wifi->setup.reset(wifi->setup.data, failure);
}

static void note_leftovers(Wifi *wifi) {
    Leftovers now = {.awake = wifi->wakefulness.saved_power ? wifi->wakefulness.interface : 0};
    if (wifi->p2p && !p2p_stands_back(wifi->p2p))
        g_strlcpy(now.advertised, wifi->radio->station, sizeof now.advertised);
    if (wifi->created_path)
        g_strlcpy(now.added, wifi->radio->station, sizeof now.added);
    leftovers_note(&wifi->leftovers, &now);
}

static void conclude(Wifi *wifi) {
    note_leftovers(wifi);
    bool again = wifi->inquire_again;
    wifi->inquiring = wifi->inquire_again = false;
    if (again)
        inquire_soon(wifi);
    wifi->setup.callbacks->changed(wifi->setup.data);
}

static void conclude_with(Wifi *wifi, const Failure *failure) {
    if (failure_set(&wifi->problem, failure))
        failure_log(LOG_WARNING, failure);
    stop_p2p(wifi, failure);
    conclude(wifi);
}

/* For faults whose end no event announces. */
static void retry_later(Wifi *wifi) {
    inquire_by(wifi, usec_now() + RETRY_INTERVAL);
}

static void release_interface(Wifi *wifi) {
    if (wifi->created_path)
        bus_client_call(wifi->wpa, WPA_ROOT, WPA_SERVICE, "RemoveInterface",
                        g_variant_new("(o)", wifi->created_path), NULL, NULL);
    g_clear_pointer(&wifi->created_path, g_free);
}

static void on_p2p_failed(void *data, const Failure *failure) {
    Wifi *wifi = data;
    bool inquiring = wifi->inquiring;
    wifi->hold_until = usec_now() + RETRY_INTERVAL;
    conclude_with(wifi, failure);
    release_interface(wifi);
    wifi->inquiring = inquiring;
    retry_later(wifi);
}

/* Once we have let go, no sweeper is left for a group's interface that has stayed. */
static void leave_adapter(Wifi *wifi, FailureCode code) {
    const GPtrArray *groups = wifi->radio->groups;
    for (unsigned i = 0; !wifi->p2p && i < groups->len; i++)
        if (netif_is_ours(groups->pdata[i]))
            nl80211_remove_interface(wifi->nl, (int)if_nametoindex(groups->pdata[i]));
    netif_release(NULL);
    conclude_with(wifi, FAILURE(code, wifi->radio->station));
    release_interface(wifi);
}

static void use_interface(Wifi *wifi) {
    const char *path = wifi->path;
    g_autofree char *identity = g_strdup_printf("%u %s %s", wifi->radio->index, path,
                                                wifi->nm_device ? wifi->nm_device : "");
    if (wifi->is_reconfigured) {
        wifi->inquire_again = true;
    } else if (g_strcmp0(identity, wifi->identity) == 0) {
        p2p_review(wifi->p2p);
    } else {
        stop_p2p(wifi, FAILURE(FAILURE_ADAPTER_TAKEN_OVER));
        P2pSetup setup = {wifi->bus,
                          wifi->nl,
                          wifi->radio->index,
                          path,
                          wifi->nm_device,
                          wifi->nm_device ? wifi->nm_station : NULL,
                          wifi->settings.autonomous && !wifi->nm_device,
                          wifi->settings.go_intent,
                          wifi->settings.frequency,
                          wifi->settings.name,
                          wifi->setup.callbacks,
                          wifi->setup.data,
                          on_p2p_failed,
                          wifi};
        wifi->has_run = true;
        wifi->p2p = p2p_new(&setup, wifi->advertisement);
        wifi->identity = g_steal_pointer(&identity);
        wifi->manager = wifi->nm_device ? "NetworkManager" : "wpa_supplicant";
        log_info("Wi-Fi Direct on %s, through %s", wifi->radio->station, wifi->manager);
        p2p_set_groups(wifi->p2p, wifi->setup.persistent_groups(wifi->setup.data));
    }
    conclude(wifi);
}

/* An interface of ours is given to wpa_supplicant afresh. Another program's would lose its network
 * by that. */
static void on_status(void *data, const char *text) {
    Wifi *wifi = data;
    const char *line = text ? strstr(text, "p2p_device_address=") : NULL;
    g_clear_pointer(&wifi->status, control_free);
    if (!line || g_str_has_prefix(strchr(line, '=') + 1, wifi->radio->station_address.text)) {
        use_interface(wifi);
        return;
    }
    if (wifi->created_path)
        retry_later(wifi);
    leave_adapter(wifi, FAILURE_ADDRESS_CHANGED);
}

/* Without a P2P device, wpa_supplicant keeps the address that the station had when it was added,
 * and the kernel refuses its frames once that has changed. A running group is not affected. */
static void check_address(Wifi *wifi, const char *path) {
    g_free(wifi->path);
    wifi->path = g_strdup(path);
    if (wifi->radio->makes_p2p_device || (wifi->p2p && p2p_has_peer(wifi->p2p)))
        use_interface(wifi);
    else
        wifi->status = control_new(wifi->bus, path, "STATUS", on_status, wifi);
}

static void on_created(void *data, GVariant *reply, const sd_bus_error *error) {
    Wifi *wifi = data;
    if (error) {
        conclude_with(wifi, FAILURE(FAILURE_SUPPLICANT_REFUSES_ADAPTER, wifi->radio->station,
                                    error->message));
        wifi->hold_until = usec_now() + RETRY_INTERVAL;
        retry_later(wifi);
        return;
    }
    g_free(wifi->created_path);
    g_variant_get(reply, "(o)", &wifi->created_path);
    check_address(wifi, wifi->created_path);
}

/* wpa_supplicant has just answered, so it has told of any scan of its own by now. */
static bool has_foreign_scan(Wifi *wifi) {
    Usec began = wifi->suspect_scan;
    wifi->suspect_scan = 0;
    return began && wifi->created_path && wifi->p2p &&
           p2p_last_scan(wifi->p2p) < began - SECONDS(1);
}

static void on_interface(void *data, GVariant *reply, const sd_bus_error *error) {
    Wifi *wifi = data;
    const Radio *radio = wifi->radio;
    const char *path = NULL;
    if (has_foreign_scan(wifi)) {
        wifi->foreign_until = usec_now() + FOREIGN_SCAN_TIME;
        leave_adapter(wifi, FAILURE_FOREIGN_SUPPLICANT);
    } else if (reply) {
        g_variant_get(reply, "(&o)", &path);
        check_address(wifi, path);
    } else if (sd_bus_error_has_name(error, SD_BUS_ERROR_ACCESS_DENIED)) {
        conclude_with(wifi, FAILURE(FAILURE_SUPPLICANT_FORBIDDEN));
    } else if (!sd_bus_error_has_name(error, WPA_SERVICE ".InterfaceUnknown")) {
        conclude_with(wifi, FAILURE(FAILURE_NO_SUPPLICANT));
        retry_later(wifi);
    } else if (wifi->nm_device) {
        conclude_with(wifi, FAILURE(FAILURE_NM_WITHOUT_SUPPLICANT, radio->station));
    } else if (radio_is_in_use(radio) || usec_now() < wifi->foreign_until ||
               nl80211_has_supplicant(wifi->nl, radio->station_index)) {
        /* A second supplicant would throw the first one off the network. */
        leave_adapter(wifi, FAILURE_FOREIGN_SUPPLICANT);
        retry_later(wifi);
    } else {
        release_interface(wifi);
        /* wpa_supplicant would take it down again when it lets go, under whoever has it then. */
        netif_bring_up(radio->station_index);
        bus_client_call(
            wifi->wpa, WPA_ROOT, WPA_SERVICE, "CreateInterface",
            g_variant_new_parsed("({'Ifname': <%s>, 'Driver': <'nl80211'>},)", radio->station),
            "(o)", on_created);
    }
}

static void ask_supplicant(Wifi *wifi) {
    bus_client_call(wifi->wpa, WPA_ROOT, WPA_SERVICE, "GetInterface",
                    g_variant_new("(s)", wifi->radio->station), "(o)", on_interface);
}

static void on_nm_p2p_device(void *data, GVariant *reply, const sd_bus_error *error) {
    Wifi *wifi = data;
    if (reply) {
        g_free(wifi->nm_device);
        g_variant_get(reply, "(o)", &wifi->nm_device);
    }
    /* While NetworkManager connects for us, its P2P device has the name of the group's interface
     * instead. */
    if (reply || (wifi->p2p && wifi->nm_device)) {
        ask_supplicant(wifi);
    } else {
        conclude_with(wifi, FAILURE(FAILURE_NM_WITHOUT_P2P, wifi->radio->station));
    }
}

static void find_nm_device(Wifi *wifi, const char *prefix, ReplyCallback callback) {
    g_autofree char *name = g_strconcat(prefix, wifi->radio->station, NULL);
    bus_client_call(wifi->nm, NM_ROOT, NM_SERVICE, "GetDeviceByIpIface", g_variant_new("(s)", name),
                    "(o)", callback);
}

static void on_nm_properties(void *data, GVariant *reply, const sd_bus_error *error) {
    Wifi *wifi = data;
    guint32 state = NM_STATE_UNMANAGED;
    bus_lookup(reply, "State", "u", &state);
    if (state > NM_STATE_UNMANAGED) {
        wifi->nm_expected_until = USEC_NEVER;
        g_clear_pointer(&wifi->created_path, g_free);
        find_nm_device(wifi, "p2p-dev-", on_nm_p2p_device);
        return;
    }
    g_clear_pointer(&wifi->nm_device, g_free);
    if (wifi->nm_expected_until == USEC_NEVER)
        wifi->nm_expected_until = usec_now() + NM_RESTART_TIME;
    if (usec_now() >= wifi->nm_expected_until) {
        ask_supplicant(wifi);
        return;
    }
    conclude_with(wifi, FAILURE(FAILURE_NM_AWAY, wifi->radio->station));
    inquire_by(wifi, wifi->nm_expected_until);
}

static void on_nm_device(void *data, GVariant *reply, const sd_bus_error *error) {
    Wifi *wifi = data;
    if (!reply) {
        on_nm_properties(wifi, NULL, error);
        return;
    }
    g_free(wifi->nm_station);
    g_variant_get(reply, "(o)", &wifi->nm_station);
    bus_client_get_all(wifi->nm, wifi->nm_station, NM_DEVICE, on_nm_properties);
}

/* Asked of the bus, since a call to NetworkManager itself could start it. */
static void on_nm_owner(void *data, GVariant *reply, const sd_bus_error *error) {
    Wifi *wifi = data;
    if (iwd_has_radio(wifi->iwd, wifi->radio->index)) {
        leave_adapter(wifi, FAILURE_IWD);
    } else if (supplicant_is_outdated()) {
        leave_adapter(wifi, FAILURE_SUPPLICANT_OUTDATED);
    } else if (reply) {
        find_nm_device(wifi, "", on_nm_device);
    } else {
        on_nm_properties(wifi, NULL, error);
    }
}

/* The interface goes before anything else. Between two calls, wpa_supplicant would seize the one of
 * that name which iwd has just made. */
static void on_iwd_changed(void *data) {
    Wifi *wifi = data;
    if (wifi->p2p && iwd_has_radio(wifi->iwd, wifi->radio->index))
        release_interface(wifi);
    if (wifi->settings.enabled)
        inquire_by(wifi, 0);
}

/* A change of address takes the interface down. */
static void on_interface_changed(void *wifi, const char *path, const char *member,
                                 GVariant *arguments) {
    const char *state = "";
    if (bus_lookup(arguments, "State", "&s", &state) && text_is(state, "interface_disabled"))
        inquire_soon(wifi);
}

static void on_change_signal(void *wifi, const char *path, const char *member,
                             GVariant *arguments) {
    inquire_soon(wifi);
}

/* A new wpa_supplicant gives out the same paths again, but knows nothing of us. */
static void on_supplicant_owner(void *data, const char *path, const char *member,
                                GVariant *arguments) {
    Wifi *wifi = data;
    g_clear_pointer(&wifi->created_path, g_free);
    stop_p2p(wifi, FAILURE(FAILURE_SUPPLICANT_STOPPED));
    inquire_soon(wifi);
}

static void on_nm_owner_changed(void *data, const char *path, const char *member,
                                GVariant *arguments) {
    Wifi *wifi = data;
    if (wifi->nm_device)
        stop_p2p(wifi, FAILURE(FAILURE_NM_STOPPED));
    inquire_soon(wifi);
}

static void close_bus(Wifi *wifi) {
    g_clear_pointer(&wifi->status, control_free);
    g_clear_pointer(&wifi->iwd, iwd_free);
    g_clear_pointer(&wifi->broker, bus_client_free);
    g_clear_pointer(&wifi->wpa, bus_client_free);
    g_clear_pointer(&wifi->nm, bus_client_free);
    g_clear_pointer(&wifi->bus, bus_flush_and_close);
}

static bool open_bus(Wifi *wifi) {
    if (wifi->bus && sd_bus_is_open(wifi->bus) > 0)
        return true;
    stop_p2p(wifi, FAILURE(FAILURE_SYSTEM_BUS_STOPPED));
    close_bus(wifi);
    if (sd_bus_open_system(&wifi->bus) < 0 ||
        /* The P2P group is ended after the loop has finished, and needs the bus then. */
        sd_bus_set_close_on_exit(wifi->bus, false) < 0 ||
        sd_bus_attach_event(wifi->bus, NULL, SD_EVENT_PRIORITY_NORMAL) < 0) {
        close_bus(wifi);
        return false;
    }
    wifi->broker = bus_client_new(wifi->bus, "org.freedesktop.DBus", wifi);
    wifi->wpa = bus_client_new(wifi->bus, WPA_SERVICE, wifi);
    wifi->nm = bus_client_new(wifi->bus, NM_SERVICE, wifi);
    wifi->iwd = iwd_new(wifi->bus, on_iwd_changed, wifi);
    bus_client_subscribe(wifi->wpa, NULL, WPA_INTERFACE, "PropertiesChanged", on_interface_changed);
    bus_client_watch_owner(wifi->wpa, on_supplicant_owner);
    bus_client_watch_owner(wifi->nm, on_nm_owner_changed);
    bus_client_subscribe(wifi->wpa, WPA_ROOT, WPA_SERVICE, "InterfaceAdded", on_change_signal);
    bus_client_subscribe(wifi->wpa, WPA_ROOT, WPA_SERVICE, "InterfaceRemoved", on_change_signal);
    bus_client_subscribe(wifi->nm, NULL, NM_DEVICE, "StateChanged", on_change_signal);
    return true;
}

static bool check_radio(Wifi *wifi, const GPtrArray *radios, const Radio *radio) {
    Failure failure =
        radio_find_failure(radios, radio, wifi->settings.interface, wifi->settings.frequency);
    if (!failure.code && !child_may_administer_network())
        failure = *FAILURE(FAILURE_NO_CAPABILITIES);
    if (failure.code)
        conclude_with(wifi, &failure);
    return !failure.code;
}

static void on_turned_off(void *data, GVariant *reply, const sd_bus_error *error) {
    Wifi *wifi = data;
    wifi->has_run = false;
    netif_release(NULL);
    conclude(wifi);
}

/* The rule against forwarding may be removed only once the P2P group has gone. Any answer from
 * wpa_supplicant shows that it has. */
static void turn_off(Wifi *wifi) {
    release_interface(wifi);
    if (wifi->wpa && sd_bus_is_open(wifi->bus) > 0)
        bus_client_get(wifi->wpa, WPA_ROOT, WPA_SERVICE, "Interfaces", on_turned_off);
    else
        conclude(wifi);
}

static void inquire(void *data) {
    Wifi *wifi = data;
    wifi->next_inquiry = USEC_NEVER;
    wifi->inquire_again = wifi->inquiring;
    if (wifi->inquiring)
        return;
    wifi->inquiring = true;

    wifi->is_reconfigured = false;
    if (!wifi->settings.enabled) {
        turn_off(wifi);
        return;
    }

    g_autoptr(GPtrArray) radios = nl80211_survey(wifi->nl);
    /* A working adapter is not given up for a better one. */
    const Radio *radio = wifi->p2p ? radio_choose(radios, wifi->radio->station) : NULL;
    if (!radio || radio->blocked)
        radio = radio_choose(radios, wifi->settings.interface);
    bool same = radio && wifi->radio && radio->index == wifi->radio->index;
    if (!check_radio(wifi, radios, radio) || !same) {
        stop_p2p(wifi, FAILURE(FAILURE_ADAPTER_GONE));
        if (!same)
            release_interface(wifi);
        if (!wifi->inquiring)
            return;
    }
    unsigned index = 0;
    g_ptr_array_find(radios, radio, &index);
    g_clear_pointer(&wifi->radio, radio_free);
    wifi->radio = g_ptr_array_steal_index(radios, index);

    if (open_bus(wifi)) {
        bus_client_call(wifi->broker, "/org/freedesktop/DBus", "org.freedesktop.DBus",
                        "GetNameOwner", g_variant_new("(s)", NM_SERVICE), NULL, on_nm_owner);
    } else {
        conclude_with(wifi, FAILURE(FAILURE_NO_SYSTEM_BUS));
        retry_later(wifi);
    }
}

/* A supplicant that starts after ours shows itself by a scan that is not ours. */
static void note_scan(Wifi *wifi, int interface) {
    if (!wifi->radio || interface != wifi->radio->station_index)
        return;
    if (usec_now() < wifi->foreign_until) {
        wifi->foreign_until = usec_now() + FOREIGN_SCAN_TIME;
    } else if (wifi->created_path && wifi->p2p && !p2p_may_scan(wifi->p2p)) {
        wifi->suspect_scan = usec_now();
        inquire_soon(wifi);
    }
}

static void on_radio_event(void *data, const RadioEvent *event) {
    Wifi *wifi = data;
    if (event->kind == RADIO_CHANGED)
        inquire_soon(wifi);
    else if (event->kind == RADIO_SUPPLICANT_SCANS)
        note_scan(wifi, event->interface);
    else if (wifi->p2p)
        p2p_note_event(wifi->p2p, event);
}

Wifi *wifi_new(const WifiSetup *setup) {
    Wifi *wifi = g_new(Wifi, 1);
    *wifi = (Wifi){.setup = *setup};
    timer_init(&wifi->timer, inquire, wifi);
    return wifi;
}

bool wifi_configure(Wifi *wifi, const WifiSettings *settings) {
    WifiSettings before = wifi->settings;
    if (settings->enabled == before.enabled &&
        (!before.enabled ||
         (g_str_equal(settings->interface, before.interface) &&
          g_str_equal(settings->name, before.name) && settings->autonomous == before.autonomous &&
          settings->go_intent == before.go_intent && settings->frequency == before.frequency)))
        return false;
    stop_p2p(wifi, FAILURE(FAILURE_WIFI_RECONFIGURED));
    g_free(wifi->interface);
    g_free(wifi->name);
    wifi->settings = *settings;
    wifi->settings.interface = wifi->interface = g_strdup(settings->interface);
    wifi->settings.name = wifi->name = g_strdup(settings->name);
    wifi->nl = wifi->nl ? wifi->nl : nl80211_new(on_radio_event, wifi);
    wifi->problem = (Failure){0};
    wifi->hold_until = wifi->nm_expected_until = wifi->foreign_until = 0;
    wifi->is_reconfigured = true;
    inquire_by(wifi, 0);
    return true;
}

void wifi_free(Wifi *wifi) {
    bool was_running = wifi->p2p || (wifi->has_run && !wifi->problem.code);
    g_clear_pointer(&wifi->p2p, p2p_free);
    release_interface(wifi);
    if (was_running) {
        /* As in turn_off, but there is no loop any more. */
        sd_bus_set_method_call_timeout(wifi->bus, SECONDS(5));
        sd_bus_call_method(wifi->bus, WPA_SERVICE, WPA_ROOT, WPA_SERVICE, "GetInterface", NULL,
                           NULL, "s", "");
        netif_release(NULL);
    }
    wakefulness_set(&wifi->wakefulness, 0);
    note_leftovers(wifi);
    close_bus(wifi);
    g_clear_pointer(&wifi->nl, nl80211_free);
    timer_deinit(&wifi->timer);
    g_clear_pointer(&wifi->radio, radio_free);
    g_free(wifi->nm_device);
    g_free(wifi->nm_station);
    g_free(wifi->identity);
    g_free(wifi->path);
    g_free(wifi->interface);
    g_free(wifi->name);
    g_free(wifi);
}

static const char *state_for(FailureCode code) {
    static const char *const states[FAILURE_CODES] = {
        [FAILURE_NONE] = "starting",
        [FAILURE_NO_ADAPTER] = "no-adapter",
        [FAILURE_NO_SUCH_ADAPTER] = "no-adapter",
        [FAILURE_NO_P2P] = "no-p2p",
        [FAILURE_SOFT_BLOCKED] = "blocked",
        [FAILURE_HARD_BLOCKED] = "blocked",
        [FAILURE_NO_CHANNEL] = "no-channel",
        [FAILURE_CHANNEL_FORBIDDEN] = "no-channel",
        [FAILURE_IWD] = "adapter-busy",
        [FAILURE_OUTSIDER] = "adapter-busy",
        [FAILURE_ADDRESS_CHANGED] = "adapter-busy",
        [FAILURE_SUPPLICANT_OUTDATED] = "no-supplicant",
        [FAILURE_NO_CONCURRENCY] = "adapter-busy",
        [FAILURE_P2P_ON_OTHER_ADAPTER] = "adapter-busy",
        [FAILURE_FOREIGN_SUPPLICANT] = "adapter-busy",
        [FAILURE_NO_CAPABILITIES] = "no-permission",
        [FAILURE_SUPPLICANT_FORBIDDEN] = "no-permission",
        [FAILURE_NO_SYSTEM_BUS] = "no-supplicant",
        [FAILURE_NO_SUPPLICANT] = "no-supplicant",
        [FAILURE_NM_WITHOUT_SUPPLICANT] = "no-supplicant",
        [FAILURE_NM_WITHOUT_P2P] = "no-supplicant",
        [FAILURE_NM_AWAY] = "no-network-manager",
    };
    return states[code] ? states[code] : "failed";
}

WifiStatus wifi_status(const Wifi *wifi) {
    if (!wifi->settings.enabled)
        return (WifiStatus){"off", NULL, "", ""};
    if (!wifi->p2p)
        return (WifiStatus){state_for(wifi->problem.code), failure_if_any(&wifi->problem), "", ""};
    static const Failure outsider = {.code = FAILURE_OUTSIDER, .stage = STAGE_WIFI};
    if (p2p_stands_back(wifi->p2p))
        return (WifiStatus){state_for(outsider.code), &outsider, "", ""};
    return (WifiStatus){p2p_is_ready(wifi->p2p) ? "ready" : "starting", NULL, wifi->radio->station,
                        wifi->manager};
}

P2p *wifi_p2p(Wifi *wifi) {
    return wifi->p2p;
}

void wifi_set_advertisement(Wifi *wifi, Advertisement advertisement) {
    wifi->advertisement = advertisement;
    if (wifi->p2p)
        p2p_set_advertisement(wifi->p2p, advertisement);
}

/* A radio in power save for one interface misses frames on the other too. */
void wifi_set_use(Wifi *wifi, const WifiUse *use) {
    int station = wifi->p2p ? wifi->radio->station_index : 0;
    bool has_group = wifi->p2p && (p2p_has_peer(wifi->p2p) || p2p_stands_back(wifi->p2p));
    wakefulness_set(&wifi->wakefulness, has_group ? station : use->interface);
    if (wifi->p2p)
        p2p_set_use(wifi->p2p, &use->ports, use->interface == station);
    note_leftovers(wifi);
}
