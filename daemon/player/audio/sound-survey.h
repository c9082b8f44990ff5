/* What the sound outputs can do, for the offer and for `mirasinkctl outputs`. The sound worker
 * finds it out, and an output that does not answer holds up neither for long. Main thread only. */
#pragma once

#include "base/failure.h"
#include "base/loop.h"
#include "player/audio/sound-target.h"

typedef struct {
    unsigned channels; /* as from sound_target_count_channels */
    char *description; /* of the output that would be used, if there is no failure */
    Failure failure;
    GVariant *outputs; /* their fields; NULL unless they were asked for and found */
} SoundFacts;

/* Runs from the loop, and may free the survey. The facts are NULL if the output has not answered in
 * time; the callback then runs again when it does. */
typedef void (*SurveyCallback)(void *data, const SoundFacts *facts);

typedef struct SoundSurvey SoundSurvey;

SoundSurvey *sound_survey_new(const SoundWish *wish, bool lists_outputs, Usec patience,
                              SurveyCallback callback, void *data);
void sound_survey_free(SoundSurvey *survey);
