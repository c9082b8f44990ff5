/* Imitates a compromised player, against the daemon's handle on it, over real sd-bus
 * connections. Each step of the input is a signal, an answer to the oldest call, or a start or stop
 * by the daemon. */

#include <fcntl.h>
#include <sys/socket.h>

#include "base/bus-names.h"
#include "fuzz.h"
#include "lib/uibc/translator.h"
#include "sink/player/player.h"
#include "sink/player/stored-values.h"
#include "sink/session/lip-sync.h"
#include "sink/session/multiroom.h"

#define MAX_ITEMS 80

typedef struct {
    sd_event *loop;
    Config *config;
    Store *store;
    CulpritSearch search;
    Player *player;
    Settings settings;
    LipSync lip_sync;
    SinkMultiroom *multiroom;
    UibcWriter writer;
    Translator *translator;
    sd_bus *theirs;
    GQueue calls;
    bool casting;
} Scene;

/* Each field is name:type. A dictionary, or an array of them, has its own fields in brackets. */
#define FIGURE "[ms:i origin:u equation:u]"
#define DECODER "[exists:b hardware:b width:u height:u sustained:u]"

static const char *const signals[][2] = {
    {"Hello", ""},
    {"IdrNeeded", "needed:b"},
    {"Statistics", "decoder:s figures:a{st}"},
    {"Problem", "failure:" FAILURE_TYPE " fatal:b"},
    {"Dismissed", ""},
    {"Answered", "serial:u accept:b"},
    {"Changed", ""},
    {"Seat", "devices:u captured:b released:b"},
    {"Input", "type:u code:u down:b character:u x:d y:d value:d stamp:i span:u follower:s"},
    {"Latencies",
     "output:s delay-ms:i video:" FIGURE " path:" FIGURE " decoder:" FIGURE " cec:b negotiation:u"},
    {"Nudged", "later:b"},
    {"Members",
     "linked:b playing:b common-delay-us:i devices:u missing-channels:u abilities:ay "
     "members:a[name:s address:s plays:u delay-us:i clock-error-us:i offset-us:i late:b "
     "jitter-us:i margin-us:i resent:u lost:u channels:u missing-channels:u versions-differ:b]"},
    {"DecoderCame", ""},
};
static const char *const answers[] = {"",
                                      ("video-formats:s audio-formats:s display:s width:u height:u "
                                       "rate:u connector:s edid:ay h264:" DECODER " h265:" DECODER
                                       " display-failure:" FAILURE_TYPE
                                       " sound-failure:" FAILURE_TYPE),
                                      "image:ay",
                                      "failure:s",
                                      "needs-restart:b decoder:u",
                                      "decoder:s figures:a{st}",
                                      ("failure:" FAILURE_TYPE)};

static void on_described(void *data, const Capabilities *capabilities) {
    const Scene *scene = data;
    WfdOffer offer = capabilities_offer(capabilities, scene->config,
                                        sink_multiroom_status(scene->multiroom).followers);
    static const char *const names[] = {"wfd_video_formats",  "wfd_audio_codecs",
                                        "wfd_display_edid",   "wfd_connector_type",
                                        WFD_FORMATS_RELEASE2, WFD_FORMATS_3_2};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autofree char *answer = wfd_offer_answer(&offer, names[i]);
        require_clean(answer);
    }
    require_clean(capabilities->display);
    g_autofree char *lacking = failure_format_all(capabilities->lacking);
    require_clean(lacking);
}

static void on_changed(void *data) {
    const Scene *scene = data;
    require_clean_failure(player_failure(scene->player));
    require_clean(scene->lip_sync.output);
    require_clean_failure(sink_multiroom_status(scene->multiroom).problem);
    g_assert(ABS(lip_sync_delay(&scene->lip_sync, true).total) <=
             LIP_MAX_LATENCY + CONFIG_MAX_TRIM);
}

static bool on_failed_to_start(void *data, const Failure *failure) {
    Scene *scene = data;
    require_clean_failure(failure);
    return stored_values_try_without(&scene->search, scene->config, failure);
}

static void on_unusable(void *data, const Failure *failure) {
    require_clean_failure(failure);
}

/* These callbacks must come only during a session. */
static void on_session_event(void *data) {
    g_assert(((Scene *)data)->casting);
}

static void on_idr_needed(void *data, bool needed) {
    on_session_event(data);
}

static void on_statistics(void *data, const char *decoder, GVariant *figures) {
    on_session_event(data);
    require_clean(decoder);
}

static void on_problem(void *data, const Failure *failure, bool fatal) {
    on_session_event(data);
    require_clean_failure(failure);
}

