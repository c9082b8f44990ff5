/* Checks all that Wi-Fi Direct needs before the RTSP connection, apart from the firewall. */
#include <errno.h>
#include <netinet/in.h>

#include "base/bus-client.h"
#include "base/file.h"
#include "base/loop.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "link/nl80211/nl80211.h"
#include "link/nl80211/survey.h"
#include "link/p2p/iwd.h"
#include "link/p2p/nm-connection.h"
#include "link/p2p/supplicant.h"

#define DHCP_SERVER_PORT 67

static void check_country(const Inspection *inspection, const Radio *radio, Nl80211 *nl) {
    g_autofree char *country = nl80211_country(nl);
    unsigned frequency = radio_choose_frequency(radio, inspection->config->wifi_frequency);
    if (text_is(country, "00"))
        findings_add(
            inspection->findings, "country", VERDICT_WARNING,
            "install wireless-regdb and run: sudo iw reg set DE, with your own country's code",
            "none is set, so only the channels that are legal everywhere may be used");
    else
        findings_add(inspection->findings, "country", VERDICT_OK, "",
                     "%s, and a group would use %u MHz", country, frequency);
}

/* Of the group that is running, or else of the next. */
static void check_width(const Inspection *inspection, const Radio *radio) {
    unsigned set = inspection->config->wifi_frequency;
    unsigned frequency = radio_choose_frequency(radio, set);
    FailureCode code = radio_width_limit(radio, frequency, set);
    g_autofree char *next_cause = code ? failure_cause(FAILURE(code)) : NULL;
    g_autofree char *next_remedy = code ? failure_remedy(FAILURE(code)) : NULL;
    Problem limit = {next_cause, next_remedy};
    guint32 width = 0;
    guint32 kilobits = 0;
    g_autoptr(GVariant) running = NULL;
    bus_lookup(inspection->session, "LinkRate", "u", &kilobits);
    if (bus_lookup(inspection->sink, "WifiWidth", "u", &width) && width &&
        bus_lookup(inspection->sink, "WifiWidthLimit", "@a{ss}", &running)) {
        limit = (Problem){0};
        g_variant_lookup(running, "Cause", "&s", &limit.cause);
        g_variant_lookup(running, "Remedy", "&s", &limit.remedy);
    }
    g_autofree char *rate =
        kilobits ? g_strdup_printf(", and the link has %u Mbit/s", kilobits / 1000) : g_strdup("");
    findings_add(inspection->findings, "width", limit.cause ? VERDICT_WARNING : VERDICT_OK,
                 limit.remedy ? limit.remedy : "", "%s %u MHz wide%s%s%s",
                 width ? "the group is" : "a group would be",
                 width ? width : radio_width(radio, frequency), rate, limit.cause ? "; " : "",
                 limit.cause ? limit.cause : "");
}

/* The daemon's own tests, in its order. Returns the adapter if it passes all. */
static const Radio *check_adapter(const Inspection *inspection, const GPtrArray *radios,
                                  Nl80211 *nl) {
    const Radio *radio = radio_choose(radios, inspection->config->wifi_interface);
    Failure failure = radio_find_failure(radios, radio, inspection->config->wifi_interface,
                                         inspection->config->wifi_frequency);
    const struct {
        const char *check, *well;
        bool fails;
    } steps[] = {
        {"radio", "is present", !radio},
        {"p2p", "supports Wi-Fi Direct", failure.code == FAILURE_NO_P2P},
        {"rfkill", "is switched on",
         failure.code == FAILURE_SOFT_BLOCKED || failure.code == FAILURE_HARD_BLOCKED},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(steps); i++) {
        if (!radio || steps[i].fails) {
            findings_add_failure(inspection->findings, steps[i].check, &failure);
            return NULL;
        }
        findings_add(inspection->findings, steps[i].check, VERDICT_OK, "", "%s %s", radio->station,
                     steps[i].well);
    }
    if (failure.code) {
        bool lacks_channel =
            failure.code == FAILURE_NO_CHANNEL || failure.code == FAILURE_CHANNEL_FORBIDDEN;
        findings_add_failure(inspection->findings, lacks_channel ? "country" : "manager", &failure);
        return NULL;
    }
    check_country(inspection, radio, nl);
    check_width(inspection, radio);
    return radio;
}

static bool network_manager_has(sd_bus *bus, const char *station) {
    const char *path = NULL;
    guint32 state = 0;
    g_autoptr(GVariant) device =
        bus_has_service(bus, NM_SERVICE)
            ? bus_ask(bus, NM_SERVICE, NM_ROOT, NM_SERVICE, "GetDeviceByIpIface",
                      g_variant_new("(s)", station), NULL)
            : NULL;
    if (!device || !g_variant_is_of_type(device, G_VARIANT_TYPE("(o)")))
        return false;
    g_variant_get(device, "(&o)", &path);
    g_autoptr(GVariant) properties = bus_ask(bus, NM_SERVICE, path, BUS_PROPERTIES, "GetAll",
                                             g_variant_new("(s)", NM_DEVICE), NULL);
    return bus_lookup(properties, "State", "u", &state) && state > NM_STATE_UNMANAGED;
}

