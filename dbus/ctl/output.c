/* What mirasinkctl prints. Text from the bus is cleaned before it reaches a terminal. */
#include "output.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "base/video-path.h"

static char *json_name(const char *name) {
    GString *spelled = g_string_new(NULL);
    for (const char *c = name; *c; c++) {
        if (g_ascii_isupper(*c) && c > name)
            g_string_append_c(spelled, '_');
        g_string_append_c(spelled, *c == '-' ? '_' : g_ascii_tolower(*c));
    }
    return g_string_free(spelled, FALSE);
}

static json_t *to_json(GVariant *value);

static json_t *container_to_json(GVariant *container) {
    gboolean is_object = g_variant_is_of_type(container, G_VARIANT_TYPE("a{s*}"));
    json_t *json = is_object ? json_object() : json_array();
    for (size_t i = 0; i < g_variant_n_children(container); i++) {
        g_autoptr(GVariant) child = g_variant_get_child_value(container, i);
        if (is_object) {
            const char *key = NULL;
            g_autoptr(GVariant) value = NULL;
            g_variant_get(child, "{&s*}", &key, &value);
            g_autofree char *name = json_name(key);
            json_object_set_new(json, name, to_json(value));
        } else {
            json_array_append_new(json, to_json(child));
        }
    }
    return json;
}

static json_t *to_json(GVariant *value) {
    switch (g_variant_classify(value)) {
    case G_VARIANT_CLASS_VARIANT: {
        g_autoptr(GVariant) inner = g_variant_get_variant(value);
        return to_json(inner);
    }
    case G_VARIANT_CLASS_ARRAY:
        return container_to_json(value);
    case G_VARIANT_CLASS_BOOLEAN:
        return json_boolean(g_variant_get_boolean(value));
    case G_VARIANT_CLASS_INT32:
        return json_integer(g_variant_get_int32(value));
    case G_VARIANT_CLASS_UINT32:
        return json_integer(g_variant_get_uint32(value));
    case G_VARIANT_CLASS_UINT64:
        return json_integer((json_int_t)g_variant_get_uint64(value));
    case G_VARIANT_CLASS_DOUBLE:
        return json_real(g_variant_get_double(value));
    case G_VARIANT_CLASS_STRING:
        return json_string(g_variant_get_string(value, NULL));
    default:
        return json_null();
    }
}

static void print_json(json_t *json) {
    json_dumpf(json, stdout, JSON_SORT_KEYS | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));
    putchar('\n');
    json_decref(json);
}

void output_json(GVariant *dictionary) {
    json_t *json = to_json(dictionary);
    /* A status always has this member, so that scripts need not test for it. */
    if (json_object_get(json, "version") && !json_object_get(json, "session"))
        json_object_set_new(json, "session", json_null());
    print_json(json);
}

void output_json_error(const char *name, const char *message) {
    g_autofree char *valid = g_utf8_make_valid(message, -1);
    print_json(json_pack("{ssss}", "error", name, "message", valid));
}

void output_row(const char *label, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *raw = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *text = text_clean(raw, 2000);
    if (*text)
        printf("%-*s%s\n", *label ? 12 : 0, label, text);
}

const char *output_text_of(GVariant *dictionary, const char *key) {
    const char *text = "";
    g_variant_lookup(dictionary, key, "&s", &text);
    return text;
}

static uint64_t count_of(GVariant *statistics, const char *key) {
    guint64 count = 0;
    g_variant_lookup(statistics, key, "t", &count);
    return count;
}

static void print_figures(GVariant *figures) {
    output_row("Stream", "%" PRIu64 "x%" PRIu64 ", %" PRIu64 " pictures/s, %.1f Mbit/s",
               count_of(figures, "width"), count_of(figures, "height"),
               count_of(figures, "frame-rate"), (double)count_of(figures, "bit-rate") / 1e6);
    output_row("Delay", "picture %.1f ms, sound %.0f ms",
               (double)count_of(figures, "video-delay-us") / 1e3,
               (double)count_of(figures, "audio-delay-us") / 1e3);
    output_row("Pictures", "%" PRIu64 " shown, %" PRIu64 " dropped",
               count_of(figures, "frames-shown"), count_of(figures, "frames-dropped"));
    output_row("Packets", "%" PRIu64 " received, %" PRIu64 " lost", count_of(figures, "packets"),
               count_of(figures, "packets-lost"));
}

