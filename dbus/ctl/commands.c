/* mirasinkctl's commands. With --json, those that change the session print the status
 * afterwards. */
#include "commands.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/address.h"
#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/error.h"
#include "base/mac.h"
#include "base/text.h"
#include "client.h"
#include "commands-apps.h"
#include "commands-config.h"
#include "commands-input.h"
#include "commands-live.h"
#include "commands-record.h"
#include "commands-sync.h"
#include "output.h"

static bool run_status(const Invocation *invocation, GError **error) {
    return command_print_status(invocation, false, error);
}

static bool run_statistics(const Invocation *invocation, GError **error) {
    return command_print_status(invocation, true, error);
}

static bool run_method(const Invocation *invocation, GError **error) {
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_SINK_INTERFACE, invocation->method, NULL, error);
    return reply && command_finish(invocation, error);
}

static bool run_disconnect(const Invocation *invocation, GError **error) {
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_SINK_INTERFACE, "Disconnect", NULL, error);
    /* With --connect, the daemon exits with its session and has no status to give. */
    if (reply && !command_finish(invocation, NULL))
        puts("{\"session\": null}");
    return reply != NULL;
}

static bool wait_until_playing(sd_bus *bus, GError **error) {
    for (;; client_wait(bus)) {
        g_autoptr(GVariant) status = client_status(bus, error);
        if (!status)
            return false;
        const char *state = "";
        const char *cause = "";
        g_variant_lookup(status, "State", "&s", &state);
        g_variant_lookup(status, "LastError", "&s", &cause);
        g_autoptr(GVariant) session = g_variant_lookup_value(status, "Session", NULL);
        const char *stage = "";
        if (session)
            g_variant_lookup(session, "State", "&s", &stage);

        if (text_is(stage, "playing") || text_is(stage, "paused") || text_is(stage, "standby"))
            return true;
        if (!text_is(state, "connecting") && !text_is(state, "casting"))
            return error_set(error, "%s",
                             *cause ? cause : "the session ended before it began to play");
    }
}

static bool run_connect(const Invocation *invocation, GError **error) {
    /* The daemon takes numbers only, because looking a name up would block it. */
    Address source;
    if (!address_resolve(&source, invocation->arguments[0], DEFAULT_RTSP_PORT, error))
        return false;
    g_autofree char *address = address_format(&source);
    g_autoptr(sd_bus_message) reply = client_call(invocation->bus, BUS_SINK_INTERFACE, "Connect",
                                                  g_variant_new("(s)", address), error);
    return reply && wait_until_playing(invocation->bus, error) && command_finish(invocation, error);
}

static bool get_sound(sd_bus *bus, double *volume, gboolean *mute, GError **error) {
    g_autoptr(GVariant) status = client_status(bus, error);
    if (status) {
        g_variant_lookup(status, "Volume", "d", volume);
        g_variant_lookup(status, "Mute", "b", mute);
    }
    return status != NULL;
}

static bool print_sound(const Invocation *invocation, GError **error) {
    double volume = 0;
    gboolean mute = FALSE;
    if (!get_sound(invocation->bus, &volume, &mute, error))
        return false;
    g_autoptr(GVariant) result =
        g_variant_ref_sink(g_variant_new_parsed("{'Volume': <%d>, 'Mute': <%b>}", volume, mute));
    if (invocation->json)
        output_json(result);
    else
        printf("%.0f%%%s\n", volume * 100, mute ? ", muted" : "");
    return true;
}

static bool run_volume(const Invocation *invocation, GError **error) {
    const char *text = invocation->arguments[0];
    if (!text)
        return print_sound(invocation, error);

    int direction = text[0] == '+' ? 1 : text[0] == '-' ? -1 : 0;
    g_autofree char *digits = g_strdup(text + (direction != 0));
    if (g_str_has_suffix(digits, "%"))
        digits[strlen(digits) - 1] = '\0';
    unsigned percent = 0;
    if (!text_to_unsigned(digits, 10, 100, &percent))
        return bad_argument(error, "\"%s\" is not a percentage from 0 to 100, or a step such as +5",
                            text);

    double volume = 0;
    gboolean mute = FALSE;
    if (!get_sound(invocation->bus, &volume, &mute, error))
        return false;
    double wanted = direction ? round(volume * 100) + direction * (double)percent : percent;
    return client_set(invocation->bus, BUS_SINK_INTERFACE, "Volume",
                      g_variant_new_double(CLAMP(wanted, 0, 100) / 100), error) &&
           print_sound(invocation, error);
}

