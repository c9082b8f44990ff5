#include "doctor/player-runner.h"

#include <pwd.h>
#include <unistd.h>

#include "base/bus-names.h"
#include "base/file.h"
#include "base/text.h"
#include "sink/player/settings.h"

#define TIME_LIMIT_SECONDS "120"

/* Root can open everything, which says nothing about the service. */
static bool should_be_console_user(void) {
    return geteuid() == 0 && getpwnam(CONSOLE_USER) && !g_getenv("DISPLAY") &&
           !g_getenv("WAYLAND_DISPLAY");
}

char **run_player(const Config *config, const char *option) {
    g_autofree char *program = file_find_sibling("mirasink-player");
    g_autoptr(GVariant) settings = player_settings(config, false);
    g_autofree char *text = g_variant_print(settings, TRUE);
    g_autofree char *output = NULL;
    char *argv[] = {"setpriv",
                    "--reuid",
                    CONSOLE_USER,
                    "--regid",
                    CONSOLE_USER,
                    "--init-groups",
                    "--reset-env",
                    "env",
                    "XDG_CACHE_HOME=/var/cache/mirasink-player",
                    "timeout",
                    TIME_LIMIT_SECONDS,
                    program,
                    "--check",
                    text,
                    (char *)option,
                    NULL};
    const size_t as_ourselves = 9;
    g_spawn_sync(NULL, argv + (should_be_console_user() ? 0 : as_ourselves), NULL,
                 G_SPAWN_SEARCH_PATH | G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL, &output, NULL, NULL,
                 NULL);
    return text_split(output ? output : "", "\n");
}

char **player_line(char *const *lines, const char *check) {
    for (; *lines; lines++) {
        g_auto(GStrv) fields = g_strsplit(*lines, "\t", 4);
        if (g_strv_length(fields) == 4 && text_is(fields[0], check))
            return g_steal_pointer(&fields);
    }
    return NULL;
}
