#include "commands-input.h"

#include <stdio.h>
#include <string.h>

#include "base/bus-names.h"
#include "base/text.h"
#include "client.h"
#include "output.h"

#define DEFAULT_SWIPE_MS 300
/* Past the daemon's own limit, so that it is the one to explain. */
#define MAX_STDIN 4096

static GVariant *input_status(sd_bus *bus, GError **error) {
    g_autoptr(GVariant) status = client_status(bus, error);
    return status ? g_variant_lookup_value(status, "Input", NULL) : NULL;
}

bool run_input(const Invocation *invocation, GError **error) {
    const char *word = invocation->arguments[0];
    if (word && !text_is(word, "on") && !text_is(word, "off"))
        return bad_argument(error, "\"%s\" is not on or off", word);
    if (word && !client_set(invocation->bus, BUS_INPUT_INTERFACE, "Enabled",
                            g_variant_new_boolean(text_is(word, "on")), error))
        return false;
    g_autoptr(GVariant) input = invocation->json ? NULL : input_status(invocation->bus, error);
    if (input)
        output_input(input);
    return invocation->json ? command_finish(invocation, error) : input != NULL;
}

static bool read_position(const char *text, unsigned size, unsigned *pixel, GError **error) {
    char *end = NULL;
    double percent = g_ascii_strtod(text, &end);
    if (end != text && strcmp(end, "%") == 0 && percent >= 0 && percent <= 100)
        *pixel = MIN((unsigned)(percent * size / 100), MAX(size, 1) - 1);
    else if (!text_to_unsigned(text, 10, G_MAXUINT, pixel))
        return bad_argument(error, "\"%s\" is not a pixel such as 640, or a share such as 50%%",
                            text);
    return true;
}

static bool send_input(const Invocation *invocation, GVariant *arguments, GError **error) {
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_INPUT_INTERFACE, invocation->method, arguments, error);
    return reply && command_finish(invocation, error);
}

bool run_gesture(const Invocation *invocation, GError **error) {
    g_autoptr(GVariant) input = input_status(invocation->bus, error);
    if (!input)
        return false;
    unsigned size[2] = {0};
    g_variant_lookup(input, "Width", "u", &size[0]);
    g_variant_lookup(input, "Height", "u", &size[1]);

    unsigned at[4] = {0};
    unsigned count = 0;
    for (; count < G_N_ELEMENTS(at) && invocation->arguments[count]; count++)
        if (!read_position(invocation->arguments[count], size[count % 2], &at[count], error))
            return false;
    const char *time = invocation->arguments[count];
    unsigned milliseconds = DEFAULT_SWIPE_MS;
    if (time && !text_to_unsigned(time, 10, G_MAXUINT, &milliseconds))
        return bad_argument(error, "\"%s\" is not a number of milliseconds", time);
    return send_input(invocation,
                      count == 2
                          ? g_variant_new("(uu)", at[0], at[1])
                          : g_variant_new("(uuuuu)", at[0], at[1], at[2], at[3], milliseconds),
                      error);
}

bool run_typing(const Invocation *invocation, GError **error) {
    char read[MAX_STDIN + 1] = "";
    const char *text = invocation->arguments[0];
    if (text_is(invocation->method, "Text") && strcmp(text, "-") == 0) {
        read[fread(read, 1, MAX_STDIN, stdin)] = '\0';
        text = read;
    }
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    return send_input(invocation, g_variant_new("(s)", valid), error);
}

bool run_talk(const Invocation *invocation, GError **error) {
    unsigned seconds = 0;
    if (!text_to_unsigned(invocation->arguments[0], 10, G_MAXUINT, &seconds))
        return bad_argument(error, "\"%s\" is not a number of seconds", invocation->arguments[0]);
    return send_input(invocation, g_variant_new("(u)", seconds), error);
}
