/* mirasink-keep-address: tells NetworkManager not to change the MAC address, for its scans, of the
 * adapters on which that would hide the sink or lose its pairings. It prints those that are new.
 * udev runs it before NetworkManager hears of an adapter, and mirasink-prepare after installation.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "link/nl80211/survey.h"
#include "link/p2p/nm-connection.h"

#define FOLDER "/run/NetworkManager/conf.d"
#define FILE_NAME FOLDER "/90-mirasink.conf"
#define RELOAD_CONFIGURATION 1U

/* brcmfmac has a P2P device, but makes up its address if the station's is not the permanent one. */
static char *describe(const char *before) {
    Nl80211 *nl = nl80211_new(NULL, NULL);
    g_autoptr(GPtrArray) radios = nl80211_survey(nl);
    nl80211_free(nl);
    GString *text = g_string_new("[device-mirasink]\nwifi.scan-rand-mac-address=no\nmatch-device=");
    for (unsigned i = 0; i < radios->len; i++) {
        const Radio *radio = radios->pdata[i];
        if (!radio->has_p2p || radio->makes_p2p_device || !radio->station[0])
            continue;
        g_autofree char *match = g_strconcat("interface-name:=", radio->station, ",", NULL);
        g_string_append(text, match);
        if (!strstr(before, match))
            puts(radio->station);
    }
    return g_string_free(g_string_append(text, "driver:brcmfmac\n"), FALSE);
}

int main(void) {
    log_init("mirasink-keep-address");
    g_autofree char *before = NULL;
    g_file_get_contents(FILE_NAME, &before, NULL, NULL);
    g_autofree char *text = describe(before ? before : "");
    if (g_strcmp0(before, text) == 0)
        return EXIT_SUCCESS;

    g_autoptr(GError) error = NULL;
    umask(022);
    g_mkdir_with_parents(FOLDER, 0755);
    if (!g_file_set_contents(FILE_NAME, text, -1, &error)) {
        log_error("wifi: %s", error->message);
        return EXIT_FAILURE;
    }
    sd_bus *bus = NULL;
    if (sd_bus_open_system(&bus) >= 0 && bus_has_service(bus, NM_SERVICE))
        sd_bus_message_unref(bus_call_and_wait(bus, NM_SERVICE, NM_ROOT, NM_SERVICE, "Reload",
                                               g_variant_new("(u)", RELOAD_CONFIGURATION), NULL));
    bus_flush_and_close(bus);
    return EXIT_SUCCESS;
}