static void print_all_figures(GVariant *figures) {
    GVariantIter iterator;
    const char *name = NULL;
    guint64 count = 0;
    g_variant_iter_init(&iterator, figures);
    while (g_variant_iter_next(&iterator, "{&st}", &name, &count))
        output_row(" ", "%-22s %" G_GUINT64_FORMAT, name, count);
}

static void print_kind(GVariant *session) {
    static const char *const bases[][2] = {{"setting", "as source.kind says"},
                                           {"product", "by the name of its software"},
                                           {"m3", "by its questions in M3"},
                                           {"device-type", "by its Wi-Fi Direct device type"},
                                           {"none", "so it is taken for a phone"}};
    for (size_t i = 0; i < G_N_ELEMENTS(bases); i++)
        if (text_is(output_text_of(session, "KindBasis"), bases[i][0]))
            output_row("Kind", "%s, %s", output_text_of(session, "Kind"), bases[i][1]);
}

static void print_session(GVariant *session, gboolean with_statistics) {
    guint32 rate = 0;
    guint32 channels = 0;
    g_variant_lookup(session, "AudioRate", "u", &rate);
    g_variant_lookup(session, "AudioChannels", "u", &channels);
    output_row("Session", "%s, latency mode %s", output_text_of(session, "State"),
               output_text_of(session, "LatencyMode"));
    const char *name = output_text_of(session, "Name");
    output_row("Source", "%s%s%s %s", name, *name ? ", " : "", output_text_of(session, "Address"),
               output_text_of(session, "Product"));
    print_kind(session);
    gint32 signal = 0;
    guint32 kilobits = 0;
    g_variant_lookup(session, "Signal", "i", &signal);
    g_variant_lookup(session, "LinkRate", "u", &kilobits);
    if (signal)
        output_row("Signal", "%d dBm, %.0f Mbit/s", signal, kilobits / 1e3);
    const char *profile = output_text_of(session, "VideoProfile");
    bool is_h265 = g_str_has_prefix(profile, "h265-");
    if (*profile)
        output_row("Video", "%s %s %s, decoded by %s", output_text_of(session, "VideoMode"),
                   is_h265 ? "H.265" : "H.264", is_h265 ? profile + strlen("h265-") : profile,
                   output_text_of(session, "Decoder"));
    if (rate > 0)
        output_row("Sound", "%s, %u Hz, %u channels", output_text_of(session, "AudioCodec"), rate,
                   channels);

    g_autoptr(GVariant) figures =
        g_variant_lookup_value(session, "Statistics", G_VARIANT_TYPE("a{st}"));
    if (figures && count_of(figures, "packets") > 0)
        print_figures(figures);
    if (figures && with_statistics)
        print_all_figures(figures);
}

gboolean output_flag_of(GVariant *dictionary, const char *key) {
    gboolean flag = FALSE;
    g_variant_lookup(dictionary, key, "b", &flag);
    return flag;
}

void output_outputs(GVariant *outputs) {
    int width = 0;
    GVariantIter all;
    g_variant_iter_init(&all, outputs);
    for (GVariant *each; g_variant_iter_loop(&all, "@a{sv}", &each);)
        width = MAX(width, (int)strlen(output_text_of(each, "Name")));
    g_variant_iter_init(&all, outputs);
    for (GVariant *each; g_variant_iter_loop(&all, "@a{sv}", &each);)
        output_row(text_is(output_text_of(each, "Kind"), "screen") ? "Screen" : "Sound",
                   "%c %-*s  %s", output_flag_of(each, "InUse") ? '*' : ' ', width,
                   output_text_of(each, "Name"), output_text_of(each, "Description"));
    puts(width ? "A star marks what is in use. To choose: mirasinkctl set screen.output NAME, or "
                 "audio.output NAME."
               : "There is no screen and no sound output.");
}

void output_devices(const GPtrArray *devices, gboolean json) {
    if (json) {
        GVariant *list =
            g_variant_new_array(G_VARIANT_TYPE_VARDICT, (GVariant **)devices->pdata, devices->len);
        g_autoptr(GVariant) result =
            g_variant_ref_sink(g_variant_new_parsed("{'Devices': %v}", list));
        output_json(result);
        return;
    }
    for (unsigned i = 0; i < devices->len; i++) {
        GVariant *device = devices->pdata[i];
        output_row("", "%s  %-10s %s", output_text_of(device, "Address"),
                   output_flag_of(device, "Blocked")     ? "blocked"
                   : output_flag_of(device, "Connected") ? "connected"
                   : output_flag_of(device, "Paired")    ? "paired"
                                                         : "must pair",
                   output_text_of(device, "Name"));
    }
    if (devices->len == 0)
        puts("No device is paired or blocked.");
}

