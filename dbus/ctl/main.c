/* mirasinkctl: controls mirasinkd over D-Bus. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "client.h"
#include "commands.h"
#include "output.h"

enum {
    EXIT_USAGE = 2,
    EXIT_NO_DAEMON = 3,
};

static char *describe_commands(void) {
    GString *text = g_string_new("Commands:");
    for (const Command *command = commands; command->name; command++) {
        g_autofree char *form = g_strconcat(command->name, " ", command->arguments, NULL);
        g_string_append_printf(text, "\n  %-30s %s", form, command->help);
    }
    return g_string_free(text, FALSE);
}

/* words has lost its options. Those that are left are unknown, unless they are negative numbers or
 * follow "--", which this removes. */
static bool check_leftovers(char **words, GError **error) {
    for (char **word = words; *word; word++) {
        if (strcmp(*word, "--") == 0) {
            memmove(word, word + 1, g_strv_length(word) * sizeof *word);
            break;
        }
        if ((*word)[0] == '-' && (*word)[1] && !g_ascii_isdigit((*word)[1]))
            return bad_argument(error, "%s is not an option; see mirasinkctl --help", *word);
    }
    return true;
}

static bool takes_so_many(const Command *command, unsigned count) {
    g_auto(GStrv) forms = text_split(command->arguments, " ");
    if (count > g_strv_length(forms))
        return strstr(command->arguments, "...") != NULL;
    return !forms[count] || forms[count][0] == '[';
}

static const Command *find_command(char **words, GError **error) {
    const char *name = words[0] ? words[0] : "status";
    unsigned count = words[0] ? g_strv_length(words) - 1 : 0;
    Nearest nearest = {.typed = name};
    for (const Command *command = commands; command->name; command++) {
        text_consider(&nearest, command->name);
        if (strcmp(command->name, name) != 0 || !command->run)
            continue;
        if (takes_so_many(command, count))
            return command;
        g_set_error(error, G_OPTION_ERROR, 0, "usage: mirasinkctl %s %s", name, command->arguments);
        return NULL;
    }
    if (nearest.word)
        g_set_error(error, G_OPTION_ERROR, 0, "\"%s\" is not a command; did you mean %s?", name,
                    nearest.word);
    else
        g_set_error(error, G_OPTION_ERROR, 0, "\"%s\" is not a command; see mirasinkctl --help",
                    name);
    return NULL;
}

/* Returns only on failure. */
static bool become_doctor(char **arguments, const char *bus_kind, bool json, GError **error) {
    g_autofree char *program = file_find_sibling("mirasink-doctor");
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add(builder, program);
    if (json)
        g_strv_builder_add(builder, "--json");
    if (bus_kind)
        g_strv_builder_add_many(builder, "--bus", bus_kind, NULL);
    g_strv_builder_addv(builder, (const char **)arguments);
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    execv(program, argv);
    return error_set(error, "cannot run %s: %s", program, g_strerror(errno));
}

static bool run(char **words, const char *bus_kind, bool json, bool waits, GError **error) {
    if (waits && g_strcmp0(words[0], "record") != 0)
        return bad_argument(error, "--wait is only for record");
    if (bus_kind && !text_is(bus_kind, "system") && !text_is(bus_kind, "session")) {
        g_set_error(error, G_OPTION_ERROR, 0, "--bus: \"%s\" is not system or session", bus_kind);
        return false;
    }
    if (g_strcmp0(words[0], "doctor") == 0)
        return become_doctor(words + 1, bus_kind, json, error);
    const Command *command = check_leftovers(words, error) ? find_command(words, error) : NULL;
    g_autoptr(sd_bus) bus = command ? client_open(bus_kind, error) : NULL;
    return bus && command->run(&(Invocation){bus, json, words[0] ? words + 1 : words,
                                             command->method, waits},
                               error);
}

int main(int argc, char **argv) {
    log_init("mirasinkctl");
    g_autofree char *bus_kind = NULL;
    gboolean json = FALSE;
    gboolean waits = FALSE;
    gboolean version = FALSE;
    const GOptionEntry entries[] = {
        {"json", 0, 0, G_OPTION_ARG_NONE, &json, "Print the result, or the error, as JSON", NULL},
        {"bus", 0, 0, G_OPTION_ARG_FILENAME, &bus_kind,
         "The bus (default: whichever has the daemon)", "system|session"},
        {"wait", 0, 0, G_OPTION_ARG_NONE, &waits, "Let record wait for a cast, if there is none",
         NULL},
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_autofree char *summary = describe_commands();
    g_autoptr(GOptionContext) context = g_option_context_new("[COMMAND]");
    g_option_context_add_main_entries(context, entries, NULL);
    g_option_context_set_summary(context, summary);
    g_option_context_set_ignore_unknown_options(context, TRUE);

    g_autoptr(GError) error = NULL;
    if (g_option_context_parse(context, &argc, &argv, &error) &&
        (version ? puts("mirasinkctl " MIRASINK_VERSION) >= 0
                 : run(argv + 1, bus_kind, json, waits, &error)))
        return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
    if (!error)
        return EXIT_FAILURE;

    bool usage = error->domain == G_OPTION_ERROR;
    const char *name = usage ? SD_BUS_ERROR_INVALID_ARGS : client_error_name(error);
    if (json)
        output_json_error(name, error->message);
    else
        log_error("%s", error->message);
    return usage                                             ? EXIT_USAGE
           : strcmp(name, SD_BUS_ERROR_SERVICE_UNKNOWN) == 0 ? EXIT_NO_DAEMON
                                                             : EXIT_FAILURE;
}