static void on_stopped(void *data) {
    on_session_event(data);
    ((Scene *)data)->casting = false;
}

static void on_seat(void *data, unsigned devices, bool captured) {
    UibcCapability capability = uibc_capability_for(devices);
    translator_set_terms(((Scene *)data)->translator,
                         &(TranslatorTerms){.selected = capability,
                                            .width = 1920,
                                            .height = 1080,
                                            .style = {devices & 1, devices & 0x10}});
}

static void on_input(void *data, const InputEvent *event, const char *follower) {
    require_clean(follower);
    translator_add(((Scene *)data)->translator, event);
}

static GVariant *take_value(const GVariantType *type, FuzzInput *input) {
    char kind = *g_variant_type_peek_string(type);
    if (kind == 's' || g_variant_type_equal(type, G_VARIANT_TYPE_BYTESTRING)) {
        g_autoptr(GBytes) piece = take_piece(input);
        size_t size = g_bytes_get_size(piece);
        return kind == 's' ? g_variant_new_take_string(g_utf8_make_valid(
                                 size ? g_bytes_get_data(piece, NULL) : "", (gssize)size))
                           : g_variant_new_from_bytes(type, piece, TRUE);
    }
    if (g_variant_type_is_basic(type)) {
        uint64_t value = take_number(input, kind == 'b' ? 1 : 4);
        bool is_long = kind == 't' || kind == 'd';
        if (is_long)
            value = value << 32 | take_number(input, 4);
        g_autoptr(GBytes) bytes = g_bytes_new(&value, is_long ? 8 : 4);
        return kind == 'b' ? g_variant_new_boolean(value != 0)
                           : g_variant_new_from_bytes(type, bytes, TRUE);
    }
    GVariantBuilder builder;
    g_variant_builder_init(&builder, type);
    for (unsigned count = kind == 'a' ? take_byte(input) % MAX_ITEMS : 0; count > 0; count--)
        g_variant_builder_add_value(&builder, take_value(g_variant_type_element(type), input));
    for (const GVariantType *each = kind == 'a' ? NULL : g_variant_type_first(type); each;
         each = g_variant_type_next(each))
        g_variant_builder_add_value(&builder, take_value(each, input));
    return g_variant_builder_end(&builder);
}

static GVariant *take_fields(const char *list, FuzzInput *input) {
    g_autoptr(GRegex) field = g_regex_new("([\\w-]+):(?:(a?)\\[(.*?)\\]|(\\S+))", 0, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    GVariantBuilder fields = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_VARDICT);
    for (g_regex_match(field, list, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL)) {
        g_auto(GStrv) parts = g_match_info_fetch_all(match);
        GVariantBuilder rows = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
        for (unsigned count = *parts[2] ? take_byte(input) % MAX_ITEMS : 0; count > 0; count--)
            g_variant_builder_add_value(&rows, take_fields(parts[3], input));
        g_variant_builder_add(&fields, "{sv}", parts[1],
                              *parts[2]   ? g_variant_builder_end(&rows)
                              : *parts[3] ? take_fields(parts[3], input)
                                          : take_value(G_VARIANT_TYPE(parts[4]), input));
    }
    return g_variant_builder_end(&fields);
}

static void settle(const Scene *scene) {
    for (bool busy = true; busy;)
        busy = sd_event_run(scene->loop, 0) > 0;
}

static sd_bus *open_bus(int fd, bool is_server, sd_bus_message_handler_t filter, Scene *scene) {
    sd_bus *bus = NULL;
    g_assert(sd_bus_new(&bus) >= 0 && sd_bus_set_fd(bus, fd, fd) >= 0);
    if (is_server)
        sd_bus_set_server(bus, true, (sd_id128_t){{1}});
    sd_bus_add_filter(bus, NULL, filter, scene);
    g_assert(sd_bus_start(bus) >= 0 && sd_bus_attach_event(bus, scene->loop, 0) >= 0);
    return bus;
}

static int on_call(sd_bus_message *message, void *data, sd_bus_error *error) {
    Scene *scene = data;
    if (sd_bus_message_is_method_call(message, NULL, NULL) &&
        sd_bus_message_get_expect_reply(message))
        g_queue_push_tail(&scene->calls, sd_bus_message_ref(message));
    return sd_bus_message_is_method_call(message, NULL, NULL);
}

static int on_attach(sd_bus_message *message, void *data, sd_bus_error *error) {
    const Scene *scene = data;
    return sd_bus_message_is_method_call(message, NULL, NULL)
               ? player_host_attach(player_host(scene->player), message, false, error)
               : 0;
}