/* NULL if there is none. Not every user is told which it is. */
static char *describe_asking_device(GVariant *pairing) {
    const char *address = output_text_of(pairing, "Address");
    if (text_is(output_text_of(pairing, "Stage"), "none"))
        return NULL;
    return *address ? g_strconcat(address, " ", output_text_of(pairing, "Name"), NULL)
                    : g_strdup("a device");
}

static void print_wifi(GVariant *status) {
    guint32 frequency = 0;
    guint32 width = 0;
    g_variant_lookup(status, "WifiFrequency", "u", &frequency);
    g_variant_lookup(status, "WifiWidth", "u", &width);
    g_autofree char *channel =
        frequency ? g_strdup_printf(", at %u MHz and %u MHz wide", frequency, width) : g_strdup("");
    if (*output_text_of(status, "WifiAdapter"))
        output_row("Wi-Fi", "%s on %s through %s%s", output_text_of(status, "Wifi"),
                   output_text_of(status, "WifiAdapter"), output_text_of(status, "WifiManager"),
                   channel);
    else
        output_row("Wi-Fi", "%s", output_text_of(status, "Wifi"));
    g_autoptr(GVariant) limit = g_variant_lookup_value(status, "WifiWidthLimit", NULL);
    if (limit && g_variant_n_children(limit) > 0)
        output_row("Width", "%s; %s", output_text_of(limit, "Cause"),
                   output_text_of(limit, "Remedy"));
    output_row("LAN", "%s", output_text_of(status, "Lan"));

    g_autoptr(GVariant) pairing = g_variant_lookup_value(status, "Pairing", G_VARIANT_TYPE_VARDICT);
    output_row("Pairing", "%s%s%s", output_text_of(pairing, "Mode"),
               output_flag_of(pairing, "IsOpen") ? ", open to one device" : "",
               output_flag_of(pairing, "IsLocked") ? ", locked after wrong PINs" : "");
    g_autofree char *device = describe_asking_device(pairing);
    if (device)
        output_row("Request", "%s: %s", output_text_of(pairing, "Stage"), device);
}

static void print_devices(const char *label, GVariant *input, const char *key) {
    g_autofree char **names = NULL;
    g_variant_lookup(input, key, "^a&s", &names);
    g_autofree char *list = names ? g_strjoinv(", ", names) : NULL;
    output_row(label, "%s", list ? list : "");
}

static void print_input_state(GVariant *input) {
    const char *state = output_text_of(input, "State");
    const char *problem = output_text_of(input, "Problem");
    output_row("Input", "%s%s", state,
               text_is(state, "active") && !output_flag_of(input, "Captured")
                   ? ", for scripts only (no focus, or released)"
                   : "");
    output_row("Problem", "%s", problem);
}

void output_input(GVariant *input) {
    print_input_state(input);
    print_devices("Offered", input, "Offered");
    print_devices("Generic", input, "Generic");
    print_devices("HIDC", input, "Hidc");
    if (!text_is(output_text_of(input, "Voice"), "none"))
        output_row("Voice", "%s%s", output_text_of(input, "Voice"),
                   output_flag_of(input, "Talking") ? ", live" : "");
}

static void print_video_path(GVariant *status) {
    g_autoptr(GVariant) path = g_variant_lookup_value(status, "VideoPath", G_VARIANT_TYPE_VARDICT);
    g_autofree char *line = video_path_format(path);
    g_autofree char **reasons = NULL;
    output_row("Video path", "%s", line);
    if (path)
        g_variant_lookup(path, "PassedOver", "^a&s", &reasons);
    for (char **each = reasons; each && *each; each++)
        output_row("Not faster", "%s", *each);
}

