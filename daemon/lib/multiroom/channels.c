#include "lib/multiroom/channels.h"

#include "base/text.h"

bool channel_choice_parse(const char *text, ChannelChoice *choice) {
    static const char *const names[] = {"left",      "right",      "centre",    "lfe",
                                        "rear-left", "rear-right", "side-left", "side-right"};
    g_auto(GStrv) words = text_split(text, ",; \t");
    *choice = (ChannelChoice){0};
    for (char **word = words; *word && !text_is(text, "all"); word++) {
        int index =
            text_find(text_is(*word, "center") ? "centre" : *word, names, G_N_ELEMENTS(names));
        if (index < 0 || choice->count == SOUND_MAX_CHANNELS)
            return false;
        choice->channels[choice->count++] = (Channel)index;
    }
    return words[0] != NULL;
}
