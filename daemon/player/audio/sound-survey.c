#include "player/audio/sound-survey.h"

#include "base/bus-names.h"
#include "player/audio/sound-worker.h"

struct SoundSurvey {
    SoundWish wish;
    bool lists_outputs;
    SurveyCallback callback;
    void *data;
    SoundJob *job;
    SoundFacts facts;
};

static void run(void *data) {
    SoundSurvey *survey = data;
    if (survey->lists_outputs) {
        GVariantBuilder outputs = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
        sound_target_list(&survey->wish, &outputs);
        survey->facts.outputs = g_variant_ref_sink(g_variant_builder_end(&outputs));
        return;
    }
    g_autoptr(GError) error = NULL;
    g_auto(SoundTarget) target = {0};
    if (sound_target_find(&target, &survey->wish, &error))
        survey->facts.channels = sound_target_count_channels(&target, &error);
    survey->facts.description = g_steal_pointer(&target.description);
    if (error)
        survey->facts.failure = failure_from_error(error, FAILURE_SOUND_OTHER);
}

static void free_survey(void *data) {
    SoundSurvey *survey = data;
    g_clear_pointer(&survey->facts.outputs, g_variant_unref);
    g_free(survey->facts.description);
    g_free(survey);
}

static void on_finished(void *data) {
    const SoundSurvey *survey = data;
    survey->callback(survey->data, &survey->facts);
}

static void on_stalled(void *data) {
    const SoundSurvey *survey = data;
    survey->callback(survey->data, NULL);
}

SoundSurvey *sound_survey_new(const SoundWish *wish, bool lists_outputs, Usec patience,
                              SurveyCallback callback, void *data) {
    static const SoundJobCalls calls = {
        .run = run, .free = free_survey, .finished = on_finished, .stalled = on_stalled};
    SoundSurvey *survey = g_new(SoundSurvey, 1);
    *survey = (SoundSurvey){
        .wish = *wish, .lists_outputs = lists_outputs, .callback = callback, .data = data};
    survey->job = sound_job_start(&calls, survey, patience, survey);
    return survey;
}

void sound_survey_free(SoundSurvey *survey) {
    sound_job_release(survey->job);
}
