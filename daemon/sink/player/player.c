/* The player handles a peer's data, so its messages are checked as a peer's would be. */
#include "sink/player/player.h"

#include <errno.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/text.h"
#include "lib/uibc/packet.h"
#include "sink/player/settings.h"

/* GStreamer's very first start examines every plug-in, which is slow on a small machine. */
#define HELLO_TIMEOUT SECONDS(90)
#define SILENCE_TIMEOUT SECONDS(10)
/* In a cast, the user is told after these. A player that starts may be timing its decoder. */
#define STALL_TIME SECONDS(5)
#define STARTING_STALL_TIME SECONDS(15)
/* Between casts, a small machine may be slow to draw the idle screen or to open an output. */
#define IDLE_SILENCE_TIMEOUT SECONDS(20)
#define PING_INTERVAL SECONDS(5)
/* A player that has lived this long did not die of the same cause as the one before. */
#define HEALTHY_LIFE SECONDS(30)
#define MAX_CRASHES 5
#define MAX_RESTART_DELAY SECONDS(30)
#define MAX_FIGURES 64
/* A client of the bus waits 25 s for its answer. */
#define CHECK_TIMEOUT SECONDS(20)
/* For the service manager to start another player, and for that to attach. */
#define RETURN_TIME SECONDS(10)
/* One death may be chance, such as a logout. */
#define MIN_FAILED_STARTS 2

struct Player {
    const Config *config;
    bool attaches;
    const PlayerCallbacks *callbacks;
    void *data;
    PlayerHost *host;
    PlayerChannel *channel;
    bool ever_ready;
    unsigned crashes;       /* in quick succession */
    unsigned failed_starts; /* in a row */
    Usec expected_until;    /* a player that has gone may attach again until then */

    Recording *recording; /* or NULL */

    /* These belong to the check. */
    const Config *proposed; /* NULL while there is none */
    CheckCallback on_checked;
    void *check_data;
    sd_bus_slot *check_call;
    Usec check_until;
    Timer check_deadline;

    /* These belong to the current player process. */
    sd_bus *bus;        /* NULL while there is none */
    GVariant *settings; /* the settings that it was given */
    Failure refusal;    /* why it refused those settings */
    bool can_check;     /* it has survived them */
    bool ready;
    bool is_outdated; /* a decoder has come that it cannot see */
    Usec started;
    Timer silence, ping;
    Usec pinged_at; /* or 0 once it has answered */
    Capabilities capabilities;
    unsigned devices;

    /* These belong to the stream, and outlive a player process. */
    int rtp_socket; /* -1 while nothing should play */
    int rtcp_socket, cursor_socket;
    char *source;
    bool is_late, was_replaced;
    unsigned deaths;
    Timer stall;
    bool has_stalled;
    bool stopping;
    Timer stopped;
    bool capture, source_draws_pointer;
    bool released; /* the chord has released the input devices */
};

/* A failure to send shows as the player's exit or silence, so the result is not needed. */
#define CALL(player, method, fields, callback) \
    player_call((player)->bus, NULL, method, fields, callback, player)

/* Why the player refused a call. If it gave no answer, it is dead or about to be. */
static Failure read_refusal(Player *player, sd_bus_message *reply, bool *needs_restart) {
    g_autoptr(GVariant) fields = player_read(reply);
    Failure refusal = {0};
    if (sd_bus_message_is_method_error(reply, NULL))
        player_host_drop(player->host, true);
    READ_FIELDS(fields, NAMED("failure", "F", &refusal));
    if (needs_restart)
        READ_FIELDS(fields, NAMED("needs-restart", "b", needs_restart));
    return refusal;
}

static int on_started(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    Failure refusal = read_refusal(player, reply, NULL);
    if (player->rtp_socket < 0)
        return 0;
    if (refusal.code)
        player->callbacks->problem(player->data, &refusal, true);
    else if (player->was_replaced || player->is_late)
        player->callbacks->idr_needed(player->data, true);
    return 0;
}

