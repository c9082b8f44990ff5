/* Speaks to mirasink-player, and brings a new one up to date. The player handles a stranger's data,
 * so what it says is checked like a stranger's. */
#include <string.h>

#include "base/bus-variant.h"
#include "base/log.h"
#include "base/text.h"
#include "lib/uibc/packet.h"
#include "sink/player/player-private.h"
#include "sink/player/settings.h"

/* GStreamer's very first start examines every plug-in, which is slow on a small machine. */
#define HELLO_TIMEOUT SECONDS(90)
#define SILENCE_TIMEOUT SECONDS(10)
/* A player that has lived this long did not die of the same cause as the one before. */
#define HEALTHY_LIFE SECONDS(30)
#define MAX_CRASHES 5
#define MAX_RESTART_DELAY SECONDS(30)
#define MAX_FIGURES 64

/* The cause if the player refused a call. If it gave no answer, it is dead or about to be. */
static char *refusal(Player *player, sd_bus_message *reply) {
    const sd_bus_error *error = sd_bus_message_get_error(reply);
    if (sd_bus_error_has_name(error, BUS_ERROR_FAILED))
        return text_clean(error->message ? error->message : "", MAX_TEXT);
    if (error)
        player_host_drop(player->host, true);
    return NULL;
}

static int on_started(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    g_autofree char *cause = refusal(player, reply);
    if (player->rtp_socket < 0)
        return 0;
    if (cause)
        player->callbacks->problem(player->data, cause, true);
    else if (player->restarts > 0 || player->is_late)
        player->callbacks->idr_needed(player->data, true);
    return 0;
}

static void send_capture(Player *player) {
    if (player->ready)
        CALL(player, "Capture", NULL, "bb", player->capture, player->source_draws_pointer);
}

static bool call_with(Player *player, const char *method, GVariant *arguments,
                      sd_bus_message_handler_t callback) {
    g_autoptr(sd_bus_message) call = NULL;
    return sd_bus_message_new_method_call(player->bus, &call, NULL, PLAYER_PATH, PLAYER_INTERFACE,
                                          method) >= 0 &&
           bus_append_arguments(call, arguments) >= 0 &&
           sd_bus_call_async(player->bus, NULL, call, callback, player, 0) >= 0;
}

static void send_start(Player *player) {
    if (!player->ready || player->rtp_socket < 0)
        return;
    CALL(player, "Start", on_started, "hhsbubbb", player->rtp_socket, player->rtcp_socket,
         player->source, player->config->audio_codecs != 0, MIN(player->crashes, player->restarts),
         player->released, player->is_late, player->may_be_h265);
    if (player->cursor_socket >= 0)
        CALL(player, "Cursor", NULL, "h", player->cursor_socket);
    player_send_recording(player);
}

static int on_described(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    if (sd_bus_message_is_method_error(reply, NULL) ||
        !capabilities_read(&player->capabilities, reply)) {
        player_host_drop(player->host, true);
        return 0;
    }
    bool is_new = !player->ready;
    player->ready = player->ever_ready = true;
    if (is_new) {
        player_send_orders(player);
        send_start(player);
        send_capture(player);
    }
    player->callbacks->described(player->data, &player->capabilities);
    return 0;
}

/* A player that cannot work as configured stays, idle, until the configuration changes. */
static int on_configured(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    Player *player = data;
    g_autofree char *cause = refusal(player, reply);
    if (cause && !player->ever_ready && !player->attaches) {
        player->callbacks->unusable(player->data, cause);
    } else if (cause) {
        player->trouble = g_strconcat("player: ", cause, NULL);
        log_error("%s", player->trouble);
        player->callbacks->changed(player->data);
    } else {
        CALL(player, "Describe", on_described, "");
    }
    return 0;
}

static GVariant *settings_for(const Player *player, const Config *config) {
    return player_settings(config, player_host_kind(player->host) == PLAYER_DESKTOP);
}

static void give_verdict(Player *player, const char *objection) {
    VerdictCallback callback = player->on_verdict;
    player->on_verdict = NULL;
    if (callback)
        callback(player->verdict_data, objection);
}