static void check_manager(const Inspection *inspection, const Radio *radio,
                          bool supplicant_may_have_it) {
    Findings *findings = inspection->findings;
    if (bus_has_service(inspection->system_bus, IWD_SERVICE))
        findings_add(
            findings, "manager", VERDICT_FAILURE,
            "disable iwd, and set wifi.backend=wpa_supplicant if NetworkManager is installed",
            "iwd manages Wi-Fi, and the sink needs wpa_supplicant");
    else if (network_manager_has(inspection->system_bus, radio->station))
        findings_add(findings, "manager", VERDICT_OK, "", "NetworkManager has %s", radio->station);
    else if (!supplicant_may_have_it && radio_is_in_use(radio))
        findings_add_failure(findings, "manager",
                             FAILURE(FAILURE_FOREIGN_SUPPLICANT, radio->station));
    else
        findings_add(findings, "manager", VERDICT_OK, "",
                     "%s is left to wpa_supplicant and the sink", radio->station);
}

static bool supplicant_is_2_11(void) {
    g_autofree char *program = file_find_program("wpa_supplicant");
    g_autofree char *text = NULL;
    if (program)
        g_spawn_sync(NULL, (char *[]){program, "-v", NULL}, NULL, G_SPAWN_STDERR_TO_DEV_NULL, NULL,
                     NULL, &text, NULL, NULL, NULL);
    return text && g_str_has_prefix(text, "wpa_supplicant v2.11");
}

/* Returns whether it has the interface, or may have. */
static bool check_supplicant(const Inspection *inspection, const char *station) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) reply = bus_ask(inspection->system_bus, WPA_SERVICE, WPA_ROOT, WPA_SERVICE,
                                        "GetInterface", g_variant_new("(s)", station), &error);
    const char *refusal = error ? g_quark_to_string(error->domain) : NULL;
    bool denied = text_is(refusal, SD_BUS_ERROR_ACCESS_DENIED);
    bool answers = reply || text_is(refusal, WPA_SERVICE ".InterfaceUnknown");
    if (answers && supplicant_is_2_11())
        findings_add(inspection->findings, "wpa_supplicant", VERDICT_WARNING,
                     "upgrade it to 2.12; until then, systemd starts it again",
                     "version 2.11 can crash if flight mode begins while the sink is listening");
    else if (answers)
        findings_add(inspection->findings, "wpa_supplicant", VERDICT_OK, "",
                     "it answers on the system bus");
    else if (denied)
        findings_add(inspection->findings, "wpa_supplicant", VERDICT_WARNING,
                     "run the doctor with sudo", "this user may not ask it");
    else
        findings_add_failure(inspection->findings, "wpa_supplicant",
                             FAILURE(FAILURE_NO_SUPPLICANT));
    return reply || denied;
}

/* Binds the port as dnsmasq will. Without the privilege, nothing can be learnt. */
static bool dhcp_port_is_taken(void) {
    g_auto(OwnedFd) fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(DHCP_SERVER_PORT)};
    if (fd < 0)
        return false;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    return bind(fd, (struct sockaddr *)&any, sizeof any) < 0 && errno == EADDRINUSE;
}

static void check_dhcp(const Inspection *inspection) {
    g_autofree char *server = file_find_program("dnsmasq");
    g_autofree char *client = file_find_program("udhcpc");
    if (!server || !client)
        findings_add_failure(inspection->findings, "dhcp",
                             FAILURE(FAILURE_PROGRAM_MISSING, server ? "udhcpc" : "dnsmasq",
                                     server ? "udhcpc" : "dnsmasq-base"));
    else if (dhcp_port_is_taken())
        findings_add(inspection->findings, "dhcp", VERDICT_FAILURE,
                     "stop it, or bind it to its own (bind-interfaces, for dnsmasq)",
                     "another DHCP server holds UDP port 67 on every interface");
    else
        findings_add(inspection->findings, "dhcp", VERDICT_OK, "",
                     "dnsmasq and udhcpc are installed");
}

void check_wireless(const Inspection *inspection) {
    if (!inspection->config->wifi_enabled) {
        findings_add(inspection->findings, "radio", VERDICT_WARNING,
                     "run: mirasinkctl set wifi.enabled true",
                     "Wi-Fi Direct is turned off, so no phone will list the sink");
        return;
    }
    Nl80211 *nl = nl80211_new(NULL, NULL);
    g_autoptr(GPtrArray) radios = nl80211_survey(nl);
    const Radio *radio = check_adapter(inspection, radios, nl);
    nl80211_free(nl);
    bool has_interface = check_supplicant(inspection, radio ? radio->station : "");
    if (radio)
        check_manager(inspection, radio, has_interface);
    check_dhcp(inspection);

    /* The daemon may have a problem that these checks miss, such as a permission that it lacks. */
    Problem problem = inspection_problem(inspection, "wifi");
    if (problem.cause && !findings_have_failure(inspection->findings))
        findings_add(inspection->findings, "wifi", VERDICT_FAILURE, problem.remedy, "%s",
                     problem.cause);
}
