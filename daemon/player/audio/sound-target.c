#include "player/audio/sound-target.h"

#include "base/failure.h"
#include "base/player-protocol.h"
#include "base/text.h"
#include "lib/playout/sound-buffer.h"
#include "player/audio/sound-cards.h"
#include "player/pipeline/pipeline.h"

/* PipeWire answers as PulseAudio too. */
#define SERVER_SINK "pulsesink client-name=mirasink"
#define MAX_TEXT 150

void sound_wish_follow_screen(SoundWish *wish, const Backend *backend) {
    wish->is_on_desktop = backend ? !backend->driver->is_console : backend_has_desktop();
    wish->screen = (SoundScreen){0};
    if (backend && !backend->is_unplugged) {
        g_strlcpy(wish->screen.connector, backend->connector, sizeof wish->screen.connector);
        wish->screen.edid = backend_edid_facts(backend);
    }
}

/* A range means a sound server or plug-in that would mix anything down, so only lists count. */
static unsigned count_channels(GstElement *bin) {
    g_autoptr(GstPad) pad = gst_element_get_static_pad(bin, "sink");
    g_autoptr(GstCaps) caps = gst_pad_query_caps(pad, NULL);
    int most = 2;
    for (unsigned i = 0; i < gst_caps_get_size(caps); i++) {
        const GstStructure *format = gst_caps_get_structure(caps, i);
        int channels = 0;
        if (gst_structure_has_name(format, "audio/x-raw") &&
            gst_structure_get_int(format, "channels", &channels))
            most = MAX(most, channels);
    }
    return (unsigned)MIN(most, SOUND_MAX_CHANNELS);
}

/* Returns its channels, or 0 if it does not open. */
static unsigned try_sink(const char *sink, GError **error) {
    Pipeline trial;
    pipeline_init(&trial, NULL, NULL);
    GstElement *head = pipeline_append(&trial, NULL, "audioconvert", error);
    GstElement *bin = head ? pipeline_append(&trial, head, sink, error) : NULL;
    unsigned channels =
        bin && pipeline_set_state(&trial, GST_STATE_READY, error) ? count_channels(bin) : 0;
    pipeline_deinit(&trial);
    return channels;
}

/* The server's outputs, as an array of their fields. */
static GVariant *list_servers_outputs(const char *wanted) {
    g_autoptr(GstDeviceProvider) provider =
        gst_device_provider_factory_get_by_name("pulsedeviceprovider");
    /* Unless it is started, it does not find out which is the default. */
    bool has_started = provider && gst_device_provider_start(provider);
    g_autolist(GstDevice) devices = has_started ? gst_device_provider_get_devices(provider) : NULL;
    if (has_started)
        gst_device_provider_stop(provider);
    const GstDevice *chosen = NULL;
    for (const GList *each = devices; each; each = each->next) {
        g_autofree char *name = NULL;
        g_autoptr(GstStructure) properties = gst_device_get_properties(each->data);
        gboolean is_default = FALSE;
        g_object_get(each->data, "internal-name", &name, NULL);
        if (properties)
            gst_structure_get_boolean(properties, "is-default", &is_default);
        if (gst_device_has_classes(each->data, "Audio/Sink") &&
            (text_is(name, wanted) || (is_default && !chosen)))
            chosen = each->data;
    }
    GVariantBuilder outputs = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    for (const GList *each = devices; each; each = each->next) {
        g_autofree char *name = NULL;
        g_autofree char *description = NULL;
        g_object_get(each->data, "internal-name", &name, "display-name", &description, NULL);
        g_autofree char *clean_name = text_clean(name, MAX_TEXT);
        g_autofree char *clean_description = text_clean(description, MAX_TEXT);
        if (gst_device_has_classes(each->data, "Audio/Sink"))
            g_variant_builder_add_value(
                &outputs,
                player_output_fields("sound", clean_name, clean_description, each->data == chosen));
    }
    return g_variant_ref_sink(g_variant_builder_end(&outputs));
}