static void send_capture(Player *player) {
    if (player->ready)
        CALL(player, "Capture",
             FIELDS(NAMED("wanted", "b", player->capture),
                    NAMED("source-draws-pointer", "b", player->source_draws_pointer)),
             NULL);
}

static void replace(Player *player) {
    player->can_check = false;
    player_host_drop(player->host, false);
    timer_set(&player->silence, usec_now() + SILENCE_TIMEOUT);
}

static void on_stall(void *data) {
    Player *player = data;
    if (player->rtp_socket < 0 && player->ready)
        return;
    player->has_stalled = true;
    player->callbacks->changed(player->data);
}

static void expect_sign_of_life(Player *player, Usec within) {
    player->has_stalled = false;
    timer_set(&player->stall, usec_now() + within);
}

static void send_start(Player *player) {
    if (!player->ready || player->rtp_socket < 0)
        return;
    bool continues = player->recording && recording_has_begun(player->recording);
    int copy = player->recording ? recording_socket(player->recording) : -1;
    CALL(player, "Start",
         FIELDS(NAMED("rtp", "h", player->rtp_socket), NAMED("rtcp", "h", player->rtcp_socket),
                NAMED("cursor", "h", player->cursor_socket), NAMED("source", "s", player->source),
                NAMED("sound", "b", player->config->audio_codecs != 0),
                NAMED("crashes", "u", MIN(player->crashes, player->deaths)),
                NAMED("released", "b", player->released),
                NAMED("late", "b", player->is_late || player->was_replaced),
                NAMED("copy", "h", copy), NAMED("copy-continues", "b", continues)),
         on_started);
    expect_sign_of_life(player, STALL_TIME);
}

static int on_pong(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    player->pinged_at = 0;
    timer_set(&player->ping, usec_now() + PING_INTERVAL);
    return 0;
}

/* The player has so long to answer, counted from the ping that is out already, if there is one. */
static void ping(Player *player, Usec timeout) {
    if (!player->pinged_at) {
        player->pinged_at = usec_now();
        sd_bus_call_method_async(player->bus, NULL, NULL, PLAYER_PATH, "org.freedesktop.DBus.Peer",
                                 "Ping", on_pong, player, "");
    }
    timer_set(&player->ping, player->pinged_at + timeout);
}

static void on_silence(void *data) {
    Player *player = data;
    log_warning("player: it has stopped answering");
    player_host_drop(player->host, true);
}

static void on_ping_timer(void *data) {
    Player *player = data;
    if (player->pinged_at)
        on_silence(player);
    else if (player->ready)
        ping(player, IDLE_SILENCE_TIMEOUT);
}

static int on_described(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    g_autoptr(GVariant) fields = player_read(reply);
    if (!capabilities_read(&player->capabilities, fields)) {
        player_host_drop(player->host, true);
        return 0;
    }
    bool is_new = !player->ready;
    player->ready = player->ever_ready = true;
    player->failed_starts = 0;
    if (is_new) {
        expect_sign_of_life(player, STALL_TIME);
        timer_set(&player->ping, usec_now() + PING_INTERVAL);
        player_channel_open(player->channel, player->bus);
        send_start(player);
        send_capture(player);
    }
    player->callbacks->described(player->data, &player->capabilities);
    return 0;
}

static GVariant *settings_for(const Player *player, const Config *config) {
    return player_settings(config, player_host_kind(player->host) == PLAYER_DESKTOP);
}

static void finish_check(Player *player, const Failure *refusal, bool is_verdict) {
    player->proposed = NULL;
    g_clear_pointer(&player->check_call, sd_bus_slot_unref);
    timer_set(&player->check_deadline, USEC_NEVER);
    player->on_checked(player->check_data, refusal, is_verdict);
}

/* Without an answer, the player's end decides the check. */
static int on_settings_checked(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Failure refusal = read_refusal(data, reply, NULL);
    if (!sd_bus_message_is_method_error(reply, NULL))
        finish_check(data, failure_if_any(&refusal), true);
    return 0;
}

