#include "commands-sync.h"

#include <poll.h>
#include <string.h>
#include <termios.h>

#include "base/bus-names.h"
#include "base/text.h"
#include "client.h"
#include "output-sync.h"
#include "output.h"

#define TRIM_STEP 5
#define MAX_TRIM 250
/* It is renewed while we run, so it stops by itself if we are killed. */
#define CALIBRATION_SECONDS 3U
#define RENEWAL_MS 250
#define CONTROL_C 3
#define CONTROL_D 4

static bool print(const Invocation *invocation, const char *interface, void (*output)(GVariant *),
                  GError **error) {
    g_autoptr(GVariant) properties =
        client_get_all(invocation->bus, BUS_SINK_PATH, interface, error);
    if (properties)
        (invocation->json ? output_json : output)(properties);
    return properties != NULL;
}

static bool call(sd_bus *bus, const char *method, GVariant *arguments, GError **error) {
    g_autoptr(sd_bus_message) reply =
        client_call(bus, BUS_LIP_SYNC_INTERFACE, method, arguments, error);
    return reply != NULL;
}

static bool set_trim(sd_bus *bus, int ms, GError **error) {
    return client_set(bus, BUS_LIP_SYNC_INTERFACE, "TrimMs", g_variant_new_int32(ms), error);
}

/* Returns false when the user has finished. An arrow is ESC, [ or O, and a letter. */
static bool read_keys(int *steps) {
    char keys[64];
    if (poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, RENEWAL_MS) <= 0)
        return true;
    ssize_t count = read(STDIN_FILENO, keys, sizeof keys);
    for (ssize_t i = 0; i < count; i++) {
        if (keys[i] == '\033' && i + 2 < count) {
            i += 2;
            *steps += keys[i] == 'C' || keys[i] == 'A'   ? 1
                      : keys[i] == 'D' || keys[i] == 'B' ? -1
                                                         : 0;
        } else if (strchr((const char[]){'\n', '\r', 'q', '\033', CONTROL_C, CONTROL_D, 0},
                          keys[i])) {
            return false;
        }
    }
    return count > 0;
}

static bool follow_keys(const Invocation *invocation, GError **error) {
    for (bool goes_on = true; goes_on;) {
        int steps = 0;
        int trim = 0;
        if (!call(invocation->bus, "Calibrate", g_variant_new("(u)", CALIBRATION_SECONDS), error))
            return false;
        goes_on = read_keys(&steps);
        /* The keys at the screen move it too. */
        g_autoptr(GVariant) state =
            client_get_all(invocation->bus, BUS_SINK_PATH, BUS_LIP_SYNC_INTERFACE, error);
        if (!state)
            return false;
        g_variant_lookup(state, "TrimMs", "i", &trim);
        trim = CLAMP(trim + steps * TRIM_STEP, -MAX_TRIM, MAX_TRIM);
        if (steps && !set_trim(invocation->bus, trim, error))
            return false;
        if (isatty(STDERR_FILENO))
            fprintf(stderr, "\rTrim %+4d ms%s", trim, goes_on ? "" : "\n");
        while (sd_bus_process(invocation->bus, NULL) > 0)
            continue;
    }
    return call(invocation->bus, "Calibrate", g_variant_new("(u)", 0), error);
}

static bool calibrate(const Invocation *invocation, GError **error) {
    struct termios before;
    bool is_terminal = tcgetattr(STDIN_FILENO, &before) == 0;
    /* polkit may want a password, and with it the terminal as it is. */
    if (!call(invocation->bus, "Calibrate", g_variant_new("(u)", CALIBRATION_SECONDS), error))
        return false;
    if (is_terminal) {
        struct termios raw = before;
        raw.c_lflag &= ~(unsigned)(ICANON | ECHO | ISIG);
        tcsetattr(STDIN_FILENO, TCSANOW, &raw);
        fputs("Press Right if the flash comes before the beep, Left if after. Enter ends.\n",
              stderr);
    }
    bool good = follow_keys(invocation, error);
    if (is_terminal)
        tcsetattr(STDIN_FILENO, TCSANOW, &before);
    return good;
}

static bool act(const Invocation *invocation, GError **error) {
    const char *verb = invocation->arguments[0];
    const char *value = invocation->arguments[1];
    gint64 ms = 0;
    if (text_is(verb, "calibrate") && !value)
        return calibrate(invocation, error);
    if (!text_is(verb, "trim") || !value)
        return bad_argument(error, "usage: mirasinkctl lipsync [calibrate | trim MS | trim reset]");
    if (text_is(value, "reset"))
        return call(invocation->bus, "ResetTrim", NULL, error);
    if (!g_ascii_string_to_signed(value, 10, -MAX_TRIM, MAX_TRIM, &ms, NULL))
        return bad_argument(error, "\"%s\" is not a number of milliseconds from -%d to %d", value,
                            MAX_TRIM, MAX_TRIM);
    return set_trim(invocation->bus, (int)ms, error);
}

bool run_lip_sync(const Invocation *invocation, GError **error) {
    return (!invocation->arguments[0] || act(invocation, error)) &&
           print(invocation, BUS_LIP_SYNC_INTERFACE, output_lip_sync, error);
}

bool run_multiroom(const Invocation *invocation, GError **error) {
    return print(invocation, BUS_MULTIROOM_INTERFACE, output_multiroom, error);
}