void output_status(GVariant *status, gboolean with_statistics) {
    double volume = 0;
    gboolean mute = FALSE;
    g_variant_lookup(status, "Volume", "d", &volume);
    g_variant_lookup(status, "Mute", "b", &mute);
    output_row("Name", "%s", output_text_of(status, "Name"));
    output_row("State", "%s", output_text_of(status, "State"));
    const char *player = output_text_of(status, "Player");
    bool is_attached = text_is(player, "console") || text_is(player, "desktop");
    output_row("Display", "%s%s%s", output_text_of(status, "Display"),
               is_attached ? ", on the " : "", is_attached ? player : "");
    print_video_path(status);
    print_wifi(status);
    output_row("Volume", "%.0f%%%s", volume * 100, mute ? ", muted" : "");
    g_autofree char **problems = NULL;
    g_variant_lookup(status, "Problems", "^a&s", &problems);
    for (char **each = problems; each && *each; each++)
        output_row("Problem", "%s", *each);
    output_row("Last error", "%s", output_text_of(status, "LastError"));

    g_autoptr(GVariant) session = g_variant_lookup_value(status, "Session", G_VARIANT_TYPE_VARDICT);
    g_autoptr(GVariant) input = g_variant_lookup_value(status, "Input", G_VARIANT_TYPE_VARDICT);
    if (session || !output_flag_of(input, "Enabled"))
        print_input_state(input);
    if (session)
        print_session(session, with_statistics);
}

void output_config(GVariant *config) {
    g_autoptr(GVariant) origins = g_variant_lookup_value(config, "Origins", NULL);
    g_autoptr(GVariantIter) values = NULL;
    const char *key = NULL;
    const char *value = NULL;
    g_variant_lookup(config, "Values", "a{ss}", &values);
    while (values && g_variant_iter_next(values, "{&s&s}", &key, &value)) {
        const char *origin = output_text_of(origins, key);
        output_row("", "%-21s %s%s%s", key, value, *origin ? "   # " : "", origin);
    }
}

static char *describe_stage(GVariant *status) {
    g_autoptr(GVariant) session = g_variant_lookup_value(status, "Session", NULL);
    g_autoptr(GVariant) pairing = g_variant_lookup_value(status, "Pairing", NULL);
    if (session)
        return g_strdup(output_text_of(session, "State"));
    g_autofree char *device = describe_asking_device(pairing);
    if (device)
        return g_strdup_printf("pairing (%s) with %s", output_text_of(pairing, "Stage"), device);
    return g_strdup_printf("%s, Wi-Fi %s", output_text_of(status, "State"),
                           output_text_of(status, "Wifi"));
}

static double milliseconds(GVariant *figures, const char *key) {
    return (double)count_of(figures, key) / 1e3;
}

static char *describe_stream(GVariant *status) {
    g_autoptr(GVariant) session = g_variant_lookup_value(status, "Session", NULL);
    g_autoptr(GVariant) figures =
        session ? g_variant_lookup_value(session, "Statistics", NULL) : NULL;
    if (!figures || count_of(figures, "packets") == 0)
        return g_strdup("");
    gint32 signal = 0;
    g_variant_lookup(session, "Signal", "i", &signal);
    g_autofree char *radio = signal ? g_strdup_printf("  signal %d dBm", signal) : g_strdup("");
    double lost = (double)count_of(figures, "packets-lost");
    return g_strdup_printf(
        "  %3" PRIu64 " fps  %5.1f Mbit/s  loss %.2f%%  delay %.1f ms (queue %.1f, decode %.1f, "
        "convert %.1f)  sound %.0f ms%s",
        count_of(figures, "frame-rate"), (double)count_of(figures, "bit-rate") / 1e6,
        100 * lost / (lost + (double)count_of(figures, "packets")),
        milliseconds(figures, "video-delay-us"), milliseconds(figures, "queue-delay-us"),
        milliseconds(figures, "decode-delay-us"), milliseconds(figures, "convert-delay-us"),
        milliseconds(figures, "audio-delay-us"), radio);
}

void output_monitor_line(GVariant *status, GVariant *before) {
    g_autoptr(GDateTime) now = g_date_time_new_now_local();
    g_autofree char *time = g_date_time_format(now, "%T");
    g_autofree char *stage = describe_stage(status);
    g_autofree char *old_stage = before ? describe_stage(before) : NULL;
    g_autofree char *stream = describe_stream(status);
    if (*stream || g_strcmp0(stage, old_stage) != 0)
        output_row("", "%s %s%s", time, stage, stream);
    for (const char *const *key = (const char *const[]){"Problem", "LastError", NULL}; *key; key++)
        if (*output_text_of(status, *key) &&
            (!before || g_strcmp0(output_text_of(status, *key), output_text_of(before, *key)) != 0))
            output_row("", "%s %s", time, output_text_of(status, *key));
}
