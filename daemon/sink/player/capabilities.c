#include "sink/player/capabilities.h"

#include <string.h>

#include "base/player-protocol.h"
#include "base/text.h"
#include "lib/hdmi/edid.h"
#include "lib/multiroom/channels.h"

/* The display and the sound. */
#define OUTPUTS 2
#define MACROBLOCKS_OF_1080P60 489600

static bool read_decoder(GVariant *fields, DecoderLimits *limits) {
    *limits = (DecoderLimits){0};
    return READ_FIELDS(
        fields, NAMED("exists", "b", &limits->exists), NAMED("hardware", "b", &limits->is_hardware),
        NAMED("width", "u", &limits->largest.width), NAMED("height", "u", &limits->largest.height),
        NAMED("sustained", "u", &limits->sustained));
}

bool capabilities_read(Capabilities *capabilities, GVariant *fields) {
    WfdOffer offer = {0};
    const char *video = NULL;
    const char *audio = NULL;
    const char *display = NULL;
    const char *connector = NULL;
    g_autoptr(GVariant) edid_bytes = NULL;
    g_autoptr(GVariant) for_h264 = NULL;
    g_autoptr(GVariant) for_h265 = NULL;
    Failure lacks[OUTPUTS];
    DecoderLimits h264;
    DecoderLimits h265;
    if (!READ_FIELDS(
            fields, NAMED("video-formats", "s", &video), NAMED("audio-formats", "s", &audio),
            NAMED("display", "s", &display), NAMED("width", "u", &offer.screen.width),
            NAMED("height", "u", &offer.screen.height), NAMED("rate", "u", &offer.screen.rate),
            NAMED("connector", "s", &connector), NAMED("edid", "@ay", &edid_bytes),
            NAMED("h264", "@a{sv}", &for_h264), NAMED("h265", "@a{sv}", &for_h265),
            NAMED("display-failure", "F", &lacks[0]), NAMED("sound-failure", "F", &lacks[1])) ||
        !read_decoder(for_h264, &h264) || !read_decoder(for_h265, &h265) ||
        !wfd_video_formats_parse(video, &offer.video) ||
        !wfd_audio_formats_parse(audio, &offer.audio))
        return false;

    g_strlcpy(offer.connector, connector, sizeof offer.connector);
    size_t edid_size = 0;
    const void *edid = g_variant_get_fixed_array(edid_bytes, &edid_size, 1);
    if (edid_size > 0) {
        edid_size = MIN(edid_size, sizeof offer.edid);
        memcpy(offer.edid, edid, edid_size);
        offer.edid_size = edid_make_whole(offer.edid, edid_size);
        edid_hide_latencies(offer.edid, offer.edid_size);
    }
    GArray *reasons = g_array_new(FALSE, FALSE, sizeof(Failure));
    for (int i = 0; i < OUTPUTS; i++)
        if (lacks[i].code)
            g_array_append_val(reasons, lacks[i]);
    capabilities_clear(capabilities);
    *capabilities = (Capabilities){offer, text_clean(display, 16), reasons, {h264, h265}};
    return true;
}

void capabilities_clear(Capabilities *capabilities) {
    g_clear_pointer(&capabilities->display, g_free);
    g_clear_pointer(&capabilities->lacking, g_array_unref);
}

/* Of a decoder that has not been timed, hardware is trusted with its stated size up to 30 frames a
 * second, and software with H.264 up to 1080p60 and H.265 up to 1080p30. */
static void limit_untimed(WfdVideoFormats *formats, const DecoderLimits *decoder) {
    if (decoder->largest.width && decoder->is_hardware)
        wfd_video_formats_add_large(formats,
                                    (WfdMode){decoder->largest.width, decoder->largest.height, 30});
    if (formats->codec == WFD_H265 && !decoder->is_hardware)
        wfd_video_formats_limit(formats, (WfdMode){1920, 1080, 30});
}

static WfdMode largest_size(const Capabilities *capabilities) {
    WfdMode largest = capabilities->decoders[WFD_H264].largest;
    return largest.width ? largest : wfd_video_formats_best(&capabilities->offer.video);
}

