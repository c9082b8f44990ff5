#include "player/inventory.h"

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/text.h"
#include "player/audio/sound-device.h"
#include "player/audio/sound-survey.h"
#include "player/playback/decoders.h"

/* A source waits for the answer. What the sound output said last will do, once it has said
 * anything. */
#define FIRST_PATIENCE SECONDS(1)
#define LATER_PATIENCE MSEC(300)
#define USUAL_CHANNELS 2

struct Inventory {
    PlaybackControlSetup setup;
    PlaybackControl *control;

    GPtrArray *describing; /* calls */
    SoundSurvey *survey;   /* or NULL */
    bool awaits_sound, knows_sound;
    unsigned channels;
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

static int append_decoder(sd_bus_message *reply, const PlaybackControlSetup *setup,
                          WfdVideoCodec codec) {
    char *const *decoders = setup->decoders[codec];
    WfdMode largest = decoders ? decoders_largest(decoders[0], codec) : (WfdMode){0};
    return sd_bus_message_append(reply, "(bbuuu)", decoders != NULL,
                                 decoders && decoders_is_hardware(decoders[0]), largest.width,
                                 largest.height, speeds_sustained(setup->speeds, codec));
}

static void answer(const Inventory *inventory, sd_bus_message *call) {
    static const Output no_display;
    const PlaybackControlSetup *setup = &inventory->setup;
    const Output *display = ui_display(setup->ui) ? ui_display(setup->ui) : &no_display;
    WfdVideoFormats video = decoders_video_formats(setup->decoders[WFD_H264][0]);
    WfdAudioFormats audio = list_audio_formats(inventory->channels);
    g_autofree char *video_value = wfd_video_formats_format_offer(&video, display->mode);
    g_autofree char *audio_value = wfd_audio_formats_format(&audio);
    g_autofree char *connector = text_clean(display->connector, sizeof display->connector);
    size_t edid_size = 0;
    const void *edid = display->edid ? g_bytes_get_data(display->edid, &edid_size) : NULL;

    g_autoptr(sd_bus_message) reply = NULL;
    int result = sd_bus_message_new_method_return(call, &reply);
    if (result >= 0)
        result = sd_bus_message_append(reply, "sss(uuu)s", video_value, audio_value,
                                       display->driver ? display->driver->name : "none",
                                       display->mode.width, display->mode.height,
                                       display->mode.rate, connector);
    if (result >= 0)
        result = sd_bus_message_append_array(reply, 'y', edid, edid_size);
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS && result >= 0; codec++)
        result = append_decoder(reply, setup, codec);
    if (result >= 0)
        result = bus_append_arguments(
            reply, g_variant_new("(@*@*)", failure_to_variant(&inventory->display_failure),
                                 failure_to_variant(&inventory->sound_failure)));
    if (result >= 0)
        sd_bus_send(NULL, reply, NULL);
    else
        sd_bus_reply_method_errno(call, result, NULL);
}

void inventory_follow_speeds(Inventory *inventory) {
    if (speeds_are_awaited(inventory->setup.speeds))
        return;
    playback_control_report_path(inventory->control);
    if (inventory->awaits_sound)
        return;
    for (unsigned i = 0; i < inventory->describing->len; i++)
        answer(inventory, inventory->describing->pdata[i]);
    g_ptr_array_set_size(inventory->describing, 0);
}

static void on_surveyed(void *data, const SoundFacts *facts) {
    Inventory *inventory = data;
    if (facts) {
        bool is_news = failure_set(&inventory->sound_failure, &facts->failure) ||
                       facts->channels != inventory->channels;
        inventory->channels = facts->channels;
        inventory->knows_sound = true;
        g_clear_pointer(&inventory->survey, sound_survey_free);
        if (is_news && inventory->describing->len == 0)
            bus_emit(inventory->setup.bus, PLAYER_PATH, PLAYER_INTERFACE, "DisplayChanged", NULL);
    } else if (!inventory->knows_sound) {
        inventory->sound_failure = *FAILURE(FAILURE_SOUND_STALLED);
    }
    inventory->awaits_sound = false;
    inventory_follow_speeds(inventory);
}

/* It looks again each time, since a television may have been switched on meanwhile. */
int inventory_describe(Inventory *inventory, sd_bus_message *call) {
    UserInterface *ui = inventory->setup.ui;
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
    GVariantBuilder outputs = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a" OUTPUT_TYPE));
    if (ui_display(inventory->setup.ui))
        display_list_screens(ui_display(inventory->setup.ui), &outputs);
    for (size_t i = 0; i < g_variant_n_children(for_sound); i++) {
        g_autoptr(GVariant) each = g_variant_get_child_value(for_sound, i);
        g_variant_builder_add_value(&outputs, each);
    }
    return g_variant_new("(a" OUTPUT_TYPE ")", &outputs);
}

static void on_listed(void *data, const SoundFacts *facts) {
    Inventory *inventory = data;
    for (unsigned i = 0; i < inventory->listing->len; i++) {
        sd_bus_message *call = inventory->listing->pdata[i];
        if (facts)
            bus_reply(call, list_outputs(inventory, facts->outputs));
        else
            bus_reply_failure(call, BUS_ERROR_FAILED, FAILURE(FAILURE_SOUND_STALLED));
    }
    g_ptr_array_set_size(inventory->listing, 0);
    g_clear_pointer(&inventory->list, sound_survey_free);
}

int inventory_list_outputs(Inventory *inventory, sd_bus_message *call) {
    g_ptr_array_add(inventory->listing, sd_bus_message_ref(call));
    if (!inventory->list)
        inventory->list = sound_survey_new(ui_sound_wish(inventory->setup.ui), true,
                                           SOUND_DEVICE_PATIENCE, on_listed, inventory);
    return 1;
}

Inventory *inventory_new(const PlaybackControlSetup *setup, PlaybackControl *control) {
    Inventory *inventory = g_new(Inventory, 1);
    *inventory = (Inventory){*setup, control, .channels = USUAL_CHANNELS,
                             .describing = g_ptr_array_new_with_free_func(bus_message_release),
                             .listing = g_ptr_array_new_with_free_func(bus_message_release)};
    return inventory;
}

void inventory_free(Inventory *inventory) {
    g_clear_pointer(&inventory->survey, sound_survey_free);
    g_clear_pointer(&inventory->list, sound_survey_free);
    g_ptr_array_unref(inventory->describing);
    g_ptr_array_unref(inventory->listing);
    g_free(inventory);
}
