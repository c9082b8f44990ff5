#include "player/inventory.h"

#include <glob.h>

#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/player-protocol.h"
#include "base/text.h"
#include "player/audio/sound-device.h"
#include "player/audio/sound-survey.h"
#include "player/decode/decoders.h"
#include "player/ui/lettering.h"

/* A source waits for the answer. What the sound output said last will do, once it has said
 * anything. */
#define FIRST_PATIENCE SECONDS(1)
#define LATER_PATIENCE MSEC(300)
#define USUAL_CHANNELS 2

struct Inventory {
    const PlayerParts *parts;
    PlaybackControl *control;

    GPtrArray *describing; /* calls */
    SoundSurvey *survey;   /* or NULL */
    bool awaits_sound, knows_sound;
    unsigned channels;
    char *sound_output; /* its description, or NULL */
    Failure display_failure, sound_failure;

    GPtrArray *listing; /* calls */
    SoundSurvey *list;  /* or NULL */
};

static WfdAudioFormats list_audio_formats(unsigned channels) {
    WfdAudioFormats formats = {0};
    for (WfdAudioCodec codec = WFD_AUDIO_LPCM; channels && codec < WFD_AUDIO_CODECS; codec++) {
        g_autofree char *chain = decoders_audio_chain(codec);
        if (chain)
            wfd_audio_formats_add(&formats, codec, channels);
    }
    return formats;
}

static GVariant *describe_decoder(const PlayerParts *parts, WfdVideoCodec codec) {
    char *const *decoders = parts->decoders[codec];
    WfdMode largest = decoders ? decoders_largest(decoders[0], codec) : (WfdMode){0};
    return FIELDS(NAMED("exists", "b", decoders != NULL),
                  NAMED("hardware", "b", decoders && decoders_is_hardware(decoders[0])),
                  NAMED("width", "u", largest.width), NAMED("height", "u", largest.height),
                  NAMED("sustained", "u", speeds_sustained(parts->speeds, codec)));
}

static GVariant *describe(const Inventory *inventory) {
    static const Backend none;
    const PlayerParts *parts = inventory->parts;
    const Backend *backend = output_backend(ui_output(parts->ui));
    backend = backend ? backend : &none;
    WfdVideoFormats video = decoders_video_formats(parts->decoders[WFD_H264][0]);
    WfdAudioFormats audio = list_audio_formats(inventory->channels);
    g_autofree char *video_value = wfd_video_formats_format_offer(&video, backend->mode);
    g_autofree char *audio_value = wfd_audio_formats_format(&audio);
    g_autofree char *connector = text_clean(backend->connector, sizeof backend->connector);
    size_t edid_size = 0;
    const void *edid = backend->edid ? g_bytes_get_data(backend->edid, &edid_size) : "";
    return FIELDS(
        NAMED("video-formats", "s", video_value), NAMED("audio-formats", "s", audio_value),
        NAMED("display", "s", backend->driver ? backend->driver->name : "none"),
        NAMED("width", "u", backend->mode.width), NAMED("height", "u", backend->mode.height),
        NAMED("rate", "u", backend->mode.rate), NAMED("connector", "s", connector),
        NAMED("edid", "@ay", bus_new_bytes(edid, edid_size)),
        NAMED("h264", "@*", describe_decoder(parts, WFD_H264)),
        NAMED("h265", "@*", describe_decoder(parts, WFD_H265)),
        NAMED("display-failure", "F", &inventory->display_failure),
        NAMED("sound-failure", "F", &inventory->sound_failure),
        NAMED("sound-output", "s", inventory->sound_output ? inventory->sound_output : ""),
        NAMED("path", "@*", playback_control_report_path(inventory->control)));
}

void inventory_follow_speeds(Inventory *inventory) {
    if (speeds_are_awaited(inventory->parts->speeds))
        return;
    playback_control_report_path(inventory->control);
    if (inventory->awaits_sound)
        return;
    for (unsigned i = 0; i < inventory->describing->len; i++)
        player_reply(inventory->describing->pdata[i], describe(inventory));
    g_ptr_array_set_size(inventory->describing, 0);
}

