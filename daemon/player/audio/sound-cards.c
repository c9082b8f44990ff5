#include "player/audio/sound-cards.h"

#include <alsa/asoundlib.h>

#include "base/text.h"

/* In hundredths of a decibel. Full level in headphones could hurt. */
#define MASTER_LEVEL (-1200)

G_DEFINE_AUTOPTR_CLEANUP_FUNC(snd_ctl_t, snd_ctl_close)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(snd_mixer_t, snd_mixer_close)

/* Returns whether the output has such a control. */
static bool read_eld(snd_ctl_t *control, int device, SoundOutput *output) {
    g_autofree snd_ctl_elem_id_t *id = g_malloc0(snd_ctl_elem_id_sizeof());
    g_autofree snd_ctl_elem_info_t *layout = g_malloc0(snd_ctl_elem_info_sizeof());
    g_autofree snd_ctl_elem_value_t *value = g_malloc0(snd_ctl_elem_value_sizeof());
    snd_ctl_elem_id_set_interface(id, SND_CTL_ELEM_IFACE_PCM);
    snd_ctl_elem_id_set_device(id, (unsigned)device);
    snd_ctl_elem_id_set_name(id, "ELD");
    snd_ctl_elem_info_set_id(layout, id);
    snd_ctl_elem_value_set_id(value, id);
    if (snd_ctl_elem_info(control, layout) < 0 ||
        snd_ctl_elem_info_get_type(layout) != SND_CTL_ELEM_TYPE_BYTES)
        return false;
    unsigned size =
        snd_ctl_elem_read(control, value) >= 0 ? snd_ctl_elem_info_get_count(layout) : 0;
    output->eld = eld_read(snd_ctl_elem_value_get_bytes(value), size);
    /* HD Audio's is empty without a screen. That of hdmi-codec, on most boards, may be all zero
     * until the output has been opened. */
    output->has_eld = size == 0 || output->eld.channels > 0;
    return true;
}

static SoundKind kind_of(bool has_eld_control, const char *driver, const char *device_name) {
    if (has_eld_control || text_is(driver, "vc4-hdmi") || strcasestr(device_name, "HDMI"))
        return SOUND_KIND_HDMI;
    if (text_is(driver, "USB-Audio"))
        return SOUND_KIND_USB;
    return g_regex_match_simple("Digital|IEC958|S/?PDIF|Loopback|Dummy|pcspeaker", device_name,
                                G_REGEX_CASELESS | G_REGEX_RAW, 0)
               ? SOUND_KIND_OTHER
               : SOUND_KIND_ANALOG;
}

/* A Raspberry Pi has a card for each socket: vc4-hdmi, or vc4-hdmi-0 and vc4-hdmi-1. It takes only
 * IEC 958 frames, which ALSA's hdmi device makes. */
static void follow_vc4(SoundOutput *output, const snd_ctl_card_info_t *card) {
    g_snprintf(output->connector, sizeof output->connector, "HDMI-A-%d",
               1 + g_str_has_suffix(snd_ctl_card_info_get_name(card), "-1"));
    g_snprintf(output->device, sizeof output->device, "hdmi:CARD=%d,DEV=0", output->card);
}

static void describe(SoundOutput *output, const char *card_name, const char *device_name) {
    g_autofree char *text = NULL;
    if (*output->eld.name)
        text = g_strdup_printf("%s, over HDMI or DisplayPort", output->eld.name);
    else if (*output->connector)
        text = g_strdup_printf("The screen on %s", output->connector);
    else if (strstr(device_name, card_name))
        text = g_strdup(device_name);
    else
        text = g_strdup_printf("%s: %s", card_name, device_name);
    g_autofree char *clean = text_clean(text, sizeof output->description - 10);
    g_strlcpy(output->description, clean, sizeof output->description);
}

