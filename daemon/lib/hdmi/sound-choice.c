#include "lib/hdmi/sound-choice.h"

#include "base/text.h"

enum {
    MERIT_PER_KIND = 10,
    MERIT_MAY_FEED_SCREEN = 100,
    MERIT_ELD_IS_SCREENS,
    MERIT_ON_CONNECTOR,
    MERIT_NAMED,
};

static bool is_on_connector(const SoundOutput *output, const SoundScreen *screen) {
    return *output->connector && text_is(output->connector, screen->connector);
}

static bool has_screens_eld(const SoundOutput *output, const SoundScreen *screen) {
    return output->eld.channels && text_is(output->eld.product, screen->edid.product);
}

/* A known connector counts before the ELD, which a Raspberry Pi may leave empty or stale until the
 * card is opened. */
static int merit_of(const SoundOutput *output, const char *name, const SoundScreen *screen) {
    if (text_is(output->name, name))
        return MERIT_NAMED;
    if (output->kind == SOUND_KIND_HDMI && screen->edid.has_sound) {
        if (is_on_connector(output, screen))
            return MERIT_ON_CONNECTOR;
        if (!*output->connector && has_screens_eld(output, screen))
            return MERIT_ELD_IS_SCREENS;
        if (!*output->connector && !output->has_eld)
            return MERIT_MAY_FEED_SCREEN;
    }
    return MERIT_PER_KIND * (int)output->kind + 2 * is_on_connector(output, screen) +
           (output->eld.channels > 0);
}

const SoundOutput *sound_choice_make(const GArray *outputs, const char *name,
                                     const SoundScreen *screen) {
    const SoundOutput *best = NULL;
    for (unsigned i = 0; i < outputs->len; i++) {
        const SoundOutput *each = &g_array_index(outputs, SoundOutput, i);
        if (!best || merit_of(each, name, screen) > merit_of(best, name, screen))
            best = each;
    }
    return best;
}

/* Other cards may list more channels than they have speakers plugged in. */
unsigned sound_choice_channels(const SoundOutput *output, const SoundScreen *screen) {
    bool is_stale = is_on_connector(output, screen) && !has_screens_eld(output, screen);
    unsigned most = is_stale ? 2 : output->eld.channels;
    return most >= 8 ? 8 : most >= 6 ? 6 : 2;
}