/* Asking the server for its outputs takes time, so that is left out unless one is named. */
static SoundTarget find_on_server(const char *wanted) {
    g_autoptr(GVariant) outputs = text_is(wanted, "auto") ? NULL : list_servers_outputs(wanted);
    for (size_t i = 0; outputs && i < g_variant_n_children(outputs); i++) {
        const char *name = NULL;
        const char *description = NULL;
        g_autoptr(GVariant) each = g_variant_get_child_value(outputs, i);
        READ_FIELDS(each, NAMED("name", "s", &name), NAMED("description", "s", &description));
        if (text_is(name, wanted) && !strpbrk(name, "\"\\"))
            return (SoundTarget){.sink = g_strdup_printf(SERVER_SINK " device=\"%s\"", name),
                                 .description = g_strdup(description)};
    }
    return (SoundTarget){.sink = g_strdup(SERVER_SINK),
                         .description = g_strdup("The sound server's default output")};
}

/* ALSA's plug device claims any number of channels, and drops those that the card lacks. With the
 * true numbers stated, GStreamer mixes down instead. */
static SoundTarget find_card(const SoundWish *wish) {
    g_autoptr(GArray) outputs = sound_cards_list();
    const SoundOutput *best = sound_choice_make(outputs, wish->output, &wish->screen);
    if (!best)
        return (SoundTarget){0};
    unsigned channels = sound_choice_channels(best, &wish->screen);
    return (SoundTarget){
        g_strdup_printf("capsfilter caps=\"audio/x-raw,channels={2%s%s}\" ! alsasink device=\"%s\"",
                        channels >= 6 ? ",6" : "", channels >= 8 ? ",8" : "", best->device),
        g_strdup(best->description), channels, best->card};
}

static SoundTarget find_default(void) {
    return try_sink("alsasink", NULL)
               ? (SoundTarget){.sink = g_strdup("alsasink"),
                               .description = g_strdup("ALSA's default output")}
               : (SoundTarget){0};
}

bool sound_target_find(SoundTarget *target, const SoundWish *wish, GError **error) {
    sound_target_clear(target);
    /* A desktop's other programs share the default. On the console, it is often a headphone jack,
     * or another user's sound server. */
    bool prefers_default = wish->is_on_desktop && text_is(wish->output, "auto");
    if (!text_is(wish->sink, "auto"))
        *target = (SoundTarget){.sink = g_strdup(wish->sink),
                                .description = text_clean(wish->sink, MAX_TEXT)};
    else if (try_sink(SERVER_SINK, NULL))
        *target = find_on_server(wish->output);
    else if (prefers_default)
        *target = find_default();
    if (!target->sink)
        *target = find_card(wish);
    if (!target->sink && !prefers_default)
        *target = find_default();
    return target->sink || failure_to_error(error, FAILURE(FAILURE_NO_SOUND_OUTPUT));
}

void sound_target_clear(SoundTarget *target) {
    g_free(target->sink);
    g_free(target->description);
    *target = (SoundTarget){0};
}

void sound_target_prepare(const SoundTarget *target) {
    if (target->channels)
        sound_cards_unmute(target->card);
}

bool sound_target_is_outdated(const SoundTarget *target, const SoundWish *wish) {
    if (!target->channels)
        return false;
    g_auto(SoundTarget) now = find_card(wish);
    return g_strcmp0(now.sink, target->sink) != 0;
}

unsigned sound_target_count_channels(const SoundTarget *target, GError **error) {
    if (target->channels)
        return target->channels;
    unsigned channels = try_sink(target->sink, error);
    g_autoptr(GArray) cards = channels ? NULL : sound_cards_list();
    return cards && cards->len > 0 ? 2 : channels;
}

void sound_target_list(const SoundWish *wish, GVariantBuilder *outputs) {
    g_auto(SoundTarget) target = {0};
    sound_target_find(&target, wish, NULL);
    if (text_is(wish->sink, "auto") && target.sink && g_str_has_prefix(target.sink, SERVER_SINK)) {
        g_autoptr(GVariant) all = list_servers_outputs(wish->output);
        for (size_t i = 0; i < g_variant_n_children(all); i++) {
            g_autoptr(GVariant) each = g_variant_get_child_value(all, i);
            g_variant_builder_add_value(outputs, each);
        }
        return;
    }
    if (target.sink && !target.channels)
        g_variant_builder_add_value(
            outputs, player_output_fields("sound", "auto", target.description, TRUE));
    g_autoptr(GArray) cards = sound_cards_list();
    const SoundOutput *chosen =
        target.channels ? sound_choice_make(cards, wish->output, &wish->screen) : NULL;
    for (unsigned i = 0; i < cards->len; i++) {
        const SoundOutput *each = &g_array_index(cards, SoundOutput, i);
        g_variant_builder_add_value(
            outputs, player_output_fields("sound", each->name, each->description, each == chosen));
    }
}