static bool run_mute(const Invocation *invocation, GError **error) {
    const char *word = invocation->arguments[0] ? invocation->arguments[0] : "on";
    if (!text_is(word, "on") && !text_is(word, "off") && !text_is(word, "toggle"))
        return bad_argument(error, "\"%s\" is not on, off or toggle", word);
    double volume = 0;
    gboolean mute = FALSE;
    if (!get_sound(invocation->bus, &volume, &mute, error))
        return false;
    mute = text_is(word, "toggle") ? !mute : text_is(word, "on");
    return client_set(invocation->bus, BUS_SINK_INTERFACE, "Mute", g_variant_new_boolean(mute),
                      error) &&
           print_sound(invocation, error);
}

static bool run_outputs(const Invocation *invocation, GError **error) {
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_SINK_INTERFACE, "ListOutputs", NULL, error);
    g_autoptr(GVariant) tuple = reply ? bus_read_arguments(reply) : NULL;
    if (!tuple || !g_variant_is_of_type(tuple, G_VARIANT_TYPE("(aa{sv})")))
        return reply && error_set(error, "the answer holds no outputs");
    g_autoptr(GVariant) outputs = g_variant_get_child_value(tuple, 0);
    g_autoptr(GVariant) result =
        g_variant_ref_sink(g_variant_new_parsed("{'Outputs': %v}", outputs));
    if (invocation->json)
        output_json(result);
    else
        output_outputs(outputs);
    return true;
}

static bool run_pair(const Invocation *invocation, GError **error) {
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_PAIRING_INTERFACE, "Open", NULL, error);
    if (reply && !invocation->json)
        puts("The next device to ask within two minutes is let in.");
    return reply && command_finish(invocation, error);
}

static bool run_answer(const Invocation *invocation, GError **error) {
    if (!invocation->arguments[0] && !client_ask_to_see_devices(invocation->bus, error))
        return false;
    g_autoptr(GVariant) status = client_status(invocation->bus, error);
    if (!status)
        return false;
    g_autoptr(GVariant) pairing = g_variant_lookup_value(status, "Pairing", NULL);
    const char *address = invocation->arguments[0];
    if (!address && (!g_variant_lookup(pairing, "Address", "&s", &address) || !*address))
        return error_set(error, "no device is waiting for an answer");
    if (!g_utf8_validate(address, -1, NULL))
        return bad_argument(error, "that is not a device's address");
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_PAIRING_INTERFACE, invocation->method,
                    g_variant_new("(s)", address), error);
    return reply && command_finish(invocation, error);
}

static bool run_pin(const Invocation *invocation, GError **error) {
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_PAIRING_INTERFACE, "GetPin", NULL, error);
    const char *pin = NULL;
    if (!reply || sd_bus_message_read(reply, "s", &pin) <= 0)
        return false;
    g_autoptr(GVariant) result = g_variant_ref_sink(g_variant_new_parsed("{'Pin': <%s>}", pin));
    if (invocation->json)
        output_json(result);
    else
        puts(pin);
    return true;
}

static bool run_devices(const Invocation *invocation, GError **error) {
    g_autoptr(GPtrArray) devices = client_devices(invocation->bus, error);
    if (devices)
        output_devices(devices, invocation->json);
    return devices != NULL;
}

/* By its address, or by a name that only one device has. */
static bool find_device(const Invocation *invocation, Mac *address, GError **error) {
    if (mac_parse(invocation->arguments[0], address))
        return true;
    g_autoptr(GPtrArray) devices = client_devices(invocation->bus, error);
    unsigned found = 0;
    for (unsigned i = 0; devices && i < devices->len; i++) {
        const char *name = "";
        const char *text = "";
        g_variant_lookup(devices->pdata[i], "Name", "&s", &name);
        g_variant_lookup(devices->pdata[i], "Address", "&s", &text);
        found += text_is(name, invocation->arguments[0]) && mac_parse(text, address);
    }
    if (devices && found != 1)
        return bad_argument(error,
                            "%s device is called \"%s\"; give an address from mirasinkctl devices",
                            found ? "more than one" : "no", invocation->arguments[0]);
    return devices != NULL;
}

static bool run_on_device(const Invocation *invocation, GError **error) {
    bool all = text_is(invocation->method, "Forget") && text_is(invocation->arguments[0], "all");
    Mac address = {0};
    if (!all && !find_device(invocation, &address, error))
        return false;
    g_autoptr(sd_bus_message) reply =
        client_call(invocation->bus, BUS_PAIRING_INTERFACE, all ? "ForgetAll" : invocation->method,
                    all ? NULL : g_variant_new("(s)", address.text), error);
    return reply && run_devices(invocation, error);
}