static void on_surveyed(void *data, const SoundFacts *facts) {
    Inventory *inventory = data;
    if (facts) {
        bool is_news = failure_set(&inventory->sound_failure, &facts->failure) ||
                       facts->channels != inventory->channels;
        inventory->channels = facts->channels;
        inventory->knows_sound = true;
        g_free(inventory->sound_output);
        inventory->sound_output = g_strdup(facts->description);
        g_clear_pointer(&inventory->survey, sound_survey_free);
        if (is_news && inventory->describing->len == 0)
            player_emit(inventory->parts->bus, "Changed", NULL);
    } else if (!inventory->knows_sound) {
        inventory->sound_failure = *FAILURE(FAILURE_SOUND_STALLED);
    }
    inventory->awaits_sound = false;
    inventory_follow_speeds(inventory);
}

/* It looks again each time, since a television may have been switched on meanwhile. */
int inventory_describe(Inventory *inventory, sd_bus_message *call) {
    UserInterface *ui = inventory->parts->ui;
    g_ptr_array_add(inventory->describing, sd_bus_message_ref(call));
    inventory->display_failure = ui_find_display(ui);
    g_clear_pointer(&inventory->survey, sound_survey_free);
    inventory->awaits_sound = true;
    inventory->survey = sound_survey_new(ui_sound_wish(ui), false,
                                         inventory->knows_sound ? LATER_PATIENCE : FIRST_PATIENCE,
                                         on_surveyed, inventory);
    return 1;
}

static GVariant *list_outputs(const Inventory *inventory, GVariant *for_sound) {
    GVariantBuilder outputs = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    Backend *backend = output_backend(ui_output(inventory->parts->ui));
    if (backend)
        backend_list_screens(backend, &outputs);
    for (size_t i = 0; i < g_variant_n_children(for_sound); i++) {
        g_autoptr(GVariant) each = g_variant_get_child_value(for_sound, i);
        g_variant_builder_add_value(&outputs, each);
    }
    return FIELDS(NAMED("outputs", "@*", g_variant_builder_end(&outputs)));
}

static void on_listed(void *data, const SoundFacts *facts) {
    Inventory *inventory = data;
    for (unsigned i = 0; i < inventory->listing->len; i++) {
        sd_bus_message *call = inventory->listing->pdata[i];
        if (facts)
            player_reply(call, list_outputs(inventory, facts->outputs));
        else
            bus_reply_failure(call, BUS_ERROR_FAILED, FAILURE(FAILURE_SOUND_STALLED));
    }
    g_ptr_array_set_size(inventory->listing, 0);
    g_clear_pointer(&inventory->list, sound_survey_free);
}

int inventory_list_outputs(Inventory *inventory, sd_bus_message *call) {
    g_ptr_array_add(inventory->listing, sd_bus_message_ref(call));
    if (!inventory->list)
        inventory->list = sound_survey_new(ui_sound_wish(inventory->parts->ui), true,
                                           SOUND_DEVICE_PATIENCE, on_listed, inventory);
    return 1;
}

GVariant *inventory_inspect(char *const *decoders) {
    glob_t nodes;
    size_t count = glob("/dev/input/event*", 0, NULL, &nodes) == 0 ? nodes.gl_pathc : 0;
    unsigned forbidden = 0;
    for (size_t i = 0; i < count; i++)
        forbidden += access(nodes.gl_pathv[i], R_OK | W_OK) != 0;
    globfree(&nodes);
    g_autofree char *aac = decoders_audio_chain(WFD_AUDIO_AAC);
    g_autofree char *scripts = lettering_list_missing_scripts();
    return FIELDS(NAMED("decoders", "@as",
                        g_variant_new_strv((const char *const *)decoders, decoders ? -1 : 0)),
                  NAMED("aac", "b", aac != NULL), NAMED("missing-scripts", "s", scripts),
                  NAMED("input-devices", "u", (unsigned)count),
                  NAMED("forbidden-input-devices", "u", forbidden));
}

Inventory *inventory_new(const PlayerParts *parts, PlaybackControl *control) {
    Inventory *inventory = g_new(Inventory, 1);
    *inventory = (Inventory){.parts = parts,
                             .control = control,
                             .channels = USUAL_CHANNELS,
                             .describing = g_ptr_array_new_with_free_func(bus_message_release),
                             .listing = g_ptr_array_new_with_free_func(bus_message_release)};
    return inventory;
}

void inventory_free(Inventory *inventory) {
    g_clear_pointer(&inventory->survey, sound_survey_free);
    g_clear_pointer(&inventory->list, sound_survey_free);
    g_ptr_array_unref(inventory->describing);
    g_ptr_array_unref(inventory->listing);
    g_free(inventory->sound_output);
    g_free(inventory);
}
