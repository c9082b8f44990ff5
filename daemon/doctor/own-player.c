#include "doctor/own-player.h"

#include <fcntl.h>
#include <pwd.h>

#include "base/bus-names.h"
#include "base/child.h"
#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "sink/player/settings.h"

#define HELLO_TIMEOUT SECONDS(120)
#define EXIT_TIMEOUT SECONDS(5)
#define MAX_TEXT 600

struct OwnPlayer {
    GVariant *settings;
    sd_bus *bus; /* or NULL */
    Child child;
    bool has_spoken, is_configured;
};

/* Root can open everything, which says nothing about the service. */
static bool should_be_console_user(void) {
    return geteuid() == 0 && getpwnam(CONSOLE_USER) && !g_getenv("DISPLAY") &&
           !g_getenv("WAYLAND_DISPLAY");
}

static int on_hello(sd_bus_message *signal, void *has_spoken, sd_bus_error *unused) {
    *(bool *)has_spoken = true;
    return 0;
}

static void start(OwnPlayer *player) {
    g_autofree char *program = file_find_sibling("mirasink-player");
    const char *argv[] = {"/usr/bin/setpriv",
                          "--reuid",
                          CONSOLE_USER,
                          "--regid",
                          CONSOLE_USER,
                          "--init-groups",
                          "--reset-env",
                          "env",
                          "XDG_CACHE_HOME=/var/cache/mirasink-player",
                          program,
                          "--bus-fd=3",
                          NULL};
    const size_t as_ourselves = G_N_ELEMENTS(argv) - 3;
    g_auto(OwnedFd) theirs = player_connect(&player->bus);
    g_auto(OwnedFd) nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    ChildSetup setup = {.argv = argv + (should_be_console_user() ? 0 : as_ourselves),
                        .passed_fd = theirs,
                        .stderr_fd = nowhere};
    /* The loop never runs, so no callback comes. */
    if (theirs >= 0 && child_start(&player->child, &setup, NULL, NULL, NULL))
        sd_bus_match_signal(player->bus, NULL, NULL, PLAYER_PATH, PLAYER_INTERFACE, "Hello",
                            on_hello, &player->has_spoken);
}

OwnPlayer *own_player_new(const Config *config) {
    OwnPlayer *player = g_new0(OwnPlayer, 1);
    player->settings = player_settings(config, false);
    start(player);
    for (int result = player->bus ? 1 : -1; !player->has_spoken && result > 0;) {
        result = sd_bus_process(player->bus, NULL);
        if (result == 0)
            result = sd_bus_wait(player->bus, HELLO_TIMEOUT);
    }
    return player;
}

void own_player_free(OwnPlayer *player) {
    sd_bus_close_unref(player->bus);
    child_finish(&player->child, EXIT_TIMEOUT);
    g_variant_unref(player->settings);
    g_free(player);
}

static GVariant *call(OwnPlayer *player, const char *method, GVariant *fields, GError **error) {
    g_autoptr(sd_bus_message) question = NULL;
    g_autoptr(sd_bus_message) answer = NULL;
    g_auto(sd_bus_error) refusal = SD_BUS_ERROR_NULL;
    if (player_new_call(player->bus, &question, method, fields) >= 0 && player->has_spoken)
        sd_bus_call(player->bus, question, 0, &refusal, &answer);
    GVariant *result = answer ? player_read(answer) : NULL;
    bool is_ours = refusal.name && g_str_has_prefix(refusal.name, BUS_NAME);
    g_autofree char *cause =
        text_clean(is_ours ? refusal.message : "mirasink-player failed", MAX_TEXT);
    if (!result)
        g_set_error_literal(error, error_domain(), 0, cause);
    return result;
}

GVariant *own_player_inspect(OwnPlayer *player, GError **error) {
    return call(player, "Inspect", player->settings, error);
}

/* A player opens its display as it describes itself. */
static bool configure(OwnPlayer *player, GError **error) {
    GVariantDict fields = G_VARIANT_DICT_INIT(player->settings);
    g_variant_dict_insert(&fields, "for-doctor", "b", TRUE);
    g_autoptr(GVariant) answer = call(player, "Configure", g_variant_dict_end(&fields), error);
    Failure failure = {0};
    READ_FIELDS(answer, NAMED("failure", "F", &failure));
    if (failure.code)
        return failure_to_error(error, &failure);
    g_autoptr(GVariant) description = answer ? call(player, "Describe", NULL, error) : NULL;
    return description != NULL;
}

GVariant *own_player_ask(OwnPlayer *player, const char *method, GVariant *fields, GError **error) {
    g_autoptr(GVariant) owned = fields ? g_variant_ref_sink(fields) : NULL;
    player->is_configured = player->is_configured || configure(player, error);
    return player->is_configured ? call(player, method, owned, error) : NULL;
}
