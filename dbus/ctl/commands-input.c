#include "commands-input.h"

#include <stdio.h>
#include <string.h>

#include "base/bus-names.h"
#include "base/text.h"
#include "client.h"
#include "output.h"

#define DEFAULT_SWIPE_MS 300
/* Past the daemon's own limit, so that it is the one to explain. */
#define MAX_STDIN 8192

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

/* Reads so many words, which are x and y in turn. */
static bool read_positions(const Invocation *invocation, char *const *words, unsigned count,
                           unsigned *at, GError **error) {
    g_autoptr(GVariant) input = input_status(invocation->bus, error);
    if (!input)
        return false;
    unsigned size[2] = {0};
    g_variant_lookup(input, "Width", "u", &size[0]);
    g_variant_lookup(input, "Height", "u", &size[1]);
    for (unsigned i = 0; i < count; i++)
        if (!read_position(words[i], size[i % 2], &at[i], error))
            return false;
    return true;
}

static bool read_time(const char *word, unsigned *milliseconds, GError **error) {
    *milliseconds = DEFAULT_SWIPE_MS;
    return !word || text_to_unsigned(word, 10, G_MAXUINT, milliseconds) ||
           bad_argument(error, "\"%s\" is not a number of milliseconds", word);
}

static bool read_real(const char *word, double *value, GError **error) {
    char *end = NULL;
    *value = g_ascii_strtod(word, &end);
    return (end != word && !*end) ||
           bad_argument(error, "\"%s\" is not a number such as 1.5", word);
}

bool run_gesture(const Invocation *invocation, GError **error) {
    unsigned at[4] = {0};
    unsigned count = invocation->arguments[2] ? 4 : 2;
    unsigned milliseconds = 0;
    return read_positions(invocation, invocation->arguments, count, at, error) &&
           read_time(invocation->arguments[count], &milliseconds, error) &&
           send_input(invocation,
                      count == 2
                          ? g_variant_new("(uu)", at[0], at[1])
                          : g_variant_new("(uuuuu)", at[0], at[1], at[2], at[3], milliseconds),
                      error);
}

bool run_touch(const Invocation *invocation, GError **error) {
    g_auto(GVariantBuilder) fingers = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a(uuuu)"));
    char *const *word = invocation->arguments;
    for (; *word && (word[1] || strchr(*word, ',')); word++) {
        g_auto(GStrv) parts = g_strsplit_set(*word, ",:", 0);
        unsigned count = g_strv_length(parts);
        unsigned at[4] = {0};
        if (count != 2 && count != 4)
            return bad_argument(error, "\"%s\" is not a finger such as 10,20 or 10,20:50%%,20",
                                *word);
        if (!read_positions(invocation, parts, count, at, error))
            return false;
        g_variant_builder_add(&fingers, "(uuuu)", at[0], at[1], at[count - 2], at[count - 1]);
    }
    unsigned milliseconds = 0;
    return read_time(*word, &milliseconds, error) &&
           send_input(invocation, g_variant_new("(a(uuuu)u)", &fingers, milliseconds), error);
}

bool run_click(const Invocation *invocation, GError **error) {
    char *const *words = invocation->arguments;
    g_autofree char *button = g_utf8_make_valid(words[2] ? words[2] : "left", -1);
    unsigned at[2] = {0};
    return read_positions(invocation, words, 2, at, error) &&
           send_input(invocation, g_variant_new("(uus)", at[0], at[1], button), error);
}

bool run_scroll(const Invocation *invocation, GError **error) {
    static const char *const ways[] = {"left", "right", "up", "down"};
    char *const *words = invocation->arguments;
    const char *written = words[3] ? words[3] : "1";
    bool in_pixels = g_str_has_suffix(written, "px");
    g_autofree char *digits = g_strndup(written, strlen(written) - (in_pixels ? 2 : 0));
    int way = text_find(words[2], ways, G_N_ELEMENTS(ways));
    unsigned amount = 0;
    unsigned at[2] = {0};
    if (way < 0)
        return bad_argument(error, "\"%s\" is not up, down, left or right", words[2]);
    if (!text_to_unsigned(digits, 10, G_MAXINT, &amount))
        return bad_argument(error, "\"%s\" is not a number of notches, or pixels such as 40px",
                            written);
    int amounts[2] = {0};
    amounts[way / 2] = way % 2 ? (int)amount : -(int)amount;
    return read_positions(invocation, words, 2, at, error) &&
           send_input(invocation,
                      g_variant_new("(uuiib)", at[0], at[1], amounts[0], amounts[1], in_pixels),
                      error);
}

bool run_zoom(const Invocation *invocation, GError **error) {
    unsigned at[2] = {0};
    double factor = 0;
    return read_positions(invocation, invocation->arguments, 2, at, error) &&
           read_real(invocation->arguments[2], &factor, error) &&
           send_input(invocation, g_variant_new("(uud)", at[0], at[1], factor), error);
}

bool run_rotate(const Invocation *invocation, GError **error) {
    double degrees = 0;
    return read_real(invocation->arguments[0], &degrees, error) &&
           send_input(invocation, g_variant_new("(d)", degrees), error);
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