static void send_check(Player *player) {
    if (!player->proposed || !player->can_check || player->check_call)
        return;
    g_autoptr(GVariant) settings = settings_for(player, player->proposed);
    player_call(player->bus, &player->check_call, "CheckSettings", settings, on_settings_checked,
                player);
}

static void on_check_deadline(void *data) {
    Player *player = data;
    if (player->check_call)
        finish_check(player, FAILURE(FAILURE_PLAYER_STOPPED, "does not answer"), true);
    else if (player->attaches && !player->bus)
        finish_check(player, FAILURE(FAILURE_NO_PLAYER), false);
    else
        finish_check(player, FAILURE(FAILURE_PLAYER_STARTING), false);
}

/* A player that cannot work as configured stays, idle, until the configuration changes. */
static int on_configured(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    Failure refusal = read_refusal(player, reply, NULL);
    if (sd_bus_message_is_method_error(reply, NULL))
        return 0;
    player->refusal = refusal;
    if (refusal.code && player->callbacks->failed_to_start(player->data, &refusal))
        return 0;
    if (refusal.code && !player->ever_ready && !player->attaches) {
        player->callbacks->unusable(player->data, &refusal);
        return 0;
    }
    player->can_check = true;
    send_check(player);
    if (refusal.code) {
        failure_log(LOG_ERR, &refusal);
        player->callbacks->changed(player->data);
    } else {
        CALL(player, "Describe", NULL, on_described);
    }
    return 0;
}

/* The player speaks first: sd-bus overlooks a call that arrives together with the handshake. */
static void on_hello(Player *player) {
    timer_set(&player->silence, USEC_NEVER);
    timer_set(&player->stall, usec_now() + STARTING_STALL_TIME);
    player->settings = settings_for(player, player->config);
    if (CALL(player, "Configure", player->settings, on_configured) < 0)
        player_host_drop(player->host, true);
}

static void on_statistics(Player *player, GVariant *fields) {
    const char *decoder = NULL;
    g_autoptr(GVariant) given = NULL;
    if (!READ_FIELDS(fields, NAMED("decoder", "s", &decoder), NAMED("figures", "@a{st}", &given)))
        return;
    GVariantBuilder builder = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a{st}"));
    for (size_t i = 0; i < MIN(g_variant_n_children(given), MAX_FIGURES); i++) {
        const char *name = NULL;
        uint64_t value = 0;
        g_variant_get_child(given, i, "{&st}", &name, &value);
        g_variant_builder_add(&builder, "{@st}", g_variant_new_take_string(text_clean(name, 40)),
                              value);
    }
    g_autoptr(GVariant) figures = g_variant_ref_sink(g_variant_builder_end(&builder));
    g_autofree char *clean_decoder = text_clean(decoder, 60);
    timer_set(&player->silence, usec_now() + SILENCE_TIMEOUT);
    expect_sign_of_life(player, STALL_TIME);
    player->callbacks->statistics(player->data, clean_decoder, figures);
}

static void on_input(Player *player, GVariant *fields) {
    InputEvent event = {0};
    const char *follower = NULL;
    if (!READ_FIELDS(fields, NAMED("type", "u", &event.type), NAMED("code", "u", &event.code),
                     NAMED("down", "b", &event.down), NAMED("character", "u", &event.character),
                     NAMED("x", "d", &event.x), NAMED("y", "d", &event.y),
                     NAMED("value", "d", &event.value), NAMED("stamp", "i", &event.stamp),
                     NAMED("span", "u", &event.span), NAMED("follower", "s", &follower)) ||
        event.type >= INPUT_TYPES)
        return;
    event.stamp = event.stamp < 0 ? UIBC_NO_STAMP : (uint16_t)event.stamp;
    g_autofree char *name = *follower ? text_clean(follower, 2 * MULTIROOM_MAX_NAME) : NULL;
    player->callbacks->input(player->data, &event, name);
}

