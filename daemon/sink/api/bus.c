#include "sink/api/bus.h"

#include "base/bus-names.h"
#include "base/text.h"
#include "base/video-path.h"
#include "sink/api/bus-apps.h"
#include "sink/api/bus-config.h"
#include "sink/api/bus-devices.h"
#include "sink/api/bus-input.h"
#include "sink/api/bus-sync.h"
#include "sink/player/relay.h"

#define MAX_WAITING_CALLS 64

struct Bus {
    Sink *sink;
    Admission *admission;
    BusConnection connection;
    BusConfig *config;

    /* These are NULL or empty while there is no bus. */
    BusDevices *devices;
    BusInput *input;
    BusSync *sync;
    BusApps *apps;
    BusObject *sink_object, *session_object;
    sd_bus_message *command;    /* waits for the source's answer */
    sd_bus_message *connecting; /* waits for a session that is ending */
    Timer connect_again;
    GPtrArray *disconnecting; /* calls that wait for the session's end */
};

static Bus *bus_of(void *object) {
    return ((BusObject *)object)->owner;
}

static int no_session(sd_bus_error *error) {
    return sd_bus_error_set(error, BUS_ERROR_NO_SESSION, "nothing is being cast");
}

static int on_connect(sd_bus_message *call, void *object, sd_bus_error *bus_error) {
    Bus *bus = bus_of(object);
    const char *text = NULL;
    int result = sd_bus_message_read(call, "s", &text);
    if (result < 0)
        return result;

    Address source;
    g_autoptr(GError) error = NULL;
    if (!address_parse(&source, text, DEFAULT_RTSP_PORT, &error)) {
        g_autofree char *clean = text_clean(error->message, 200);
        return sd_bus_error_set(bus_error, SD_BUS_ERROR_INVALID_ARGS, clean);
    }
    if (sleep_watch_is_asleep(bus->admission->sleep))
        return sd_bus_error_set(bus_error, BUS_ERROR_BUSY, "the machine is going to sleep");
    if (admission_is_clearing(bus->admission) && !bus->connecting &&
        !bus->sink->exit_after_session) {
        bus->connecting = sd_bus_message_ref(call);
        admission_hurry(bus->admission);
        return 1;
    }
    if (admission_is_occupied(bus->admission) || bus->sink->exit_after_session)
        return sd_bus_error_set(bus_error, BUS_ERROR_BUSY,
                                "a session is in progress; disconnect first");
    sink_connect(bus->sink, &source, SINK_SHORT_DIAL_TIMEOUT, &(Peer){0}, SESSION_INVITED);
    return sd_bus_reply_method_return(call, "o", bus->session_object->path);
}

static void connect_again(void *data) {
    Bus *bus = data;
    g_autoptr(sd_bus_message) call = g_steal_pointer(&bus->connecting);
    if (!call)
        return;
    sd_bus_error error = SD_BUS_ERROR_NULL;
    sd_bus_message_rewind(call, true);
    on_connect(call, bus->sink_object, &error);
    if (sd_bus_error_is_set(&error))
        sd_bus_reply_method_error(call, &error);
    sd_bus_error_free(&error);
}

static int on_disconnect(sd_bus_message *call, void *object, sd_bus_error *error) {
    Bus *bus = bus_of(object);
    if (!bus->sink->session)
        return no_session(error);
    if (bus->disconnecting->len == MAX_WAITING_CALLS)
        return sd_bus_error_set(error, BUS_ERROR_BUSY, "the session is already ending");
    g_ptr_array_add(bus->disconnecting, sd_bus_message_ref(call));
    rtsp_connection_end(bus->sink->session->rtsp, NULL);
    return 1;
}

static void answer_command(Bus *bus) {
    const Session *session = bus->sink->session;
    const WfdStatus *status = session ? rtsp_connection_status(session->rtsp) : NULL;
    if (!bus->command || (status && status->changing))
        return;
    g_autoptr(sd_bus_message) call = g_steal_pointer(&bus->command);
    if (!status)
        sd_bus_reply_method_errorf(call, BUS_ERROR_NO_SESSION, "the session has ended");
    else if (status->change_refusal)
        sd_bus_reply_method_errorf(call, BUS_ERROR_FAILED,
                                   "the source refused, with RTSP status %u",
                                   status->change_refusal);
    else
        sd_bus_reply_method_return(call, "");
}

