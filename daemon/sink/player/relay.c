#include "sink/player/relay.h"

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/player-protocol.h"
#include "base/text.h"
#include "base/video-path.h"

#define MAX_TEXT 600
#define MAX_OUTPUTS 256
#define MAX_BENCHMARK_RATE 120

int relay_call(sd_bus *player, const char *method, GVariant *fields,
               sd_bus_message_handler_t handler, sd_bus_message *call) {
    sd_bus_slot *slot = NULL;
    int result = player_call(player, &slot, method, fields, handler, call);
    if (result < 0)
        return result;
    sd_bus_message_ref(call);
    sd_bus_slot_set_destroy_callback(slot, bus_message_release);
    sd_bus_slot_set_floating(slot, true);
    sd_bus_slot_unref(slot);
    return 1;
}

bool relay_error(sd_bus_message *answer, sd_bus_message *call) {
    const sd_bus_error *error = sd_bus_message_get_error(answer);
    if (error) {
        g_autofree char *text = text_clean(error->message ? error->message : "", MAX_TEXT);
        sd_bus_reply_method_errorf(call, error->name, "%s", text);
    }
    return error != NULL;
}

static int on_snapshot(sd_bus_message *answer, void *call, sd_bus_error *unused) {
    if (relay_error(answer, call))
        return 0;
    g_autoptr(GVariant) fields = player_read(answer);
    g_autoptr(GVariant) image = NULL;
    if (!READ_FIELDS(fields, NAMED("image", "@ay", &image)) ||
        bus_reply(call, g_variant_new("(@ay)", image)) < 0)
        bus_reply_failure(call, BUS_ERROR_FAILED, FAILURE(FAILURE_SNAPSHOT_NOT_PASSED_ON));
    return 0;
}

int relay_snapshot(sd_bus *player, sd_bus_message *call) {
    const char *format = "png";
    sd_bus_message_read(call, sd_bus_message_get_signature(call, true), &format);
    if (!text_is(format, "png") && !text_is(format, "jpeg"))
        return sd_bus_reply_method_errorf(call, SD_BUS_ERROR_INVALID_ARGS,
                                          "the format is png or jpeg");
    return relay_call(player, "Snapshot", FIELDS(NAMED("jpeg", "b", text_is(format, "jpeg"))),
                      on_snapshot, call);
}

static int on_benchmark(sd_bus_message *answer, void *call, sd_bus_error *unused) {
    g_autoptr(GVariant) result = player_read(answer);
    if (!relay_error(answer, call))
        bus_reply(call, g_variant_new("(@*)", benchmark_to_dictionary(result)));
    return 0;
}

int relay_benchmark(sd_bus *player, sd_bus_message *call) {
    guint32 rate = 0;
    if (sd_bus_message_read(call, "u", &rate) < 0 || rate < 1 || rate > MAX_BENCHMARK_RATE)
        return sd_bus_reply_method_errorf(call, SD_BUS_ERROR_INVALID_ARGS,
                                          "the rate runs from 1 to %d", MAX_BENCHMARK_RATE);
    return relay_call(player, "Benchmark", FIELDS(NAMED("rate", "u", rate)), on_benchmark, call);
}

static GVariant *clean_string(const char *text) {
    return g_variant_new_take_string(text_clean(text, MAX_TEXT));
}

static int on_outputs(sd_bus_message *answer, void *call, sd_bus_error *unused) {
    if (relay_error(answer, call))
        return 0;
    GVariantBuilder outputs = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    g_autoptr(GVariant) fields = player_read(answer);
    g_autoptr(GVariant) all = NULL;
    READ_FIELDS(fields, NAMED("outputs", "@aa{sv}", &all));
    for (size_t i = 0; all && i < MIN(g_variant_n_children(all), MAX_OUTPUTS); i++) {
        g_autoptr(GVariant) each = g_variant_get_child_value(all, i);
        const char *kind = NULL;
        const char *name = NULL;
        const char *description = NULL;
        bool is_in_use = false;
        if (READ_FIELDS(each, NAMED("kind", "s", &kind), NAMED("name", "s", &name),
                        NAMED("description", "s", &description), NAMED("in-use", "b", &is_in_use)))
            g_variant_builder_add_parsed(
                &outputs, "{'Kind': %v, 'Name': %v, 'Description': %v, 'InUse': <%b>}",
                clean_string(kind), clean_string(name), clean_string(description), is_in_use);
    }
    bus_reply(call, g_variant_new("(aa{sv})", &outputs));
    return 0;
}

int relay_outputs(sd_bus *player, sd_bus_message *call) {
    return relay_call(player, "Outputs", NULL, on_outputs, call);
}

static int on_tone(sd_bus_message *answer, void *call, sd_bus_error *unused) {
    if (!relay_error(answer, call))
        sd_bus_reply_method_return(call, "");
    return 0;
}

int relay_tone(sd_bus *player, sd_bus_message *call) {
    return relay_call(player, "Tone", NULL, on_tone, call);
}
