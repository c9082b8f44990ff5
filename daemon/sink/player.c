/* Supervises mirasink-player and speaks to it. The player handles a stranger's data, so what it
 * says is checked like a stranger's. */
#include "sink/player.h"

#include <errno.h>
#include <string.h>
#include <systemd/sd-id128.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/child.h"
#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "wfd/uibc-packet.h"

/* GStreamer's very first start examines every plug-in, which is slow on a small machine. */
#define CALL_TIMEOUT SECONDS(90)
#define SILENCE_TIMEOUT SECONDS(10)
#define EXIT_PATIENCE SECONDS(3)
/* A player that has lived this long did not die of the same cause as the one before. */
#define HEALTHY_LIFE SECONDS(30)
#define MAX_CRASHES 5
#define MAX_RESTART_DELAY SECONDS(30)
#define MAX_FIGURES 64
#define MAX_TEXT 600

struct Player {
    const Config *config;
    const PlayerCallbacks *callbacks;
    void *data;

    Child child;
    sd_bus *bus;
    bool ready, ever_ready;
    Usec started;
    unsigned crashes; /* in quick succession */
    Timer restart, silence, stopped;
    Capabilities capabilities;

    int rtp_socket; /* -1 while nothing should play */
    char *source;
    bool stopping;
    unsigned restarts;
    LatencyMode latency;
    double volume;
    bool mute;
    bool capture, source_draws_pointer;
    unsigned devices;

    GVariant *notice;
    void (*on_answer)(void *data, unsigned serial, bool accept);
    void *answer_data;
};

/* A failure to send shows as the player's exit or silence, so the result is not needed. */
#define CALL(player, method, callback, ...) \
    sd_bus_call_method_async((player)->bus, NULL, NULL, PLAYER_PATH, PLAYER_INTERFACE, method, \
                             callback, player, __VA_ARGS__)

/* The cause if the player refused a call. If it gave no answer, it is dead or about to be. */
static char *refusal(Player *player, sd_bus_message *reply) {
    const sd_bus_error *error = sd_bus_message_get_error(reply);
    if (sd_bus_error_has_name(error, BUS_ERROR_FAILED))
        return text_clean(error->message ? error->message : "", MAX_TEXT);
    if (error)
        child_kill(&player->child);
    return NULL;
}

static int on_started(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    g_autofree char *cause = refusal(player, reply);
    if (player->rtp_socket < 0)
        return 0;
    if (cause)
        player->callbacks->problem(player->data, cause, true);
    else if (player->restarts > 0)
        player->callbacks->key_frame_needed(player->data, true);
    return 0;
}

static void send_adjustments(Player *player) {
    if (player->ready && player->rtp_socket >= 0)
        CALL(player, "Adjust", NULL, "sdb", latency_mode_name(player->latency), player->volume,
             player->mute);
}

static void send_capture(Player *player) {
    if (player->ready)
        CALL(player, "Capture", NULL, "bb", player->capture, player->source_draws_pointer);
}

static void send_notice(Player *player) {
    g_autoptr(sd_bus_message) call = NULL;
    if (player->ready && player->notice &&
        sd_bus_message_new_method_call(player->bus, &call, NULL, PLAYER_PATH, PLAYER_INTERFACE,
                                       "Show") >= 0 &&
        bus_append_arguments(call, player->notice) >= 0)
        sd_bus_send(NULL, call, NULL);
}

static void send_start(Player *player) {
    if (!player->ready || player->rtp_socket < 0)
        return;
    CALL(player, "Start", on_started, "hsbu", player->rtp_socket, player->source,
         player->config->audio_codecs != 0, MIN(player->crashes, player->restarts));
    send_adjustments(player);
}

static int on_described(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    if (sd_bus_message_is_method_error(reply, NULL) ||
        !capabilities_read(&player->capabilities, reply)) {
        child_kill(&player->child);
        return 0;
    }
    bool is_new = !player->ready;
    player->ready = player->ever_ready = true;
    if (is_new) {
        send_notice(player);
        send_start(player);
        send_capture(player);
    }
    player->callbacks->described(player->data, &player->capabilities);
    return 0;
}