static int on_attached(sd_bus_message *reply, void *data, sd_bus_error *error) {
    Scene *scene = data;
    int socket = -1;
    g_assert(sd_bus_message_read(reply, "h", &socket) > 0);
    scene->theirs = open_bus(fcntl(socket, F_DUPFD_CLOEXEC, 0), false, on_call, scene);
    return 0;
}

static void attach(Scene *scene) {
    int pair[2];
    g_assert(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) == 0);
    g_autoptr(sd_bus) server = open_bus(pair[0], true, on_attach, scene);
    g_autoptr(sd_bus) client = open_bus(pair[1], false, on_attach, scene);
    settle(scene);
    sd_bus_call_method_async(client, NULL, NULL, BUS_SINK_PATH, BUS_SINK_INTERFACE, "AttachPlayer",
                             on_attached, scene, "");
    settle(scene);
    g_assert(server && scene->theirs);
}

static void send_signal(const Scene *scene, unsigned which, bool is_well_typed, FuzzInput *input) {
    const char *const *signal = signals[which % G_N_ELEMENTS(signals)];
    const char *list =
        is_well_typed ? signal[1] : answers[take_byte(input) % G_N_ELEMENTS(answers)];
    player_emit(scene->theirs, signal[0], take_fields(list, input));
}

static void answer(Scene *scene, unsigned how, FuzzInput *input) {
    g_autoptr(sd_bus_message) call = g_queue_pop_head(&scene->calls);
    if (call && how >= G_N_ELEMENTS(answers))
        sd_bus_reply_method_errorf(call, how % 2 ? BUS_ERROR_FAILED : BUS_ERROR_BUSY, "\033[2J\n%u",
                                   how);
    else if (call)
        player_reply(call, take_fields(answers[how], input));
}

static void start_or_stop(Scene *scene) {
    static const Address source = {.any.sa_family = AF_INET};
    if (scene->casting)
        player_stop(scene->player);
    else
        player_start(scene->player, &(Stream){.rtp_socket = STDERR_FILENO,
                                              .rtcp_socket = STDERR_FILENO,
                                              .cursor_socket = -1,
                                              .source = &source});
    scene->casting = true;
}

void fuzz_player(FuzzInput *input) {
    static const PlayerCallbacks callbacks = {
        .described = on_described,
        .changed = on_changed,
        .failed_to_start = on_failed_to_start,
        .unusable = on_unusable,
        .idr_needed = on_idr_needed,
        .statistics = on_statistics,
        .problem = on_problem,
        .dismissed = on_session_event,
        .seat = on_seat,
        .input = on_input,
        .stopped = on_stopped,
    };
    static Scene scene;
    if (!scene.loop) {
        g_assert(sd_event_default(&scene.loop) >= 0);
        scene.store = store_new("/nonexistent", on_changed, &scene);
        scene.config = config_new();
        scene.config->release2 = true;
        /* With a port of 0 it binds to any, and nothing is sent. */
        scene.config->multiroom_role = MULTIROOM_LEADER;
        scene.config->multiroom_key = "key";
        scene.config->multiroom_port = 0;
    }
    scene =
        (Scene){.loop = scene.loop,
                .config = scene.config,
                .store = scene.store,
                .writer = {.bytes = g_byte_array_new(), .batches = false, .stamp = UIBC_NO_STAMP}};
    scene.translator = translator_new(&scene.writer);
    scene.player = player_new(scene.config, true, &callbacks, &scene);
    settings_init(&scene.settings, scene.store);
    scene.settings.is_left_alone = true;
    lip_sync_init(&scene.lip_sync, player_channel(scene.player), scene.config, &scene.settings,
                  on_changed, &scene);
    scene.multiroom =
        sink_multiroom_new(player_channel(scene.player), scene.config, on_changed, &scene);
    lip_sync_calibrate(&scene.lip_sync, SECONDS(600));
    attach(&scene);

    while (input->size > 0) {
        uint8_t step = take_byte(input);
        if (step >> 4 <= 1)
            send_signal(&scene, step & 0xf, step >> 4 == 0, input);
        else if (step >> 4 == 2)
            answer(&scene, step & 0xf, input);
        else if (step == 0x30)
            start_or_stop(&scene);
        else
            continue;
        settle(&scene);
    }

    sink_multiroom_free(scene.multiroom);
    lip_sync_deinit(&scene.lip_sync);
    settings_deinit(&scene.settings);
    player_free(scene.player);
    g_queue_clear_full(&scene.calls, bus_message_release);
    sd_bus_close_unref(scene.theirs);
    translator_free(scene.translator);
    g_byte_array_unref(scene.writer.bytes);
}