/* video.max-mode takes the place of all that is known about the decoder's speed. */
static Abilities picture_abilities(const Capabilities *capabilities, const Config *config) {
    const DecoderLimits *decoders = capabilities->decoders;
    unsigned profiles = capabilities->offer.video.profiles & config->profiles;
    return (Abilities){.profiles = profiles ? profiles : WFD_PROFILE_BASELINE,
                       .takes_h265 = decoders[WFD_H265].exists,
                       .draws_pointer = config->draws_cursor,
                       .screen = capabilities->offer.screen,
                       .limit = config->max_mode,
                       .macroblocks = {config->max_mode.width ? 0 : decoders[WFD_H264].sustained,
                                       config->max_mode.width ? 0 : decoders[WFD_H265].sustained},
                       .kilobits = config->max_kilobits};
}

/* A leader does not know the follower's decoder, so the limits must say all. */
static Abilities followers_picture(const Capabilities *capabilities, const Config *config) {
    static const unsigned untimed[WFD_VIDEO_CODECS] = {MACROBLOCKS_OF_1080P60,
                                                       MACROBLOCKS_OF_1080P60 / 2};
    Abilities abilities = picture_abilities(capabilities, config);
    WfdMode largest = largest_size(capabilities);
    WfdMode *limit = &abilities.limit;
    limit->width = limit->width ? MIN(limit->width, largest.width) : largest.width;
    limit->height = limit->height ? MIN(limit->height, largest.height) : largest.height;
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS && !config->max_mode.width; codec++)
        if (!abilities.macroblocks[codec])
            abilities.macroblocks[codec] = untimed[codec];
    return abilities;
}

/* A leader that shows no picture stands in only for followers that name no limit. */
static bool has_say_in_picture(const Config *config, const Abilities *followers) {
    return config->multiroom_plays != PLAYS_SOUND || !followers->limit.width;
}

static Abilities groups_picture(const Capabilities *capabilities, const Config *config,
                                const Abilities *followers) {
    Abilities group = has_say_in_picture(config, followers)
                          ? picture_abilities(capabilities, config)
                          : (Abilities){0};
    abilities_merge(&group, followers);
    /* An unknown screen may be of any size. */
    if (has_say_in_picture(config, followers) && !capabilities->offer.screen.width)
        group.screen = (WfdMode){0};
    return group;
}

Abilities capabilities_abilities(const Capabilities *capabilities, const Config *config) {
    Abilities abilities = config->multiroom_plays == PLAYS_SOUND
                              ? (Abilities){0}
                              : followers_picture(capabilities, config);
    const WfdAudioFormats *formats = &capabilities->offer.audio;
    for (WfdAudioCodec codec = WFD_AUDIO_LPCM; codec < WFD_AUDIO_CODECS; codec++)
        if (formats->modes[codec] && config->multiroom_plays != PLAYS_PICTURE)
            abilities.audio_codecs |= config->audio_codecs & 1U << codec;
    ChannelChoice choice;
    channel_choice_parse(config->multiroom_channels, &choice);
    unsigned channels = choice.count ? channel_mask_count_needed(channel_choice_mask(&choice))
                                     : wfd_audio_formats_most_channels(formats);
    abilities.channels = MIN(channels, config->max_channels);
    abilities.plays_centre = abilities.audio_codecs &&
                             (!choice.count || channel_choice_mask(&choice) & 1U << CHANNEL_CENTRE);
    return abilities;
}