static int on_configured(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    g_autofree char *cause = refusal(player, reply);
    if (cause && !player->ever_ready) {
        player->callbacks->unusable(player->data, cause);
    } else if (cause) {
        log_error("player: %s", cause);
        child_kill(&player->child);
    } else {
        CALL(player, "Describe", on_described, "");
    }
    return 0;
}

/* The player speaks first: sd-bus overlooks a call that arrives together with the handshake. */
static void on_hello(Player *player) {
    const Config *config = player->config;
    timer_set(&player->silence, USEC_NEVER);
    CALL(player, "Configure", on_configured, "sssssbus", config->name, config->log_level,
         config->video_decoder, config->video_sink, config->audio_sink, config->fullscreen,
         config->rotation, config->chord);
}

static void on_statistics(Player *player, sd_bus_message *signal) {
    const char *decoder = NULL;
    const char *name = NULL;
    uint64_t value = 0;
    if (sd_bus_message_read(signal, "s", &decoder) < 0 ||
        sd_bus_message_enter_container(signal, 'a', "{st}") < 0)
        return;
    GVariantBuilder builder = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a{st}"));
    for (int i = 0; i < MAX_FIGURES && sd_bus_message_read(signal, "{st}", &name, &value) > 0; i++)
        g_variant_builder_add(&builder, "{@st}", g_variant_new_take_string(text_clean(name, 40)),
                              value);
    g_autoptr(GVariant) figures = g_variant_ref_sink(g_variant_builder_end(&builder));
    g_autofree char *clean_decoder = text_clean(decoder, 60);
    timer_set(&player->silence, usec_now() + SILENCE_TIMEOUT);
    player->callbacks->statistics(player->data, clean_decoder, figures);
}

static void on_input(Player *player, sd_bus_message *signal) {
    InputEvent event = {0};
    unsigned type = 0;
    int down = 0;
    if (sd_bus_message_read(signal, INPUT_EVENT_SIGNATURE, &type, &event.code, &down,
                            &event.character, &event.x, &event.y, &event.value,
                            &event.stamp) <= 0 ||
        type >= INPUT_TYPES)
        return;
    event.type = (InputType)type;
    event.down = down;
    event.stamp = event.stamp < 0 ? UIBC_NO_STAMP : (uint16_t)event.stamp;
    player->callbacks->input(player->data, &event);
}

static int on_signal(sd_bus_message *signal, void *data, sd_bus_error *unused) {
    Player *player = data;
    const char *member = sd_bus_message_get_member(signal);
    const char *text = NULL;
    int flag = 0;
    if (strcmp(member, "Input") == 0)
        on_input(player, signal);
    if (strcmp(member, "Seat") == 0 &&
        sd_bus_message_read(signal, "ub", &player->devices, &flag) > 0)
        player->callbacks->seat(player->data, player->devices, flag);
    if (strcmp(member, "Hello") == 0 && !player->ready)
        on_hello(player);
    unsigned serial = 0;
    if (strcmp(member, "DisplayFound") == 0)
        player_describe(player);
    if (strcmp(member, "Answered") == 0 && player->on_answer &&
        sd_bus_message_read(signal, "ub", &serial, &flag) > 0)
        player->on_answer(player->answer_data, serial, flag);
    if (player->rtp_socket < 0 && !player->stopping)
        return 0;
    if (strcmp(member, "Statistics") == 0) {
        on_statistics(player, signal);
    } else if (strcmp(member, "KeyFrameNeeded") == 0 &&
               sd_bus_message_read(signal, "b", &flag) > 0) {
        player->callbacks->key_frame_needed(player->data, flag);
    } else if (strcmp(member, "Problem") == 0 &&
               sd_bus_message_read(signal, "sb", &text, &flag) > 0) {
        g_autofree char *clean = text_clean(text, MAX_TEXT);
        player->callbacks->problem(player->data, clean, flag);
    } else if (strcmp(member, "Dismissed") == 0) {
        player->callbacks->dismissed(player->data);
    }
    return 0;
}

