
#include "sink/api/bus-sync.h"

#include "base/bus-names.h"
#include "lib/multiroom/channels.h"
#include "sink/api/bus-object.h"

#define MAX_CALIBRATION_SECONDS 600

struct BusSync {
    Admission *admission;
    BusObject *lip_sync, *multiroom;
};

static Admission *admission_of(void *object) {
    return ((BusSync *)((BusObject *)object)->owner)->admission;
}

static int set_trim(sd_bus *connection, const char *path, const char *interface,
                    const char *property, sd_bus_message *value, void *object,
                    sd_bus_error *error) {
    int ms = 0;
    int result = sd_bus_message_read(value, "i", &ms);
    if (result < 0)
        return result;
    if (ms < -CONFIG_MAX_TRIM || ms > CONFIG_MAX_TRIM)
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS,
                                 "the trim runs from -%d to %d ms", CONFIG_MAX_TRIM,
                                 CONFIG_MAX_TRIM);
    lip_sync_set_trim(&admission_of(object)->sink->lip_sync, ms);
    return 0;
}

static int on_reset_trim(sd_bus_message *call, void *object, sd_bus_error *error) {
    lip_sync_reset_trim(&admission_of(object)->sink->lip_sync);
    return sd_bus_reply_method_return(call, "");
}

static int on_calibrate(sd_bus_message *call, void *object, sd_bus_error *error) {
    Admission *admission = admission_of(object);
    unsigned seconds = 0;
    int result = sd_bus_message_read(call, "u", &seconds);
    if (result < 0)
        return result;
    if (seconds > MAX_CALIBRATION_SECONDS)
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS,
                                 "a calibration lasts at most %d s", MAX_CALIBRATION_SECONDS);
    if (seconds > 0 && admission_is_occupied(admission))
        return sd_bus_error_set(error, BUS_ERROR_BUSY,
                                "a cast has the screen; disconnect first, or judge by it with "
                                "mirasinkctl lipsync trim");
    lip_sync_calibrate(&admission->sink->lip_sync, SECONDS(seconds));
    return sd_bus_reply_method_return(call, "");
}

static const sd_bus_vtable lip_sync_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("ResetTrim", "", "", on_reset_trim, 0),
    SD_BUS_METHOD_WITH_ARGS("Calibrate", SD_BUS_ARGS("u", seconds), SD_BUS_NO_RESULT, on_calibrate,
                            0),
    BUS_PROPERTY("Output", "s"),
    BUS_PROPERTY("DelayMs", "i"),
    BUS_PROPERTY("AutomaticMs", "i"),
    BUS_PROPERTY("UncorrectedMs", "i"),
    BUS_WRITABLE_PROPERTY("TrimMs", "i", set_trim),
    BUS_PROPERTY("TrimIsStored", "b"),
    BUS_PROPERTY("Video", "a{sv}"),
    BUS_PROPERTY("SoundPath", "a{sv}"),
    BUS_PROPERTY("SoundDecoder", "a{sv}"),
    BUS_PROPERTY("Cec", "b"),
    BUS_PROPERTY("Negotiation", "s"),
    BUS_PROPERTY("Calibrating", "b"),
    SD_BUS_VTABLE_END,
};

static GVariant *describe_figure(LipFigure figure) {
    return g_variant_new_parsed("{'Ms': <%i>, 'Origin': <%s>, 'Equation': <%u>}", figure.ms,
                                lip_origin_name(figure.origin), figure.equation);
}

static GVariant *lip_sync_properties(const Sink *sink) {
    const LipSync *lip_sync = &sink->lip_sync;
    LipDelay delay = sink_lip_delay(sink);
    return g_variant_new_parsed(
        "{'Output': <%s>, 'DelayMs': <%i>, 'AutomaticMs': <%i>, 'UncorrectedMs': <%i>, 'TrimMs': "
        "<%i>, 'TrimIsStored': <%b>,"
        " 'Video': %v, 'SoundPath': %v, 'SoundDecoder': %v, 'Cec': <%b>, 'Negotiation': <%s>, "
        "'Calibrating': <%b>}",
        lip_sync->output, delay.total, lip_sync->verdict.delay, delay.uncorrected, delay.trim,
        delay.trim_is_stored, describe_figure(lip_sync->verdict.video),
        describe_figure(lip_sync->verdict.path), describe_figure(lip_sync->verdict.decoder),
        lip_sync->has_cec, danol_state_name(lip_sync->negotiation), lip_sync->calibrating);
}

static const sd_bus_vtable multiroom_vtable[] = {
    SD_BUS_VTABLE_START(0),
    BUS_PROPERTY("Role", "s"),
    BUS_PROPERTY("State", "s"),
    BUS_PROPERTY("Problem", "s"),
    BUS_PROPERTY("CommonDelayUs", "t"),
    BUS_PROPERTY("MissingChannels", "s"),
    BUS_PROPERTY("Members", "aa{sv}"),
    SD_BUS_VTABLE_END,
};

static GVariant *multiroom_properties(const Sink *sink) {
    static const char *const roles[] = {"none", "leader", "follower"};
    MultiroomStatus status = sink_multiroom_status(sink->multiroom);
    g_autofree char *problem = failure_format(status.problem);
    g_autofree char *missing = channel_mask_format(status.missing_channels);
    return g_variant_new_parsed("{'Role': <%s>, 'State': <%s>, 'Problem': <%s>, 'CommonDelayUs': "
                                "<%t>, 'MissingChannels': <%s>, 'Members': %v}",
                                roles[sink->config->multiroom_role], status.state, problem,
                                (guint64)status.common_delay, missing, status.members);
}

BusSync *bus_sync_new(const BusConnection *connection, Admission *admission) {
    BusSync *bus = g_new(BusSync, 1);
    bus->admission = admission;
    bus->lip_sync = bus_object_new(connection, BUS_SINK_PATH, BUS_LIP_SYNC_INTERFACE,
                                   lip_sync_vtable, lip_sync_properties(admission->sink), bus);
    bus->multiroom = bus_object_new(connection, BUS_SINK_PATH, BUS_MULTIROOM_INTERFACE,
                                    multiroom_vtable, multiroom_properties(admission->sink), bus);
    return bus;
}

void bus_sync_free(BusSync *bus) {
    bus_object_free(bus->multiroom);
    bus_object_free(bus->lip_sync);
    g_free(bus);
}

void bus_sync_update(BusSync *bus) {
    bus_object_update(bus->lip_sync, lip_sync_properties(bus->admission->sink));
    bus_object_update(bus->multiroom, multiroom_properties(bus->admission->sink));
}
