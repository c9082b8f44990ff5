#include "link/p2p/leftovers.h"

#include <string.h>

#include "base/file.h"
#include "link/net/netif.h"
#include "link/nl80211/survey.h"
#include "link/p2p/advertising.h"
#include "link/p2p/nm-connection.h"

#define SECTION "wifi"

/* NULL unless this is the service. */
static char *record_path(void) {
    const char *folder = g_getenv("RUNTIME_DIRECTORY");
    return folder ? g_build_filename(folder, "wifi", NULL) : NULL;
}

void leftovers_note(Leftovers *noted, const Leftovers *now) {
    if (strcmp(noted->advertised, now->advertised) == 0 && strcmp(noted->added, now->added) == 0 &&
        noted->awake == now->awake)
        return;
    *noted = *now;
    g_autofree char *path = record_path();
    g_autoptr(GKeyFile) record = g_key_file_new();
    g_key_file_set_string(record, SECTION, "advertised", now->advertised);
    g_key_file_set_string(record, SECTION, "added", now->added);
    g_key_file_set_integer(record, SECTION, "awake", now->awake);
    g_autofree char *text = g_key_file_to_data(record, NULL, NULL);
    if (path)
        file_replace(path, text, false);
}

/* Its path in wpa_supplicant, or NULL. */
static char *find_interface(sd_bus *bus, const char *name) {
    char *path = NULL;
    g_autoptr(GVariant) reply = name && *name && bus_has_service(bus, WPA_SERVICE)
                                    ? bus_ask(bus, WPA_SERVICE, WPA_ROOT, WPA_SERVICE,
                                              "GetInterface", g_variant_new("(s)", name), NULL)
                                    : NULL;
    if (reply && g_variant_is_of_type(reply, G_VARIANT_TYPE("(o)")))
        g_variant_get(reply, "(o)", &path);
    return path;
}

static void end_group(sd_bus *bus, BusClient *wpa, Nl80211 *nl, const char *name) {
    if (!netif_is_ours(name))
        return;
    g_autofree char *path = find_interface(bus, name);
    if (path)
        bus_client_call(wpa, path, WPA_P2P, "Disconnect", NULL, NULL, NULL);
    else if (g_str_has_prefix(name, "p2p-"))
        nl80211_remove_interface(nl, (int)if_nametoindex(name));
}

static void end_groups(sd_bus *bus, BusClient *wpa, Nl80211 *nl) {
    g_autoptr(GPtrArray) radios = nl80211_survey(nl);
    for (unsigned i = 0; i < radios->len; i++) {
        const Radio *radio = radios->pdata[i];
        end_group(bus, wpa, nl, radio->station);
        for (unsigned k = 0; k < radio->groups->len; k++)
            end_group(bus, wpa, nl, radio->groups->pdata[k]);
    }
}

/* Flush ends the listening, and every leave to negotiate. */
static void fall_silent(BusClient *wpa, const char *path) {
    bus_client_call(wpa, path, WPA_P2P, "Cancel", NULL, NULL, NULL);
    bus_client_call(wpa, path, WPA_P2P, "Flush", NULL, NULL, NULL);
    nm_connection_clean_up(wpa, path);
    advertising_clean_up(wpa, path);
}

static void clean_supplicant(sd_bus *bus, Nl80211 *nl, GKeyFile *record) {
    g_autofree char *advertised = g_key_file_get_string(record, SECTION, "advertised", NULL);
    g_autofree char *added = g_key_file_get_string(record, SECTION, "added", NULL);
    g_autofree char *advertised_path = find_interface(bus, advertised);
    g_autofree char *added_path = find_interface(bus, added);
    BusClient *wpa = bus_client_new(bus, WPA_SERVICE, NULL);
    if (advertised_path)
        fall_silent(wpa, advertised_path);
    end_groups(bus, wpa, nl);
    if (added_path)
        bus_client_call(wpa, WPA_ROOT, WPA_SERVICE, "RemoveInterface",
                        g_variant_new("(o)", added_path), NULL, NULL);
    /* Any answer shows that it has done all that. */
    g_free(find_interface(bus, "lo"));
    bus_client_free(wpa);
}

void leftovers_remove(void) {
    g_autofree char *path = record_path();
    g_autoptr(GKeyFile) record = g_key_file_new();
    if (!path || !g_key_file_load_from_file(record, path, G_KEY_FILE_NONE, NULL))
        return;
    Nl80211 *nl = nl80211_new(NULL, NULL);
    int awake = g_key_file_get_integer(record, SECTION, "awake", NULL);
    if (awake)
        nl80211_set_power_save(nl, awake, true);
    sd_bus *bus = NULL;
    if (sd_bus_open_system(&bus) >= 0)
        clean_supplicant(bus, nl, record);
    netif_release(NULL);
    bus_flush_and_close(bus);
    nl80211_free(nl);
    unlink(path);
}