static void add_outputs(GArray *outputs, snd_ctl_t *control, const snd_ctl_card_info_t *card) {
    const char *driver = snd_ctl_card_info_get_driver(card);
    g_autofree snd_pcm_info_t *stream = g_malloc0(snd_pcm_info_sizeof());
    for (int device = -1; snd_ctl_pcm_next_device(control, &device) >= 0 && device >= 0;) {
        snd_pcm_info_set_device(stream, (unsigned)device);
        snd_pcm_info_set_subdevice(stream, 0);
        snd_pcm_info_set_stream(stream, SND_PCM_STREAM_PLAYBACK);
        if (snd_ctl_pcm_info(control, stream) < 0)
            continue;
        /* Drivers for a system on a chip may fill in only the identifier. */
        const char *name = *snd_pcm_info_get_name(stream) ? snd_pcm_info_get_name(stream)
                                                          : snd_pcm_info_get_id(stream);
        SoundOutput output = {.card = snd_ctl_card_info_get_card(card)};
        g_snprintf(output.name, sizeof output.name, device ? "%s:%d" : "%s",
                   snd_ctl_card_info_get_id(card), device);
        g_snprintf(output.device, sizeof output.device, "plughw:CARD=%d,DEV=%d", output.card,
                   device);
        output.kind = kind_of(read_eld(control, device, &output), driver, name);
        if (text_is(driver, "vc4-hdmi"))
            follow_vc4(&output, card);
        describe(&output, snd_ctl_card_info_get_name(card), name);
        g_array_append_val(outputs, output);
    }
}

GArray *sound_cards_list(void) {
    GArray *outputs = g_array_new(FALSE, FALSE, sizeof(SoundOutput));
    g_autofree snd_ctl_card_info_t *card = g_malloc0(snd_ctl_card_info_sizeof());
    for (int number = -1; snd_card_next(&number) >= 0 && number >= 0;) {
        g_autofree char *name = g_strdup_printf("hw:%d", number);
        g_autoptr(snd_ctl_t) control = NULL;
        if (snd_ctl_open(&control, name, 0) >= 0 && snd_ctl_card_info(control, card) >= 0)
            add_outputs(outputs, control, card);
    }
    return outputs;
}

static void raise_if_lowest(snd_mixer_elem_t *element) {
    long lowest = 0;
    long highest = 0;
    long level = 0;
    if (snd_mixer_selem_get_playback_volume_range(element, &lowest, &highest) < 0 ||
        snd_mixer_selem_get_playback_volume(element, SND_MIXER_SCHN_FRONT_LEFT, &level) < 0 ||
        level > lowest)
        return;
    long decibels = text_is(snd_mixer_selem_get_name(element), "Master") ? MASTER_LEVEL : 0;
    if (snd_mixer_selem_set_playback_dB_all(element, decibels, -1) < 0)
        snd_mixer_selem_set_playback_volume_all(element, highest - (highest - lowest) / 4);
}

/* Other elements may feed a microphone to the speakers. */
void sound_cards_unmute(int card) {
    static const char *const names[] = {"Master",   "PCM",   "Headphone", "Speaker",
                                        "Line Out", "Front", "IEC958"};
    g_autofree char *name = g_strdup_printf("hw:%d", card);
    g_autoptr(snd_mixer_t) mixer = NULL;
    if (snd_mixer_open(&mixer, 0) < 0 || snd_mixer_attach(mixer, name) < 0 ||
        snd_mixer_selem_register(mixer, NULL, NULL) < 0 || snd_mixer_load(mixer) < 0)
        return;
    for (snd_mixer_elem_t *each = snd_mixer_first_elem(mixer); each;
         each = snd_mixer_elem_next(each)) {
        if (text_find(snd_mixer_selem_get_name(each), names, G_N_ELEMENTS(names)) < 0)
            continue;
        raise_if_lowest(each);
        if (snd_mixer_selem_has_playback_switch(each))
            snd_mixer_selem_set_playback_switch_all(each, 1);
    }
}
