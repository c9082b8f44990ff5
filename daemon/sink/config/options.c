#include "sink/config/options.h"

#include "base/error.h"
#include "base/text.h"

bool options_parse(Options *options, int argc, char **argv, GError **error) {
    static const char *const bus_names[] = {"system", "session", "none"};
    ConfigSources *sources = &options->sources;
    g_autofree char *player = NULL;
    g_autofree char *bus = NULL;

    gboolean print_config = FALSE;
    gboolean print_version = FALSE;
    /* File-name arguments pass as they are; the others would be converted from the locale. */
    const GOptionEntry entries[] = {
        {"connect", 0, 0, G_OPTION_ARG_FILENAME, &options->connect,
         "Play one session from that source, then exit", "HOST[:PORT]"},
        {"config", 0, 0, G_OPTION_ARG_FILENAME, &sources->file, "Read this configuration file",
         "FILE"},
        {"set", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &sources->assignments,
         "Set one key; may be repeated", "SECTION.KEY=VALUE"},
        {"print-config", 0, 0, G_OPTION_ARG_NONE, &print_config, "Print every key's value and exit",
         NULL},
        {"state-dir", 0, 0, G_OPTION_ARG_FILENAME, &sources->state_dir,
         "Keep what is remembered in this folder", "DIR"},
        {"bus", 0, 0, G_OPTION_ARG_FILENAME, &bus,
         "The bus to serve (default: system, or none with --connect)", "system|session|none"},
        {"player", 0, 0, G_OPTION_ARG_FILENAME, &player,
         "Start a player (the default), or wait for one to attach", "child|attach"},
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
    if (player && !text_is(player, "child") && !text_is(player, "attach"))
        return error_set(error, "--player: \"%s\" is not child or attach", player);
    options->player_attaches = text_is(player, "attach");
    if (options->player_attaches && options->bus == BUS_NONE)
        return error_set(error, "--player=attach needs a bus; add --bus");
    options->print_config = print_config;
    options->print_version = print_version;
    if (!sources->state_dir)
        sources->state_dir = config_sources_default_state_dir();
    options->config = print_version ? config_new() : config_sources_load(sources, error);
    return options->config != NULL;
}

void options_clear(Options *options) {
    g_free(options->connect);
    config_sources_clear(&options->sources);
    g_clear_pointer(&options->config, config_free);
}