/* A leader need not decode the sound that it relays. */
static WfdAudioFormats choose_sound(const Capabilities *capabilities, const Config *config,
                                    const Abilities *followers) {
    Abilities group = {0};
    if (config->multiroom_role == MULTIROOM_LEADER) {
        group = capabilities_abilities(capabilities, config);
        abilities_merge(&group,
                        &(Abilities){.audio_codecs = followers->audio_codecs & config->audio_codecs,
                                     .channels = followers->channels,
                                     .plays_centre = followers->plays_centre});
    }
    /* Surround sound has the dialogue in the centre alone. */
    unsigned channels = group.plays_centre ? CLAMP(group.channels, 2, config->max_channels) : 2;
    WfdAudioFormats formats = {0};
    for (WfdAudioCodec codec = WFD_AUDIO_LPCM; codec < WFD_AUDIO_CODECS; codec++) {
        if (group.audio_codecs & 1U << codec) {
            wfd_audio_formats_add(&formats, codec, channels);
        } else if (!group.audio_codecs && config->audio_codecs & 1U << codec) {
            wfd_audio_formats_add(&formats, codec, config->max_channels);
            formats.modes[codec] &= capabilities->offer.audio.modes[codec];
        }
    }
    return formats;
}

static void choose_modes(WfdVideoFormats *formats, const Capabilities *capabilities,
                         const Config *config, const Abilities *followers) {
    const DecoderLimits *decoder = &capabilities->decoders[formats->codec];
    bool is_overridden = config->max_mode.width > 0;
    if (!is_overridden && !decoder->sustained)
        limit_untimed(formats, decoder);
    else if (decoder->largest.width)
        wfd_video_formats_add_large(formats, decoder->largest);

    Abilities group = groups_picture(capabilities, config, followers);
    if (group.macroblocks[formats->codec])
        wfd_video_formats_limit_speed(formats, group.macroblocks[formats->codec]);
    wfd_video_formats_limit_to_screen(formats, group.screen);
    wfd_video_formats_limit(formats, group.limit);
    wfd_video_formats_limit(formats, config->max_mode);
}

static void add_screens_size(WfdVideoFormats *formats, const Capabilities *capabilities,
                             const Config *config) {
    const DecoderLimits *decoder = &capabilities->decoders[WFD_H264];
    WfdMode screen = capabilities->offer.screen;
    if (config->rotation % 180)
        screen = (WfdMode){screen.height, screen.width, screen.rate};
    WfdMode largest = largest_size(capabilities);
    bool is_overridden = config->max_mode.width > 0;
    if (screen.width <= largest.width && screen.height <= largest.height)
        wfd_video_formats_add_custom(formats, screen, config->max_mode,
                                     is_overridden        ? G_MAXUINT
                                     : decoder->sustained ? decoder->sustained
                                                          : MACROBLOCKS_OF_1080P60);
}

static void limit_screens_size(WfdVideoFormats *formats, const Abilities *followers) {
    WfdMode mode = formats->custom;
    formats->custom = (WfdMode){0};
    wfd_video_formats_add_custom(formats, mode, followers->limit,
                                 followers->macroblocks[WFD_H264] ? followers->macroblocks[WFD_H264]
                                                                  : G_MAXUINT);
}

WfdOffer capabilities_offer(const Capabilities *capabilities, const Config *config,
                            const Abilities *followers) {
    WfdOffer offer = capabilities->offer;
    g_strlcpy(offer.name, config->name, sizeof offer.name);
    offer.source_sets_latency = config->latency_follows_source;

    offer.release2 = config->release2;
    offer.takes_tcp = config->takes_tcp;
    offer.asks_again = config->asks_again;
    offer.has_voice = config->input_enabled && config->voice_enabled;
    Abilities group = groups_picture(capabilities, config, followers);
    offer.max_kilobits = group.kilobits;
    offer.draws_cursor = group.draws_pointer;

    if (config->release2 && group.takes_h265) {
        offer.h265 = wfd_video_formats_all(WFD_PROFILE_BASELINE);
        offer.h265.codec = WFD_H265;
        choose_modes(&offer.h265, capabilities, config, followers);
    }
    offer.video.profiles &= group.profiles;
    choose_modes(&offer.video, capabilities, config, followers);
    if (has_say_in_picture(config, followers))
        add_screens_size(&offer.video, capabilities, config);
    limit_screens_size(&offer.video, followers);
    offer.audio = choose_sound(capabilities, config, followers);
    return offer;
}