static void on_silence(void *data) {
    Player *player = data;
    log_warning("player: it has stopped answering");
    child_kill(&player->child);
}

static void finish_stopping(void *data) {
    Player *player = data;
    timer_set(&player->silence, USEC_NEVER);
    if (player->stopping) {
        player->stopping = false;
        player->callbacks->stopped(player->data);
    }
}

static int on_stopped(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    finish_stopping(data);
    return 0;
}

static void on_death(void *data, const char *how) {
    Player *player = data;
    player->ready = false;
    g_clear_pointer(&player->bus, sd_bus_close_unref);
    g_autofree char *cause = g_strdup_printf("player: mirasink-player %s", how);
    if (!player->ever_ready) {
        player->callbacks->unusable(player->data, cause);
        return;
    }

    player->callbacks->input(player->data, &(InputEvent){INPUT_RELEASE, .stamp = UIBC_NO_STAMP});
    player->callbacks->seat(player->data, player->devices, false);
    Usec now = usec_now();
    player->crashes = now - player->started < HEALTHY_LIFE ? player->crashes + 1 : 1;
    player->restarts++;
    Usec delay = player->crashes < MAX_CRASHES ? 0 : SECONDS(player->crashes - MAX_CRASHES + 1);
    timer_set(&player->restart, now + MIN(delay, MAX_RESTART_DELAY));
    log_warning("%s; starting another", cause);

    finish_stopping(player);
    if (player->rtp_socket >= 0 && MIN(player->crashes, player->restarts) >= MAX_CRASHES) {
        g_autofree char *text = g_strdup_printf(
            "%s, again and again; see the log, and try video.decoder=software", cause);
        player->callbacks->problem(player->data, text, true);
    }
}

static int open_bus(Player *player, OwnedFd *fd) {
    sd_id128_t id = SD_ID128_NULL;
    sd_id128_randomize(&id);
    int result = sd_bus_new(&player->bus);
    if (result >= 0)
        result = sd_bus_set_fd(player->bus, *fd, *fd);
    if (result < 0)
        return result;
    *fd = -1;
    sd_bus_set_server(player->bus, true, id);
    sd_bus_set_method_call_timeout(player->bus, CALL_TIMEOUT);
    result = sd_bus_start(player->bus);
    if (result >= 0)
        result = sd_bus_match_signal(player->bus, NULL, NULL, PLAYER_PATH, PLAYER_INTERFACE, NULL,
                                     on_signal, player);
    return result < 0 ? result : sd_bus_attach_event(player->bus, NULL, SD_EVENT_PRIORITY_NORMAL);
}

/* The programs are installed side by side, wherever that is. */
static char *find_program(void) {
    g_autofree char *self = g_file_read_link("/proc/self/exe", NULL);
    g_autofree char *folder = g_path_get_dirname(self ? self : ".");
    return g_build_filename(folder, "mirasink-player", NULL);
}

static bool spawn(Player *player, GError **error) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0)
        return error_set(error, "%s", g_strerror(errno));
    g_auto(OwnedFd) ours = pair[0];
    g_auto(OwnedFd) theirs = pair[1];
    int result = open_bus(player, &ours);
    if (result < 0)
        return error_set(error, "%s", g_strerror(-result));

    g_autofree char *program = find_program();
    const char *argv[] = {program, "--bus-fd=3", NULL};
    return child_start(&player->child, &(ChildSetup){argv, theirs, -1}, on_death, player, error);
}

static void start_process(void *data) {
    Player *player = data;
    g_autoptr(GError) error = NULL;
    player->started = usec_now();
    if (spawn(player, &error)) {
        timer_set(&player->silence, player->started + CALL_TIMEOUT);
    } else {
        g_autofree char *how = g_strdup_printf("could not be started (%s)", error->message);
        on_death(player, how);
    }
}

