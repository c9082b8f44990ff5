/* Looks for a rule that lets the stream in. It reads the rules and does not run them, so it can be
 * wrong about an unusual set. */
#include <string.h>

#include "base/bus-client.h"
#include "base/file.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "sink/session/rtsp-connection.h"

#define FIREWALLD "org.fedoraproject.FirewallD1"
#define PROFILE_PORT 19000

static bool firewalld_says(const Inspection *inspection, const char *question, GVariant *arguments,
                           GError **error) {
    g_autoptr(GVariant) reply =
        bus_ask(inspection->system_bus, FIREWALLD, "/org/fedoraproject/FirewallD1",
                FIREWALLD ".zone", question, arguments, error);
    gboolean yes = FALSE;
    if (reply && g_variant_is_of_type(reply, G_VARIANT_TYPE("(b)")))
        g_variant_get(reply, "(b)", &yes);
    return yes;
}

/* The RTP port and the cursor's port, as text. */
static char *both_ports(const Inspection *inspection, char separator) {
    unsigned port = inspection->config->rtp_port;
    return g_strdup_printf("%u%c%u", port, separator, MIN(port + CURSOR_PORT_OFFSET, UINT16_MAX));
}

/* The profiles open the stream's port for UDP only. The remedy is made of its parts. */
static void approve(const Inspection *inspection, const char *firewall, bool lets_tcp_in,
                    const char *before_port, const char *after_port) {
    g_autofree char *remedy =
        g_strdup_printf("%s%u%s", before_port, inspection->config->rtp_port, after_port);
    if (inspection->config->takes_tcp && !lets_tcp_in)
        findings_add(inspection->findings, "firewall", VERDICT_FAILURE, remedy,
                     "rtp.tcp is on, and %s lets the stream in only over UDP", firewall);
    else
        findings_add(inspection->findings, "firewall", VERDICT_OK, "", "%s lets the stream in",
                     firewall);
}

/* The package's zone holds the groups' interfaces, and the default one the LAN's. */
static void check_firewalld(const Inspection *inspection, const char *port) {
    g_autoptr(GError) error = NULL;
    g_autofree char *ports = both_ports(inspection, '-');
    const char *zone = inspection->config->lan_enabled ? "" : "mirasink";
    g_autofree char *command = g_strconcat("run: sudo firewall-cmd --permanent ",
                                           *zone ? "--zone=" : "", zone, *zone ? " " : "", NULL);
    g_autofree char *for_port = g_strconcat(command, "--add-port=", NULL);
    bool is_usual = inspection->config->rtp_port == PROFILE_PORT;
    if (firewalld_says(inspection, "queryPort", g_variant_new("(sss)", zone, port, "udp"),
                       &error) ||
        (is_usual &&
         firewalld_says(inspection, "queryService", g_variant_new("(ss)", zone, "mirasink"), NULL)))
        approve(inspection, "firewalld",
                firewalld_says(inspection, "queryPort", g_variant_new("(sss)", zone, port, "tcp"),
                               NULL),
                for_port, "/tcp && sudo firewall-cmd --reload");
    else if (error && strstr(error->message, "INVALID_ZONE"))
        findings_add(inspection->findings, "firewall", VERDICT_FAILURE,
                     "run: sudo firewall-cmd --reload",
                     "firewalld has not loaded the zone mirasink");
    else if (error)
        findings_add(inspection->findings, "firewall", VERDICT_WARNING, "run the doctor with sudo",
                     "firewalld is on, and its rules cannot be read");
    else {
        g_autofree char *remedy = g_strdup_printf(
            "%s--add-service=mirasink%s%s%s && sudo firewall-cmd --reload", command,
            is_usual ? "" : " --add-port=", is_usual ? "" : ports, is_usual ? "" : "/udp");
        findings_add(inspection->findings, "firewall", VERDICT_FAILURE, remedy,
                     "firewalld's %s zone does not let the stream in", *zone ? zone : "default");
    }
}

/* Rules for the other protocol do not count. */
static bool lets_stream_in(const char *rules, const char *port, const char *other) {
    g_autofree char *pattern =
        g_strdup_printf("^(?!.*(%s dport|-p %s))((?=.*\\b%s\\b)|(?=.*p2p-)(?!.*dport)).*accept",
                        other, other, port);
    return g_regex_match_simple(pattern, rules, G_REGEX_CASELESS | G_REGEX_MULTILINE, 0);
}

/* Only a cast over the LAN needs the ports on other interfaces than the groups'. */
static void check_ufw(const Inspection *inspection, const char *port) {
    g_autofree char *rules = NULL;
    g_autofree char *ports = both_ports(inspection, ',');
    g_autofree char *policy = file_read_variable("/etc/default/ufw", "DEFAULT_INPUT_POLICY");
    const char *command = inspection->config->lan_enabled
                              ? "run: sudo ufw allow in to any"
                              : "run: sudo ufw allow in on p2p-+ to any";
    g_autofree char *for_tcp = g_strconcat(command, " proto tcp port ", NULL);
    g_autofree char *remedy = inspection->config->rtp_port == PROFILE_PORT
                                  ? g_strconcat(command, " app mirasink", NULL)
                                  : g_strconcat(command, " proto udp port 67,68,", ports, NULL);
    if (!g_file_get_contents("/etc/ufw/user.rules", &rules, NULL, NULL))
        findings_add(inspection->findings, "firewall", VERDICT_WARNING, "run the doctor with sudo",
                     "ufw is on, and its rules cannot be read");
    else if (text_is(policy, "accept") || lets_stream_in(rules, port, "tcp"))
        approve(inspection, "ufw", text_is(policy, "accept") || lets_stream_in(rules, port, "udp"),
                for_tcp, "");
    else
        findings_add(inspection->findings, "firewall", VERDICT_FAILURE, remedy,
                     "ufw does not let the stream in");
}

static void check_nftables(const Inspection *inspection, const char *port) {
    g_autofree char *nft = file_find_program("nft");
    g_autofree char *rules = NULL;
    g_autofree char *ports = both_ports(inspection, ',');
    int status = 0;
    if (nft)
        g_spawn_sync(NULL, (char *[]){nft, "list", "ruleset", NULL}, NULL,
                     G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL, &rules, NULL, &status, NULL);
    if (status != 0)
        findings_add(inspection->findings, "firewall", VERDICT_WARNING, "run the doctor with sudo",
                     "nftables is installed, and its rules cannot be read");
    else if (!rules || !g_regex_match_simple("hook input .*policy drop", rules, 0, 0))
        findings_add(inspection->findings, "firewall", VERDICT_OK, "", "none was found in the way");
    else if (lets_stream_in(rules, port, "tcp"))
        approve(inspection, "nftables", lets_stream_in(rules, port, "udp"),
                "add to the input chain: iifname \"p2p-*\" tcp dport ", " accept");
    else {
        g_autofree char *remedy = g_strdup_printf(
            "add to the input chain: iifname \"p2p-*\" udp dport { 67, 68, %s } accept", ports);
        findings_add(inspection->findings, "firewall", VERDICT_FAILURE, remedy,
                     "nftables drops what it does not know, and no rule lets the stream in");
    }
}

void check_firewall(const Inspection *inspection) {
    g_autofree char *port = g_strdup_printf("%u", inspection->config->rtp_port);
    g_autofree char *ufw = file_read_variable("/etc/ufw/ufw.conf", "ENABLED");
    if (bus_has_service(inspection->system_bus, FIREWALLD))
        check_firewalld(inspection, port);
    else if (text_is(ufw, "yes"))
        check_ufw(inspection, port);
    else
        check_nftables(inspection, port);
}
