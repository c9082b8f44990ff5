/* mirasinkd's command line. */
#include "sink/options.h"

#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/text.h"
#include "sink/config-file.h"

static char *default_state_dir(void) {
    const char *from_systemd = g_getenv("STATE_DIRECTORY");
    if (from_systemd)
        return g_strndup(from_systemd, strcspn(from_systemd, ":"));
    return g_build_filename(geteuid() == 0 ? "/var/lib" : g_get_user_state_dir(), "mirasink", NULL);
}

static bool load_config(Config *config, const char *path, char **assignments, GError **error) {
    g_autofree char *found = path ? g_strdup(path) : config_file_find();
    if (found && !config_file_load(config, found, error))
        return false;
    for (char **each = assignments; each && *each; each++) {
        g_auto(GStrv) parts = g_strsplit(*each, "=", 2);
        if (g_strv_length(parts) != 2)
            return error_set(error, "--set: \"%s\" should look like SECTION.KEY=VALUE", *each);
        if (!config_set(config, g_strstrip(parts[0]), parts[1], "--set", error))
            return false;
    }
    return true;
}

bool options_parse(Options *options, int argc, char **argv, GError **error) {
    static const char *const bus_names[] = {"system", "session", "none"};
    g_autofree char *config_path = NULL;
    g_autofree char *bus = NULL;
    g_auto(GStrv) assignments = NULL;
    gboolean print_config = FALSE;
    gboolean print_version = FALSE;
    /* File-name arguments pass as they are; the others would be converted from the locale. */
    const GOptionEntry entries[] = {
        {"connect", 0, 0, G_OPTION_ARG_FILENAME, &options->connect,
         "Play one session from that source, then exit", "HOST[:PORT]"},
        {"config", 0, 0, G_OPTION_ARG_FILENAME, &config_path, "Read this configuration file",
         "FILE"},
        {"set", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &assignments, "Set one key; may be repeated",
         "SECTION.KEY=VALUE"},
        {"print-config", 0, 0, G_OPTION_ARG_NONE, &print_config, "Print every key's value and exit",
         NULL},
        {"state-dir", 0, 0, G_OPTION_ARG_FILENAME, &options->state_dir,
         "Keep what is remembered in this folder", "DIR"},
        {"bus", 0, 0, G_OPTION_ARG_FILENAME, &bus,
         "The bus to serve (default: system, or none with --connect)", "system|session|none"},
        {"version", 0, 0, G_OPTION_ARG_NONE, &print_version, "Print the version", NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context = g_option_context_new("- a Miracast receiver");
    g_option_context_add_main_entries(context, entries, NULL);
    if (!g_option_context_parse(context, &argc, &argv, error))
        return false;
    if (argc > 1)
        return error_set(error, "\"%s\" is not an option; see mirasinkd --help", argv[1]);

    int kind = bus                ? text_find(bus, bus_names, G_N_ELEMENTS(bus_names))
               : options->connect ? BUS_NONE
                                  : BUS_SYSTEM;
    if (kind < 0)
        return error_set(error, "--bus: \"%s\" is not system, session or none", bus);
    options->bus = (BusKind)kind;
    options->print_config = print_config;
    options->print_version = print_version;
    if (!options->state_dir)
        options->state_dir = default_state_dir();
    options->config = config_new();
    return print_version || load_config(options->config, config_path, assignments, error);
}

void options_clear(Options *options) {
    g_free(options->connect);
    g_free(options->state_dir);
    g_clear_pointer(&options->config, config_free);
}
