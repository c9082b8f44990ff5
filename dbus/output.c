/* What mirasinkctl prints. Text from the bus is cleaned before it reaches a terminal. */
#include "output.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>

#include "base/text.h"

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
    if (json_object_get(json, "state") && !json_object_get(json, "session"))
        json_object_set_new(json, "session", json_null());
    print_json(json);
}

void output_json_error(const char *name, const char *message) {
    g_autofree char *valid = g_utf8_make_valid(message, -1);
    print_json(json_pack("{ssss}", "error", name, "message", valid));
}

G_GNUC_PRINTF(2, 3) static void print_row(const char *label, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *raw = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *text = text_clean(raw, 2000);
    if (*text)
        printf("%-11s %s\n", label, text);
}

static const char *text_of(GVariant *dictionary, const char *key) {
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
    print_row("Stream", "%" PRIu64 "x%" PRIu64 ", %" PRIu64 " pictures/s, %.1f Mbit/s",
              count_of(figures, "width"), count_of(figures, "height"),
              count_of(figures, "frame-rate"), (double)count_of(figures, "bit-rate") / 1e6);
    print_row("Delay", "picture %.1f ms, sound %.0f ms",
              (double)count_of(figures, "video-delay-us") / 1e3,
              (double)count_of(figures, "audio-delay-us") / 1e3);
    print_row("Pictures", "%" PRIu64 " shown, %" PRIu64 " dropped",
              count_of(figures, "frames-shown"), count_of(figures, "frames-dropped"));
    print_row("Packets", "%" PRIu64 " received, %" PRIu64 " lost", count_of(figures, "packets"),
              count_of(figures, "packets-lost"));
}

static void print_all_figures(GVariant *figures) {
    GVariantIter iterator;
    const char *name = NULL;
    guint64 count = 0;
    g_variant_iter_init(&iterator, figures);
    while (g_variant_iter_next(&iterator, "{&st}", &name, &count))
        print_row("", "%-22s %" G_GUINT64_FORMAT, name, count);
}

static void print_session(GVariant *session, gboolean with_statistics) {
    guint32 rate = 0;
    guint32 channels = 0;
    g_variant_lookup(session, "AudioRate", "u", &rate);
    g_variant_lookup(session, "AudioChannels", "u", &channels);
    print_row("Session", "%s, latency mode %s", text_of(session, "State"),
              text_of(session, "LatencyMode"));
    print_row("Source", "%s %s", text_of(session, "Address"), text_of(session, "Product"));
    if (*text_of(session, "VideoProfile"))
        print_row("Video", "%s H.264 %s, decoded by %s", text_of(session, "VideoMode"),
                  text_of(session, "VideoProfile"), text_of(session, "Decoder"));
    if (rate > 0)
        print_row("Sound", "%s, %u Hz, %u channels", text_of(session, "AudioCodec"), rate,
                  channels);

    g_autoptr(GVariant) figures =
        g_variant_lookup_value(session, "Statistics", G_VARIANT_TYPE("a{st}"));
    if (figures && count_of(figures, "packets") > 0)
        print_figures(figures);
    if (figures && with_statistics)
        print_all_figures(figures);
}

void output_status(GVariant *status, gboolean with_statistics) {
    double volume = 0;
    gboolean mute = FALSE;
    g_variant_lookup(status, "Volume", "d", &volume);
    g_variant_lookup(status, "Mute", "b", &mute);
    print_row("Name", "%s", text_of(status, "Name"));
    print_row("State", "%s", text_of(status, "State"));
    print_row("Display", "%s", text_of(status, "Display"));
    print_row("Volume", "%.0f%%%s", volume * 100, mute ? ", muted" : "");
    print_row("Problem", "%s", text_of(status, "Problem"));
    print_row("Last error", "%s", text_of(status, "LastError"));

    g_autoptr(GVariant) session = g_variant_lookup_value(status, "Session", G_VARIANT_TYPE_VARDICT);
    if (session)
        print_session(session, with_statistics);
}