static void on_seat(Player *player, GVariant *fields) {
    bool is_captured = false;
    bool released = false;
    if (!READ_FIELDS(fields, NAMED("devices", "u", &player->devices),
                     NAMED("captured", "b", &is_captured), NAMED("released", "b", &released)))
        return;
    /* A new player does not know yet that the chord has released the input devices. */
    player->released = player->ready ? released : player->released;
    player->callbacks->seat(player->data, player->devices, is_captured);
}

static void on_news_of_stream(Player *player, const char *member, GVariant *fields) {
    Failure failure;
    bool flag = false;
    if (text_is(member, "Statistics"))
        on_statistics(player, fields);
    else if (text_is(member, "IdrNeeded") && READ_FIELDS(fields, NAMED("needed", "b", &flag)))
        player->callbacks->idr_needed(player->data, flag);
    else if (text_is(member, "Problem") &&
             READ_FIELDS(fields, NAMED("failure", "F", &failure), NAMED("fatal", "b", &flag)) &&
             failure.code)
        player->callbacks->problem(player->data, &failure, flag);
    else if (text_is(member, "Dismissed"))
        player->callbacks->dismissed(player->data);
}

/* GStreamer looks for hardware only as it starts. */
static void replace_if_outdated(Player *player) {
    if (player->is_outdated && player->rtp_socket < 0 && !player->stopping)
        replace(player);
}

static int on_signal(sd_bus_message *signal, void *data, sd_bus_error *unused) {
    Player *player = data;
    const char *member = sd_bus_message_get_member(signal);
    g_autoptr(GVariant) fields = player_read(signal);
    if (!fields)
        return 0;
    if (text_is(member, "Input")) {
        on_input(player, fields);
    } else if (text_is(member, "Seat")) {
        on_seat(player, fields);
    } else if (text_is(member, "Hello") && !player->settings) {
        on_hello(player);
    } else if (text_is(member, "Changed")) {
        player_describe(player);
    } else if (text_is(member, "DecoderCame")) {
        player->is_outdated = true;
        replace_if_outdated(player);
    }
    player_channel_dispatch(player->channel, member, fields);
    if (player->rtp_socket >= 0 || player->stopping)
        on_news_of_stream(player, member, fields);
    return 0;
}

static void finish_stopping(void *data) {
    Player *player = data;
    timer_set(&player->silence, USEC_NEVER);
    if (player->stopping) {
        player->stopping = player->has_stalled = false;
        if (player->recording)
            recording_end_cast(player->recording, player->ready);
        player->callbacks->stopped(player->data);
        replace_if_outdated(player);
    }
}

static int on_stopped(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    finish_stopping(data);
    return 0;
}

static void on_came(void *data, sd_bus *bus) {
    Player *player = data;
    player->bus = bus;
    player->started = usec_now();
    timer_set(&player->silence, player->started + HELLO_TIMEOUT);
    if (player->proposed)
        timer_set(&player->check_deadline, player->check_until);
    if (sd_bus_match_signal(bus, NULL, NULL, PLAYER_PATH, PLAYER_INTERFACE, NULL, on_signal,
                            player) < 0)
        player_host_drop(player->host, true);
    player->callbacks->changed(player->data);
}

