#include "lib/multiroom/abilities.h"

static unsigned stricter(unsigned one, unsigned other) {
    return one && other ? MIN(one, other) : MAX(one, other);
}

static unsigned shared(unsigned group, unsigned member) {
    return group & member ? group & member : group ? group : member;
}

/* The larger size at the higher rate. A rate of 0 is unknown, and may be any. */
static WfdMode covering(WfdMode one, WfdMode other) {
    WfdMode larger =
        (uint64_t)other.width * other.height > (uint64_t)one.width * one.height ? other : one;
    if (one.width && other.width)
        larger.rate = one.rate && other.rate ? MAX(one.rate, other.rate) : 0;
    return larger;
}

void abilities_merge(Abilities *group, const Abilities *member) {
    group->audio_codecs = shared(group->audio_codecs, member->audio_codecs);
    if (member->audio_codecs) {
        group->channels = MAX(group->channels, member->channels);
        group->plays_centre |= member->plays_centre;
    }
    if (!member->profiles)
        return;
    group->takes_h265 = member->takes_h265 && (!group->profiles || group->takes_h265);
    group->draws_pointer = member->draws_pointer && (!group->profiles || group->draws_pointer);
    group->profiles = shared(group->profiles, member->profiles);
    group->screen = covering(group->screen, member->screen);
    group->limit = (WfdMode){stricter(group->limit.width, member->limit.width),
                             stricter(group->limit.height, member->limit.height),
                             stricter(group->limit.rate, member->limit.rate)};
    for (WfdVideoCodec codec = 0; codec < WFD_VIDEO_CODECS; codec++)
        group->macroblocks[codec] = stricter(group->macroblocks[codec], member->macroblocks[codec]);
    group->kilobits = stricter(group->kilobits, member->kilobits);
}