static int command(Bus *bus, sd_bus_message *call, WfdCommand which, sd_bus_error *bus_error) {
    g_autoptr(GError) error = NULL;
    if (!bus->sink->session)
        return no_session(bus_error);
    if (!rtsp_connection_command(bus->sink->session->rtsp, which, &error))
        return sd_bus_error_set(bus_error, BUS_ERROR_WRONG_STATE, error->message);
    bus->sink->session->is_invited |= which == WFD_COMMAND_RESUME;
    bus->command = sd_bus_message_ref(call);
    answer_command(bus);
    return 1;
}

static int on_pause(sd_bus_message *call, void *object, sd_bus_error *error) {
    return command(bus_of(object), call, WFD_COMMAND_PAUSE, error);
}

static int on_resume(sd_bus_message *call, void *object, sd_bus_error *error) {
    return command(bus_of(object), call, WFD_COMMAND_RESUME, error);
}

static int on_standby(sd_bus_message *call, void *object, sd_bus_error *error) {
    return command(bus_of(object), call, WFD_COMMAND_STANDBY, error);
}

static int on_snapshot(sd_bus_message *call, void *object, sd_bus_error *error) {
    return player_relay(bus_of(object)->sink->player, STAGE_SNAPSHOT, relay_snapshot, call);
}

static int on_record(sd_bus_message *call, void *object, sd_bus_error *error) {
    return player_record(bus_of(object)->sink->player, (RecordingTerms){.length = USEC_NEVER},
                         call);
}

static int on_record_cast(sd_bus_message *call, void *object, sd_bus_error *error) {
    int waits = 0;
    unsigned seconds = 0;
    sd_bus_message_read(call, "bu", &waits, &seconds);
    return player_record(bus_of(object)->sink->player,
                         (RecordingTerms){waits, seconds ? SECONDS(seconds) : USEC_NEVER, true},
                         call);
}

static int on_benchmark(sd_bus_message *call, void *object, sd_bus_error *error) {
    return player_relay(bus_of(object)->sink->player, STAGE_PLAYER, relay_benchmark, call);
}

static int on_list_outputs(sd_bus_message *call, void *object, sd_bus_error *error) {
    return player_relay(bus_of(object)->sink->player, STAGE_PLAYER, relay_outputs, call);
}

static int on_play_tone(sd_bus_message *call, void *object, sd_bus_error *error) {
    return player_relay(bus_of(object)->sink->player, STAGE_PLAYER, relay_tone, call);
}

static int on_attach(sd_bus_message *call, void *object, sd_bus_error *error) {
    const Bus *bus = bus_of(object);
    return player_host_attach(player_host(bus->sink->player), call, bus->connection.is_system,
                              error);
}

static int set_sound(sd_bus *connection, const char *path, const char *interface,
                     const char *property, sd_bus_message *value, void *object,
                     sd_bus_error *error) {
    Sink *sink = bus_of(object)->sink;
    double volume = sink->settings.volume;
    int mute = sink->settings.mute;
    int result = text_is(property, "Volume") ? sd_bus_message_read(value, "d", &volume)
                                             : sd_bus_message_read(value, "b", &mute);
    if (result < 0)
        return result;
    if (!(volume >= 0 && volume <= 1))
        return sd_bus_error_set(error, SD_BUS_ERROR_INVALID_ARGS, "the volume runs from 0 to 1");
    sink_set_volume(sink, volume, mute);
    return 0;
}