/* The player speaks first: sd-bus overlooks a call that arrives together with the handshake. */
static void on_hello(Player *player) {
    timer_set(&player->silence, USEC_NEVER);
    player->settings = settings_for(player, player->config);
    call_with(player, "Configure", player->settings, on_configured);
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
    const char *follower = NULL;
    unsigned type = 0;
    int down = 0;
    if (sd_bus_message_read(signal, INPUT_EVENT_SIGNATURE "s", &type, &event.code, &down,
                            &event.character, &event.x, &event.y, &event.value, &event.stamp,
                            &follower) <= 0 ||
        type >= INPUT_TYPES)
        return;
    event.type = (InputType)type;
    event.down = down;
    event.stamp = event.stamp < 0 ? UIBC_NO_STAMP : (uint16_t)event.stamp;
    g_autofree char *name = *follower ? text_clean(follower, 2 * MULTIROOM_MAX_NAME) : NULL;
    player->callbacks->input(player->data, &event, name);
}

static int on_signal(sd_bus_message *signal, void *data, sd_bus_error *unused) {
    Player *player = data;
    const char *member = sd_bus_message_get_member(signal);
    const char *text = NULL;
    int flag = 0;
    int released = 0;
    if (strcmp(member, "Input") == 0)
        on_input(player, signal);
    if (strcmp(member, "Seat") == 0 &&
        sd_bus_message_read(signal, "ubb", &player->devices, &flag, &released) > 0) {
        /* A new player has yet to be told. */
        player->released = player->ready ? released : player->released;
        player->callbacks->seat(player->data, player->devices, flag);
    }
    if (strcmp(member, "Hello") == 0 && !player->settings)
        on_hello(player);

    if (strcmp(member, "DisplayFound") == 0)
        player_describe(player);
    player_call_listeners(player, signal);
    if (player->rtp_socket < 0 && !player->stopping)
        return 0;
    if (strcmp(member, "Statistics") == 0) {
        on_statistics(player, signal);
    } else if (strcmp(member, "KeyFrameNeeded") == 0 &&
               sd_bus_message_read(signal, "b", &flag) > 0) {
        player->callbacks->idr_needed(player->data, flag);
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
    player_host_drop(player->host, true);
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

static void on_came(void *data, sd_bus *bus) {
    Player *player = data;
    player->bus = bus;
    player->started = usec_now();
    timer_set(&player->silence, player->started + HELLO_TIMEOUT);
    if (sd_bus_match_signal(bus, NULL, NULL, PLAYER_PATH, PLAYER_INTERFACE, NULL, on_signal,
                            player) < 0)
        player_host_drop(player->host, true);
    player->callbacks->changed(player->data);
}

static void on_went(void *data, const char *how) {
    Player *player = data;
    player->ready = false;
    player->bus = NULL;
    g_clear_pointer(&player->settings, g_variant_unref);
    g_clear_pointer(&player->trouble, g_free);
    g_autofree char *cause =
        g_strdup_printf("player: mirasink-player %s", how ? how : "was replaced");
    if (how && !player->ever_ready && !player->attaches) {
        player->callbacks->unusable(player->data, cause);
        return;
    }

    Usec now = usec_now();
    player->crashes = how && now - player->started < HEALTHY_LIFE ? player->crashes + 1 : 1;
    player->restarts++;
    Usec delay = player->crashes < MAX_CRASHES ? 0 : SECONDS(player->crashes - MAX_CRASHES + 1);
    player_host_start(player->host, now + MIN(delay, MAX_RESTART_DELAY));
    if (how)
        log_warning("%s; %s another", cause, player->attaches ? "waiting for" : "starting");

    player->callbacks->input(player->data, &(InputEvent){INPUT_RELEASE, .stamp = UIBC_NO_STAMP},
                             NULL);
    player->callbacks->seat(player->data, player->devices, false);
    player_call_listeners(player, NULL);
    give_verdict(player, NULL);
    finish_stopping(player);
    if (player->rtp_socket >= 0 && MIN(player->crashes, player->restarts) >= MAX_CRASHES) {
        g_autofree char *text = g_strdup_printf(
            "%s, again and again; see the log, and try video.decoder=software", cause);
        player->callbacks->problem(player->data, text, true);
    }
}

/* What was cast for one user is not for the next. */
static void on_user_left(void *data) {
    Player *player = data;
    if (player->rtp_socket >= 0)
        player->callbacks->dismissed(player->data);
}

Player *player_new(const Config *config, bool attaches, const PlayerCallbacks *callbacks,
                   void *data) {
    static const PlayerHostCallbacks host_callbacks = {on_came, on_went, on_user_left};
    Player *player = g_new(Player, 1);
    *player = (Player){config, attaches, callbacks, data, .rtp_socket = -1, .recording = -1};
    player->orders = g_array_new(FALSE, TRUE, sizeof(Order));
    player->listeners = g_array_new(FALSE, TRUE, sizeof(Listener));
    timer_init(&player->silence, on_silence, player);
    timer_init(&player->stopped, finish_stopping, player);
    player->host = player_host_new(!attaches, &host_callbacks, player);
    player_host_start(player->host, 0);
    return player;
}

void player_free(Player *player) {
    player_host_free(player->host);
    timer_deinit(&player->silence);
    timer_deinit(&player->stopped);
    capabilities_clear(&player->capabilities);
    for (unsigned i = 0; i < player->orders->len; i++)
        g_variant_unref(g_array_index(player->orders, Order, i).arguments);
    g_array_unref(player->orders);
    g_array_unref(player->listeners);
    g_clear_pointer(&player->settings, g_variant_unref);
    fd_close(&player->recording);
    g_free(player->trouble);
    g_free(player->source);
    g_free(player);
}

PlayerHost *player_host(const Player *player) {
    return player->host;
}

bool player_is_ready(const Player *player) {
    return player->ready;
}

const char *player_trouble(const Player *player) {
    if (player->attaches && !player->bus)
        return "player: none is attached; log in to the desktop, or run: systemctl start "
               "mirasink-console";
    return player->trouble;
}

static int on_judged(sd_bus_message *reply, void *data, sd_bus_error *unused) {
    g_autofree char *objection = refusal(data, reply);
    give_verdict(data, objection);
    return 0;
}

void player_judge(Player *player, const Config *proposed, VerdictCallback callback, void *data) {
    g_autoptr(GVariant) settings = settings_for(player, proposed);
    player->on_verdict = callback;
    player->verdict_data = data;
    if (!player->settings || g_variant_equal(settings, player->settings) ||
        !call_with(player, "Judge", settings, on_judged))
        give_verdict(player, NULL);
}

void player_follow_config(Player *player) {
    g_autoptr(GVariant) settings = settings_for(player, player->config);
    if (player->trouble || (player->settings && !g_variant_equal(settings, player->settings))) {
        player_host_drop(player->host, false);
        timer_set(&player->silence, usec_now() + SILENCE_TIMEOUT);
    }
}

void player_describe(Player *player) {
    /* One that is starting will describe itself anyway. */
    if (player->ready)
        CALL(player, "Describe", on_described, "");
}

void player_start(Player *player, const Stream *stream) {
    g_free(player->source);
    player->source = address_format_host(stream->source);
    player->rtp_socket = stream->rtp_socket;
    player->rtcp_socket = stream->rtcp_socket;
    player->cursor_socket = stream->cursor_socket;
    player->is_late = stream->is_late;
    player->may_be_h265 = stream->may_be_h265;
    player->restarts = 0;
    player->released = false;
    send_start(player);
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
    fd_close(&player->recording);
    if (playing) {
        CALL(player, "Stop", on_stopped, "");
        timer_set(&player->silence, usec_now() + SILENCE_TIMEOUT);
    } else {
        timer_set(&player->stopped, 0);
    }
}

unsigned player_restart_count(const Player *player) {
    return player->restarts;
}