Player *player_new(const Config *config, const PlayerCallbacks *callbacks, void *data) {
    Player *player = g_new(Player, 1);
    *player = (Player){.config = config, .callbacks = callbacks, .data = data, .rtp_socket = -1};
    timer_init(&player->restart, start_process, player);
    timer_init(&player->silence, on_silence, player);
    timer_init(&player->stopped, finish_stopping, player);
    timer_set(&player->restart, 0);
    return player;
}

void player_free(Player *player) {
    g_clear_pointer(&player->bus, sd_bus_close_unref);
    child_finish(&player->child, EXIT_PATIENCE);
    timer_deinit(&player->restart);
    timer_deinit(&player->silence);
    timer_deinit(&player->stopped);
    capabilities_clear(&player->capabilities);
    g_clear_pointer(&player->notice, g_variant_unref);
    g_free(player->source);
    g_free(player);
}

void player_describe(Player *player) {
    /* One that is starting will describe itself anyway. */
    if (player->ready)
        CALL(player, "Describe", on_described, "");
}

void player_start(Player *player, int rtp_socket, const Address *source) {
    g_free(player->source);
    player->source = address_format_host(source);
    player->rtp_socket = rtp_socket;
    player->restarts = 0;
    send_start(player);
}

void player_adjust(Player *player, LatencyMode latency, double volume, bool mute) {
    if (latency == player->latency && volume == player->volume && mute == player->mute)
        return;
    player->latency = latency;
    player->volume = volume;
    player->mute = mute;
    send_adjustments(player);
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
        CALL(player, "Stop", on_stopped, "");
        timer_set(&player->silence, usec_now() + SILENCE_TIMEOUT);
    } else {
        timer_set(&player->stopped, 0);
    }
}

void player_show(Player *player, GVariant *notice) {
    g_autoptr(GVariant) before = player->notice;
    player->notice = g_variant_ref_sink(notice);
    if (!before || !g_variant_equal(before, notice))
        send_notice(player);
}

void player_set_answer_callback(Player *player,
                                void (*callback)(void *data, unsigned serial, bool accept),
                                void *data) {
    player->on_answer = callback;
    player->answer_data = data;
}

unsigned player_restart_count(const Player *player) {
    return player->restarts;
}

static int on_snapshot(sd_bus_message *answer, void *call, sd_bus_error *unused) {
    const sd_bus_error *error = sd_bus_message_get_error(answer);
    if (error) {
        g_autofree char *text = text_clean(error->message ? error->message : "", MAX_TEXT);
        sd_bus_reply_method_errorf(call, error->name, "%s", text);
        return 0;
    }
    g_autoptr(sd_bus_message) reply = NULL;
    if (sd_bus_message_has_signature(answer, "ay") &&
        sd_bus_message_new_method_return(call, &reply) >= 0) {
        const void *png = NULL;
        size_t size = 0;
        if (sd_bus_message_read_array(answer, 'y', &png, &size) >= 0 &&
            sd_bus_message_append_array(reply, 'y', png, size) >= 0 &&
            sd_bus_send(NULL, reply, NULL) >= 0)
            return 0;
    }
    sd_bus_reply_method_errorf(call, BUS_ERROR_FAILED, "snapshot: the picture cannot be passed on");
    return 0;
}

int player_snapshot(Player *player, sd_bus_message *call, sd_bus_error *error) {
    if (!player->ready)
        return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE, "snapshot: the player is starting");
    sd_bus_slot *slot = NULL;
    int result = sd_bus_call_method_async(player->bus, &slot, NULL, PLAYER_PATH, PLAYER_INTERFACE,
                                          "Snapshot", on_snapshot, call, "");
    if (result < 0)
        return result;
    sd_bus_message_ref(call);
    sd_bus_slot_set_destroy_callback(slot, bus_message_release);
    sd_bus_slot_set_floating(slot, true);
    sd_bus_slot_unref(slot);
    return 1;
}