/* `how` is NULL for a player that was replaced on purpose, which counts as no death. */
static void on_went(void *data, const char *how) {
    Player *player = data;
    bool died_starting = how && player->settings && !player->ready && !player->refusal.code;
    bool died_checking = how && player->check_call;
    bool is_first_child = !player->ever_ready && !player->attaches;
    g_clear_pointer(&player->check_call, sd_bus_slot_unref);
    player->ready = player->can_check = player->is_outdated = false;
    player->bus = NULL;
    player->expected_until = usec_now() + RETURN_TIME;
    player->pinged_at = 0;
    timer_set(&player->ping, USEC_NEVER);
    player->refusal = (Failure){0};
    g_clear_pointer(&player->settings, g_variant_unref);
    player_channel_close(player->channel);
    player->failed_starts += died_starting;
    bool has_new_settings =
        died_starting && (is_first_child || player->failed_starts >= MIN_FAILED_STARTS) &&
        player->callbacks->failed_to_start(player->data, FAILURE(FAILURE_PLAYER_STOPPED, how));
    if (how && is_first_child && !has_new_settings) {
        player->callbacks->unusable(player->data, FAILURE(FAILURE_PLAYER_STOPPED, how));
        return;
    }

    Usec now = usec_now();
    player->crashes = !how ? 0 : now - player->started < HEALTHY_LIFE ? player->crashes + 1 : 1;
    player->deaths += how != NULL;
    player->was_replaced = true;
    Usec delay = player->crashes < MAX_CRASHES ? 0 : SECONDS(player->crashes - MAX_CRASHES + 1);
    player_host_start(player->host, now + MIN(delay, MAX_RESTART_DELAY));
    if (how)
        log_warning("player: mirasink-player %s; %s another", how,
                    player->attaches ? "waiting for" : "starting");

    player->callbacks->input(player->data,
                             &(InputEvent){.type = INPUT_RELEASE, .stamp = UIBC_NO_STAMP}, NULL);
    player->callbacks->seat(player->data, player->devices, false);
    if (died_checking)
        finish_check(player, FAILURE(FAILURE_PLAYER_STOPPED, how), true);
    finish_stopping(player);
    if (player->rtp_socket >= 0 && MIN(player->crashes, player->deaths) >= MAX_CRASHES)
        player->callbacks->problem(player->data, FAILURE(FAILURE_PLAYER_KEEPS_STOPPING, how), true);
}

/* The session ends, so that the next user at the screen does not see it. */
static void on_user_left(void *data) {
    Player *player = data;
    if (player->rtp_socket >= 0)
        player->callbacks->dismissed(player->data);
}

Player *player_new(const Config *config, bool attaches, const PlayerCallbacks *callbacks,
                   void *data) {
    static const PlayerHostCallbacks host_callbacks = {
        .came = on_came, .went = on_went, .user_left = on_user_left};
    Player *player = g_new(Player, 1);
    *player = (Player){.config = config,
                       .attaches = attaches,
                       .callbacks = callbacks,
                       .data = data,
                       .channel = player_channel_new(),
                       .rtp_socket = -1};
    timer_init(&player->stall, on_stall, player);
    timer_init(&player->silence, on_silence, player);
    timer_init(&player->ping, on_ping_timer, player);
    timer_init(&player->check_deadline, on_check_deadline, player);
    timer_init(&player->stopped, finish_stopping, player);
    player->host = player_host_new(!attaches, &host_callbacks, player);
    player_host_start(player->host, 0);
    return player;
}

void player_free(Player *player) {
    g_clear_pointer(&player->recording, recording_free);
    timer_deinit(&player->stall);
    sd_bus_slot_unref(player->check_call);
    player_host_free(player->host);
    timer_deinit(&player->check_deadline);
    timer_deinit(&player->silence);
    timer_deinit(&player->ping);
    timer_deinit(&player->stopped);
    capabilities_clear(&player->capabilities);
    player_channel_free(player->channel);
    g_clear_pointer(&player->settings, g_variant_unref);
    g_free(player->source);
    g_free(player);
}

PlayerHost *player_host(const Player *player) {
    return player->host;
}

PlayerChannel *player_channel(const Player *player) {
    return player->channel;
}

bool player_is_ready(const Player *player) {
    return player->ready;
}

bool player_has_stalled(const Player *player) {
    return player->has_stalled && !player_failure(player);
}

const Failure *player_failure(const Player *player) {
    static const Failure none_attached = {.code = FAILURE_NO_PLAYER, .stage = STAGE_PLAYER};
    return player->attaches && !player->bus ? &none_attached : failure_if_any(&player->refusal);
}

void player_check_config(Player *player, const Config *proposed, CheckCallback callback,
                         void *data) {
    player->proposed = proposed;
    player->on_checked = callback;
    player->check_data = data;
    player->check_until = usec_now() + CHECK_TIMEOUT;
    timer_set(&player->check_deadline,
              player->attaches && !player->bus ? player->expected_until : player->check_until);
    send_check(player);
}