static const sd_bus_vtable sink_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("Connect", SD_BUS_ARGS("s", address), SD_BUS_RESULT("o", session),
                            on_connect, 0),
    SD_BUS_METHOD("Disconnect", "", "", on_disconnect, 0),
    SD_BUS_METHOD("Pause", "", "", on_pause, 0),
    SD_BUS_METHOD("Resume", "", "", on_resume, 0),
    SD_BUS_METHOD("Standby", "", "", on_standby, 0),
    SD_BUS_METHOD_WITH_ARGS("Snapshot", SD_BUS_NO_ARGS, SD_BUS_RESULT("ay", png), on_snapshot, 0),
    SD_BUS_METHOD_WITH_ARGS("SnapshotAs", SD_BUS_ARGS("s", format), SD_BUS_RESULT("ay", image),
                            on_snapshot, 0),
    SD_BUS_METHOD_WITH_ARGS("Record", SD_BUS_NO_ARGS, SD_BUS_RESULT("h", stream), on_record, 0),
    SD_BUS_METHOD_WITH_ARGS("RecordCast", SD_BUS_ARGS("b", wait, "u", seconds),
                            SD_BUS_RESULT("h", stream, "h", report), on_record_cast, 0),
    SD_BUS_METHOD_WITH_ARGS("Benchmark", SD_BUS_ARGS("u", rate), SD_BUS_RESULT("a{sv}", figures),
                            on_benchmark, 0),
    SD_BUS_METHOD_WITH_ARGS("ListOutputs", SD_BUS_NO_ARGS, SD_BUS_RESULT("aa{sv}", outputs),
                            on_list_outputs, 0),
    SD_BUS_METHOD("PlayTone", "", "", on_play_tone, 0),
    SD_BUS_METHOD_WITH_ARGS("AttachPlayer", SD_BUS_NO_ARGS, SD_BUS_RESULT("h", socket), on_attach,
                            0),
    BUS_PROPERTY("Name", "s"),
    BUS_PROPERTY("Version", "s"),
    BUS_PROPERTY("State", "s"),
    BUS_PROPERTY("Player", "s"),
    BUS_PROPERTY("Display", "s"),
    BUS_PROPERTY("VideoPath", "a{sv}"),
    BUS_PROPERTY("Wifi", "s"),
    BUS_PROPERTY("WifiAdapter", "s"),
    BUS_PROPERTY("WifiManager", "s"),
    BUS_PROPERTY("WifiFrequency", "u"),
    BUS_PROPERTY("WifiWidth", "u"),
    BUS_PROPERTY("WifiWidthLimit", "a{ss}"),
    BUS_PROPERTY("Lan", "s"),
    BUS_PROPERTY("Problem", "s"),
    BUS_PROPERTY("Problems", "as"),
    BUS_PROPERTY("LastError", "s"),
    BUS_PROPERTY("Failures", "aa{ss}"),
    BUS_PROPERTY("LastFailure", "a{ss}"),
    BUS_PROPERTY("Session", "o"),
    BUS_WRITABLE_PROPERTY("Volume", "d", set_sound),
    BUS_WRITABLE_PROPERTY("Mute", "b", set_sound),
    SD_BUS_VTABLE_END,
};

static const char *or_empty(const char *text) {
    return text ? text : "";
}

/* Empty for NULL. */
static GVariant *describe_failure(const Failure *failure) {
    if (!failure)
        return g_variant_new("a{ss}", NULL);
    g_autofree char *code = failure_code_name(failure);
    g_autofree char *cause = failure_cause(failure);
    g_autofree char *remedy = failure_remedy(failure);
    return g_variant_new_parsed("{'Stage': %s, 'Code': %s, 'Cause': %s, 'Remedy': %s}",
                                stage_name(failure->stage), code, cause, remedy);
}

static GVariant *sink_properties(const Bus *bus) {
    const Sink *sink = bus->sink;
    const P2p *link = admission_link(bus->admission);
    P2pChannel channel = link ? p2p_channel(link) : (P2pChannel){0};
    WifiStatus wifi = admission_wifi_status(bus->admission);
    g_autoptr(GArray) problems = admission_problems(bus->admission);
    g_autofree char *problem = failure_format_all(problems);
    Failure last_failure = sink_public_last_failure(sink);
    g_autofree char *last_error = failure_format(failure_if_any(&last_failure));
    GVariantBuilder texts = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("as"));
    GVariantBuilder values = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{ss}"));
    for (unsigned i = 0; i < problems->len; i++) {
        const Failure *each = &g_array_index(problems, Failure, i);
        g_variant_builder_add_value(&texts, g_variant_new_take_string(failure_format(each)));
        g_variant_builder_add_value(&values, describe_failure(each));
    }
    return g_variant_new_parsed(
        "{'Name': <%s>, 'Version': <%s>, 'State': <%s>, 'Display': <%s>, 'Problem': <%s>,"
        " 'LastError': <%s>, 'Session': <%o>, 'Volume': <%d>, 'Mute': <%b>, 'Wifi': <%s>, "
        "'WifiAdapter': <%s>, 'WifiManager': <%s>, 'WifiFrequency': <%u>, 'Problems': %v, "
        "'Player': <%s>, 'Lan': <%s>, 'Failures': %v, 'LastFailure': %v, 'VideoPath': %v, "
        "'WifiWidth': <%u>, 'WifiWidthLimit': %v}",
        sink->config->name, MIRASINK_VERSION, sink_state_name(sink),
        player_is_ready(sink->player) && sink->capabilities ? sink->capabilities->display : "none",
        problem, last_error, bus->session_object ? bus->session_object->path : "/",
        sink->settings.volume, sink->settings.mute, wifi.state, wifi.adapter, wifi.manager,
        channel.tuning.frequency, g_variant_builder_end(&texts),
        player_kind_name(player_host_kind(player_host(sink->player))),
        lan_admission_status(bus->admission->lan).state, g_variant_builder_end(&values),
        describe_failure(failure_if_any(&last_failure)), video_path_to_dictionary(sink->video_path),
        channel.tuning.width, describe_failure(channel.limit ? FAILURE(channel.limit) : NULL));
}

