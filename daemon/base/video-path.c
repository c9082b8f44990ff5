#include "base/video-path.h"

#include "base/player-protocol.h"
#include "base/text.h"

#define MAX_NAME 60

static void add_reason(GVariantBuilder *reasons, const Failure *reason) {
    if (reason->code)
        g_variant_builder_add_value(reasons, g_variant_new_take_string(failure_explain(reason)));
}

GVariant *video_path_to_dictionary(GVariant *path) {
    const char *decoder = NULL;
    const char *scaler = NULL;
    bool is_hardware = false;
    unsigned speed = 0;
    unsigned copies = 0;
    Failure for_decoder;
    Failure for_display;
    if (!READ_FIELDS(path, NAMED("decoder", "s", &decoder), NAMED("hardware", "b", &is_hardware),
                     NAMED("speed", "u", &speed), NAMED("scaler", "s", &scaler),
                     NAMED("copies", "u", &copies), NAMED("decoder-obstacle", "F", &for_decoder),
                     NAMED("display-obstacle", "F", &for_display)))
        return g_variant_new("a{sv}", NULL);
    GVariantBuilder reasons = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_STRING_ARRAY);
    add_reason(&reasons, &for_decoder);
    add_reason(&reasons, &for_display);
    g_autofree char *clean_decoder = text_clean(decoder, MAX_NAME);
    g_autofree char *clean_scaler = text_clean(scaler, MAX_NAME);
    return g_variant_new_parsed(
        "{'Decoder': <%s>, 'Hardware': <%b>, 'Speed': <%u>, 'Scaler': <%s>, "
        "'Copies': <%u>, 'PassedOver': %v}",
        clean_decoder, is_hardware, speed, clean_scaler, copies, g_variant_builder_end(&reasons));
}

GVariant *benchmark_to_dictionary(GVariant *benchmark) {
    static const char *const keys[][2] = {{"rate", "Rate"},
                                          {"sent", "Sent"},
                                          {"shown", "Shown"},
                                          {"median-us", "MedianUs"},
                                          {"percentile-95-us", "Percentile95Us"},
                                          {"processor-percent", "ProcessorPercent"}};
    GVariantBuilder all = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    g_autoptr(GVariant) path = NULL;
    if (!READ_FIELDS(benchmark, NAMED("path", "@a{sv}", &path)))
        return g_variant_builder_end(&all);
    for (size_t i = 0; i < G_N_ELEMENTS(keys); i++) {
        unsigned figure = 0;
        READ_FIELDS(benchmark, NAMED(keys[i][0], "u", &figure));
        g_variant_builder_add(&all, "{sv}", keys[i][1], g_variant_new_uint32(figure));
    }
    g_variant_builder_add(&all, "{sv}", "VideoPath", video_path_to_dictionary(path));
    return g_variant_builder_end(&all);
}

static const char *describe_scaler(const char *scaler) {
    static const char *const scalers[][2] = {
        {"plane", "scaled by a plane of the graphics card"},
        {"compositor", "scaled by the compositor"},
        {"xvideo", "scaled by XVideo"},
        {"sink", "left to video.sink"},
        {"processor", "scaled by the processor"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(scalers); i++)
        if (text_is(scaler, scalers[i][0]))
            return scalers[i][1];
    return "not shown";
}

char *video_path_format(GVariant *dictionary) {
    const char *decoder = NULL;
    const char *scaler = NULL;
    gboolean is_hardware = FALSE;
    guint32 speed = 0;
    guint32 copies = 0;
    if (!dictionary || !g_variant_lookup(dictionary, "Decoder", "&s", &decoder))
        return g_strdup("");
    g_variant_lookup(dictionary, "Hardware", "b", &is_hardware);
    g_variant_lookup(dictionary, "Speed", "u", &speed);
    g_variant_lookup(dictionary, "Scaler", "&s", &scaler);
    g_variant_lookup(dictionary, "Copies", "u", &copies);
    g_autofree char *timed = speed ? g_strdup_printf(" (%u pictures/s at 1080p)", speed) : NULL;
    if (text_is(scaler, "none"))
        return g_strdup_printf("%s in %s%s", decoder, is_hardware ? "hardware" : "software",
                               timed ? timed : "");
    return g_strdup_printf("%s in %s%s, %u %s, %s", decoder, is_hardware ? "hardware" : "software",
                           timed ? timed : "", copies, copies == 1 ? "copy" : "copies",
                           describe_scaler(scaler));
}