static int on_reconfigured(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    bool needs_restart = false;
    if (read_refusal(data, reply, &needs_restart).code || needs_restart)
        replace(data);
    return 0;
}

void player_follow_config(Player *player) {
    g_autoptr(GVariant) settings = settings_for(player, player->config);
    if (player->refusal.code) {
        replace(player);
    } else if (player->settings && !g_variant_equal(settings, player->settings)) {
        g_variant_unref(player->settings);
        player->settings = g_steal_pointer(&settings);
        CALL(player, "Configure", player->settings, on_reconfigured);
    }
}

void player_describe(Player *player) {
    /* One that is starting will describe itself anyway. */
    if (!player->ready)
        return;
    ping(player, SILENCE_TIMEOUT);
    CALL(player, "Describe", NULL, on_described);
}

void player_start(Player *player, const Stream *stream) {
    g_free(player->source);
    player->source = address_format_host(stream->source);
    player->rtp_socket = stream->rtp_socket;
    player->rtcp_socket = stream->rtcp_socket;
    player->cursor_socket = stream->cursor_socket;
    player->is_late = stream->is_late;
    player->deaths = 0;
    player->was_replaced = false;
    player->released = false;
    send_start(player);
}

void player_move_stream(Player *player, int socket) {
    if (player->rtp_socket < 0)
        return;
    player->rtp_socket = socket;
    if (player->ready)
        CALL(player, "Receive", FIELDS(NAMED("socket", "h", socket)), NULL);
}

void player_show_banner(Player *player, GVariant *phrase) {
    g_autoptr(GVariant) fields = g_variant_ref_sink(FIELDS(NAMED("text", "@*", phrase)));
    if (player->ready)
        CALL(player, "Banner", fields, NULL);
}

bool player_input_is_released(const Player *player) {
    return player->released;
}

void player_capture(Player *player, bool wanted, bool source_draws_pointer) {
    if (wanted == player->capture && source_draws_pointer == player->source_draws_pointer)
        return;
    player->capture = wanted;
    player->source_draws_pointer = source_draws_pointer;
    send_capture(player);
}

void player_stop(Player *player) {
    bool playing = player->ready && player->rtp_socket >= 0;
    player->rtp_socket = -1;
    player->stopping = true;
    if (playing) {
        CALL(player, "Stop", NULL, on_stopped);
        timer_set(&player->silence, usec_now() + SILENCE_TIMEOUT);
    } else {
        timer_set(&player->stopped, 0);
    }
}

unsigned player_death_count(const Player *player) {
    return player->deaths;
}

bool player_was_replaced(const Player *player) {
    return player->was_replaced;
}

int player_relay(Player *player, Stage stage, int (*relay)(sd_bus *player, sd_bus_message *call),
                 sd_bus_message *call) {
    Failure starting = failure_at(stage, FAILURE(FAILURE_PLAYER_STARTING));
    return player->ready ? relay(player->bus, call)
                         : bus_reply_failure(call, BUS_ERROR_WRONG_STATE, &starting);
}

static void on_recording_done(void *data) {
    Player *player = data;
    g_clear_pointer(&player->recording, recording_free);
    player->callbacks->changed(player->data);
}

int player_record(Player *player, RecordingTerms terms, sd_bus_message *call) {
    bool is_playing = player->rtp_socket >= 0;
    if (!is_playing && !terms.is_armed)
        return sd_bus_reply_method_errorf(call, BUS_ERROR_NO_SESSION,
                                          "nothing is being cast; record --wait waits for a cast");
    if (player->recording && recording_is_read(player->recording))
        return bus_reply_failure(call, BUS_ERROR_BUSY, FAILURE(FAILURE_RECORDING_ALREADY));
    g_clear_pointer(&player->recording, recording_free);
    player->recording = recording_new(call, terms, on_recording_done, player);
    if (!player->recording)
        return -errno;
    if (is_playing && player->ready)
        CALL(player, "Record", FIELDS(NAMED("socket", "h", recording_socket(player->recording))),
             NULL);
    return 1;
}

Recording *player_recording(const Player *player) {
    return player->recording;
}