static const sd_bus_vtable session_vtable[] = {
    SD_BUS_VTABLE_START(0),
    BUS_PROPERTY("State", "s"),
    BUS_PROPERTY("Address", "s"),
    BUS_PRIVATE_PROPERTY("Name", "s"),
    BUS_PROPERTY("Signal", "i"),
    BUS_PROPERTY("LinkRate", "u"),
    BUS_PRIVATE_PROPERTY("Product", "s"),
    BUS_PROPERTY("Kind", "s"),
    BUS_PROPERTY("KindBasis", "s"),
    BUS_PROPERTY("VideoMode", "s"),
    BUS_PROPERTY("VideoProfile", "s"),
    BUS_PROPERTY("Decoder", "s"),
    BUS_PROPERTY("AudioCodec", "s"),
    BUS_PROPERTY("AudioRate", "u"),
    BUS_PROPERTY("AudioChannels", "u"),
    BUS_PROPERTY("LatencyMode", "s"),
    BUS_PROPERTY("Statistics", "a{st}"),
    SD_BUS_VTABLE_END,
};

static GVariant *statistics(const Sink *sink) {
    const Session *session = sink->session;
    GVariantBuilder all = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a{st}"));
    for (size_t i = 0; session->figures && i < g_variant_n_children(session->figures); i++) {
        g_autoptr(GVariant) entry = g_variant_get_child_value(session->figures, i);
        g_variant_builder_add_value(&all, entry);
    }
    g_variant_builder_add(&all, "{st}", "key-frame-requests",
                          (guint64)rtsp_connection_status(session->rtsp)->idr_requests);
    g_variant_builder_add(&all, "{st}", "player-restarts",
                          (guint64)(session->figures ? player_death_count(sink->player) : 0));
    const InputQueue *queue =
        sink->input.connection ? uibc_connection_queue(sink->input.connection) : NULL;
    g_variant_builder_add(&all, "{st}", "input-merged", (guint64)(queue ? queue->merged : 0));
    g_variant_builder_add(&all, "{st}", "input-dropped", (guint64)(queue ? queue->dropped : 0));
    g_variant_builder_add(
        &all, "{st}", "input-characters-left-out",
        (guint64)(queue ? uibc_connection_count_characters_left_out(sink->input.connection) : 0));
    return g_variant_builder_end(&all);
}

static GVariant *session_properties(const Bus *bus) {
    const Sink *sink = bus->sink;
    const P2p *link = admission_link(bus->admission);
    LinkQuality quality = link ? p2p_quality(link) : (LinkQuality){0};
    const Session *session = sink->session;
    const WfdStatus *status = rtsp_connection_status(session->rtsp);
    const WfdSelection *chosen = &status->selection;
    WfdMode mode = wfd_video_formats_best(&chosen->video);
    g_autofree char *mode_name = mode.width ? wfd_mode_format(mode) : NULL;
    g_autofree char *address = address_format(rtsp_connection_source(session->rtsp));
    const char *profile = chosen->video.codec == WFD_H265             ? "h265-main"
                          : chosen->video.profiles & WFD_PROFILE_HIGH ? "high"
                          : chosen->video.profiles                    ? "baseline"
                                                                      : "";
    return g_variant_new_parsed(
        "{'State': <%s>, 'Address': <%s>, 'Product': <%s>, 'VideoMode': <%s>, 'VideoProfile': <%s>,"
        " 'Decoder': <%s>, 'AudioCodec': <%s>, 'AudioRate': <%u>, 'AudioChannels': <%u>,"
        " 'LatencyMode': <%s>, 'Statistics': <%@a{st}>, 'Name': <%s>, 'Signal': <%i>, 'LinkRate': "
        "<%u>, 'Kind': <%s>, 'KindBasis': <%s>}",
        rtsp_connection_state_name(session->rtsp), address, or_empty(status->product),
        or_empty(mode_name), profile, or_empty(session->decoder),
        wfd_audio_codec_name(chosen->audio.codec), chosen->audio.rate, chosen->audio.channels,
        latency_mode_name(sink_latency(sink)), statistics(sink), session->name, quality.signal_dbm,
        quality.kilobits, source_signs_habits(&status->signs)->name,
        source_signs_basis(&status->signs));
}