const Command commands[] = {
    {.name = "status",
     .arguments = "",
     .help = "Show the sink and its session (the default)",
     .run = run_status},
    {.name = "statistics",
     .arguments = "",
     .help = "The same, with every counter",
     .run = run_statistics},
    {.name = "monitor",
     .arguments = "[SECONDS]",
     .help = "Follow the stage, rate, loss, delays and signal",
     .run = run_monitor},
    {.name = "doctor",
     .arguments = "[OPTION...]",
     .help = "Find out why casting does not work; --report saves that"},
    {.name = "outputs",
     .arguments = "",
     .help = "List the screens and the sound outputs",
     .run = run_outputs},
    {.name = "set",
     .arguments = "[KEY [VALUE]]",
     .help = "Show the configuration, or change it; - is standard input",
     .run = run_set},
    {"unset", "KEY", "Leave a key to the file again", run_config_method, "Unset"},
    {"reload", "", "Read the configuration file again", run_config_method, "Reload"},
    {.name = "connect",
     .arguments = "HOST[:PORT]",
     .help = "Dial a source and wait until it plays",
     .run = run_connect},
    {.name = "disconnect", .arguments = "", .help = "End the session", .run = run_disconnect},
    {"pause", "", "Ask the source to pause", run_method, "Pause"},
    {"standby", "", "Ask the source to go into standby", run_method, "Standby"},
    {"resume", "", "End a pause or standby", run_method, "Resume"},
    {.name = "volume",
     .arguments = "[PERCENT|+N|-N]",
     .help = "Show or set the volume",
     .run = run_volume},
    {.name = "mute",
     .arguments = "[on|off|toggle]",
     .help = "Silence the sound, or bring it back",
     .run = run_mute},
    {.name = "lipsync",
     .arguments = "[calibrate|trim] [MS]",
     .help = "Explain or adjust the delay between picture and sound",
     .run = run_lip_sync},
    {.name = "group",
     .arguments = "",
     .help = "Show the multiroom members, and their delays",
     .run = run_multiroom},
    {.name = "snapshot",
     .arguments = "FILE",
     .help = "Save the picture as .png or .jpg; - is standard output",
     .run = run_snapshot},
    {.name = "record",
     .arguments = "FILE [SECONDS]",
     .help = "Save the cast as .mp4, .mkv or .ts; - is standard output",
     .run = run_record},
    {.name = "input",
     .arguments = "[on|off]",
     .help = "Show the state of input to the source, or switch it",
     .run = run_input},
    {"tap", "X Y", "Tap the source's screen, in pixels or as 50%", run_gesture, "Tap"},
    {"swipe", "X1 Y1 X2 Y2 [MS]", "Drag a finger across it", run_gesture, "Swipe"},
    {"touch", "FINGER... [MS]", "Use several fingers, each as X,Y or X1,Y1:X2,Y2", run_touch,
     "Touch"},
    {"move", "X Y", "Move the mouse there", run_gesture, "Move"},
    {"click", "X Y [BUTTON]", "Click left, right, middle, back or forward", run_click, "Click"},
    {"scroll", "X Y WAY [AMOUNT]", "Scroll up, down, left or right, by notches or as 40px",
     run_scroll, "Scroll"},
    {"zoom", "X Y FACTOR", "Zoom in, or with a factor below 1 out", run_zoom, "Zoom"},
    {"rotate", "DEGREES", "Rotate anticlockwise", run_rotate, "Rotate"},
    {"key", "KEYS", "Press a key or a chord, such as ctrl+a or playpause", run_typing, "Key"},
    {"text", "TEXT", "Type the text; - is standard input", run_typing, "Text"},
    {"talk", "SECONDS", "Send the microphone to the source; 0 ends it", run_talk, "Talk"},
    {.name = "peers",
     .arguments = "",
     .help = "List the Wi-Fi Direct devices that the sink knows of",
     .run = run_peers},
    {.name = "start",
     .arguments = "",
     .help = "Ask the device that is waiting to cast again",
     .run = run_start},
    {.name = "pair",
     .arguments = "",
     .help = "Let in the next device that asks within two minutes",
     .run = run_pair},
    {"accept", "[ADDRESS]", "Let in the device that is asking", run_answer, "Accept"},
    {"refuse", "[ADDRESS]", "Refuse the device that is asking", run_answer, "Refuse"},
    {.name = "pin", .arguments = "", .help = "Print the PIN that is on the screen", .run = run_pin},
    {.name = "devices",
     .arguments = "",
     .help = "List the paired and blocked devices",
     .run = run_devices},
    {"forget", "DEVICE|all", "Revoke a device's pairing", run_on_device, "Forget"},
    {"block", "DEVICE", "Revoke it, and ignore the device from now on", run_on_device, "Block"},
    {"unblock", "DEVICE", "Let it ask again", run_on_device, "Unblock"},
    {0},
};
