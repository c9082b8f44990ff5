#include "lib/multiroom/channels.h"

#include "base/text.h"

static const char *const names[CHANNELS] = {"left",      "right",      "centre",    "lfe",
                                            "rear-left", "rear-right", "side-left", "side-right"};

bool channel_choice_parse(const char *text, ChannelChoice *choice) {
    g_auto(GStrv) words = text_split(text, ",; \t");
    *choice = (ChannelChoice){0};
    for (char **word = words; *word && !text_is(text, "all"); word++) {
        int index =
            text_find(text_is(*word, "center") ? "centre" : *word, names, G_N_ELEMENTS(names));
        if (index < 0 || choice->count == SOUND_MAX_CHANNELS)
            return false;
        choice->channels[choice->count++] = (SoundChannel)index;
    }
    return words[0] != NULL;
}

unsigned channel_choice_mask(const ChannelChoice *choice) {
    unsigned mask = 0;
    for (unsigned i = 0; i < choice->count; i++)
        mask |= 1U << choice->channels[i];
    return mask;
}

unsigned channel_mask_count_needed(unsigned mask) {
    return mask >> CHANNEL_SIDE_LEFT ? 8 : mask >> CHANNEL_CENTRE ? 6 : 2;
}

char *channel_mask_format(unsigned mask) {
    GString *text = g_string_new(NULL);
    for (SoundChannel channel = 0; channel < CHANNELS; channel++)
        if (mask >> channel & 1)
            g_string_append_printf(text, "%s%s", text->len ? ", " : "", names[channel]);
    return g_string_free(text, FALSE);
}