static void on_change(void *data) {
    Bus *bus = data;
    const Session *session = bus->sink->session;
    if (!bus->sink_object)
        return;
    if (!session) {
        g_clear_pointer(&bus->session_object, bus_object_free);
    } else if (bus->session_object) {
        bus_object_update(bus->session_object, session_properties(bus));
    } else {
        g_autofree char *path = g_strdup_printf(BUS_SINK_PATH "/session/%u", session->number);
        bus->session_object = bus_object_new(&bus->connection, path, BUS_SESSION_INTERFACE,
                                             session_vtable, session_properties(bus), bus);
    }
    bus_object_update(bus->sink_object, sink_properties(bus));
    bus_devices_update(bus->devices);
    bus_input_update(bus->input);
    bus_sync_update(bus->sync);
    bus_apps_update(bus->apps);

    answer_command(bus);
    if (bus->connecting && !admission_is_clearing(bus->admission))
        timer_set(&bus->connect_again, 0);
    while (!session && bus->disconnecting->len > 0) {
        g_autoptr(sd_bus_message) call = g_ptr_array_steal_index(bus->disconnecting, 0);
        sd_bus_reply_method_return(call, "");
    }
    bus_connection_check_backlog(&bus->connection);
}

static void publish(void *data) {
    Bus *bus = data;
    const BusConnection *connection = &bus->connection;
    bus->sink_object = bus_object_new(connection, BUS_SINK_PATH, BUS_SINK_INTERFACE, sink_vtable,
                                      sink_properties(bus), bus);
    bus->devices = bus_devices_new(connection, bus->admission);
    bus->input = bus_input_new(connection, bus->sink);
    bus->sync = bus_sync_new(connection, bus->admission);
    bus->apps = bus_apps_new(connection, bus->admission);
    bus_config_publish(bus->config, connection);
    on_change(bus);
}

static void withdraw(void *data) {
    Bus *bus = data;
    /* This goes first, since what follows may change the sink. */
    g_clear_pointer(&bus->sink_object, bus_object_free);
    bus_config_withdraw(bus->config);
    g_clear_pointer(&bus->apps, bus_apps_free);
    g_clear_pointer(&bus->sync, bus_sync_free);
    g_clear_pointer(&bus->input, bus_input_free);
    g_clear_pointer(&bus->devices, bus_devices_free);
    g_clear_pointer(&bus->session_object, bus_object_free);
    g_clear_pointer(&bus->command, sd_bus_message_unref);
    g_clear_pointer(&bus->connecting, sd_bus_message_unref);
    g_ptr_array_set_size(bus->disconnecting, 0);
}

Bus *bus_new(Admission *admission, bool system, const ConfigSources *sources, GError **error) {
    g_autoptr(Bus) bus = g_new0(Bus, 1);
    bus->sink = admission->sink;
    bus->admission = admission;
    bus->config = bus_config_new(bus->sink, sources);
    timer_init(&bus->connect_again, connect_again, bus);
    bus->disconnecting = g_ptr_array_new_with_free_func(bus_message_release);
    if (!bus_connection_init(&bus->connection, system, publish, withdraw, bus, error))
        return NULL;
    sink_observe(bus->sink, on_change, bus);
    return g_steal_pointer(&bus);
}

void bus_free(Bus *bus) {
    sink_unobserve(bus->sink, bus);
    bus_connection_deinit(&bus->connection);
    bus_config_free(bus->config);
    timer_deinit(&bus->connect_again);
    g_ptr_array_unref(bus->disconnecting);
    g_free(bus);
}
