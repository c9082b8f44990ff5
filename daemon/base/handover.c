/* Only what was running is stopped or paused, so only that is restored. */

#include "base/handover.h"

#include <signal.h>
#include <string.h>

#include "base/bus-client.h"
#include "base/log.h"
#include "base/text.h"
#include "base/usec.h"

#define SYSTEMD "org.freedesktop.systemd1"
#define SYSTEMD_PATH "/org/freedesktop/systemd1"
#define MPRIS "org.mpris.MediaPlayer2"
#define MPRIS_PATH "/org/mpris/MediaPlayer2"
#define USER_PREFIX "user:"
#define MAX_PLAYERS 32
#define EXIT_TIMEOUT SECONDS(3)

typedef struct {
    Handover *handover;
    char *name;
    BusClient *client;
    bool is_paused;
} MediaPlayer;

struct Handover {
    bool of_system, is_handed_over, pauses;
    sd_bus *bus;
    BusClient *systemd, *unit_queries; /* calls on the second are cancelled when a cast ends */
    BusClient *names;
    GPtrArray *units, *players;
    GPtrArray *restoring; /* units whose start polkit may still be holding up */
    unsigned unanswered;
    HandoverRecord *record; /* NULL while nothing is taken away */
    bool has_lost_calls;    /* so the record is still needed */
};

static void log_refusal(const sd_bus_error *error) {
    if (error)
        log_warning("handover: systemd refused (%s); check handover.units, and that polkit lets us "
                    "manage them",
                    error->message);
}

static void note_taken(Handover *handover, RestoreAction action, const char *name) {
    if (!handover->record)
        handover->record = handover_record_new(handover->of_system);
    handover_record_add(handover->record, action, name);
}

static void close_record(Handover *handover) {
    if (handover->record)
        handover_record_free(g_steal_pointer(&handover->record),
                             handover->unanswered == 0 && !handover->has_lost_calls);
    handover->has_lost_calls = false;
}

static void on_unit_done(void *data, GVariant *reply, const sd_bus_error *error) {
    Handover *handover = data;
    handover->has_lost_calls |= sd_bus_error_has_names(error, SD_BUS_ERROR_DISCONNECTED,
                                                       SD_BUS_ERROR_NO_REPLY, SD_BUS_ERROR_TIMEOUT);
    log_refusal(error);
    if (--handover->unanswered > 0)
        return;
    g_ptr_array_set_size(handover->restoring, 0);
    if (!handover->is_handed_over)
        close_record(handover);
}

/* Returns the method of systemd's manager, and sets its floating arguments. */
static const char *make_command(const char *unit, bool pauses, bool stops, GVariant **arguments) {
    /* The bus's policy keeps FreezeUnit for root, so a unit is paused with a signal. */
    *arguments = pauses ? g_variant_new("(ssi)", unit, "all", stops ? SIGSTOP : SIGCONT)
                        : g_variant_new("(ss)", unit, "replace");
    return pauses ? "KillUnit" : stops ? "StopUnit" : "StartUnit";
}

static void command_unit(Handover *handover, const char *unit, bool stops) {
    if (stops)
        note_taken(handover, handover->pauses ? RESTORE_CONTINUE : RESTORE_START, unit);
    GVariant *arguments = NULL;
    const char *method = make_command(unit, handover->pauses, stops, &arguments);
    handover->unanswered++;
    bus_client_call(handover->systemd, SYSTEMD_PATH, SYSTEMD ".Manager", method, arguments, NULL,
                    on_unit_done);
}

static void on_units(void *data, GVariant *reply, const sd_bus_error *error) {
    Handover *handover = data;
    g_autoptr(GVariantIter) units = NULL;
    const char *name = NULL;
    const char *state = NULL;
    const char *job = NULL;
    log_refusal(error);
    if (reply)
        g_variant_get(reply, "(a(ssssssouso))", &units);
    while (units && g_variant_iter_next(units, "(&sss&sssou&so)", &name, NULL, NULL, &state, NULL,
                                        NULL, NULL, NULL, &job, NULL)) {
        /* A unit that is starting is probably being restored after the previous cast. */
        if (text_is(state, "active") || text_is(state, "activating") ||
            text_is(state, "reloading") || text_is(job, "start") ||
            g_ptr_array_find_with_equal_func(handover->restoring, name, g_str_equal, NULL)) {
            g_ptr_array_add(handover->units, g_strdup(name));
            command_unit(handover, name, true);
        }
    }
}

static void on_playback_status(void *data, GVariant *reply, const sd_bus_error *error) {
    MediaPlayer *player = data;
    g_autoptr(GVariant) status = bus_unwrap(reply, "s");
    if (!status || !text_is(g_variant_get_string(status, NULL), "Playing"))
        return;
    player->is_paused = player->handover->pauses;
    if (player->is_paused)
        note_taken(player->handover, RESTORE_PLAY, player->name);
    bus_client_call(player->client, MPRIS_PATH, MPRIS ".Player",
                    player->is_paused ? "Pause" : "Stop", NULL, NULL, NULL);
}

static void on_names(void *data, GVariant *reply, const sd_bus_error *error) {
    Handover *handover = data;
    g_autofree const char **names = NULL;
    if (reply)
        g_variant_get(reply, "(^a&s)", &names);
    for (const char **name = names; name && *name && handover->players->len < MAX_PLAYERS; name++) {
        if (!g_str_has_prefix(*name, MPRIS "."))
            continue;
        MediaPlayer *player = g_new(MediaPlayer, 1);
        *player = (MediaPlayer){.handover = handover, .name = g_strdup(*name)};
        player->client = bus_client_new(handover->bus, player->name, player);
        g_ptr_array_add(handover->players, player);
        bus_client_get(player->client, MPRIS_PATH, MPRIS ".Player", "PlaybackStatus",
                       on_playback_status);
    }
}

static void resume_player(void *data) {
    MediaPlayer *player = data;
    if (player->is_paused)
        bus_client_call(player->client, MPRIS_PATH, MPRIS ".Player", "Play", NULL, NULL, NULL);
    bus_client_free(player->client);
    g_free(player->name);
    g_free(player);
}

/* Returns NULL after a warning. */
static sd_bus *connect_to(bool of_system, const char *consequence) {
    sd_bus *bus = NULL;
    int result = of_system ? sd_bus_open_system(&bus) : sd_bus_open_user(&bus);
    if (result < 0)
        log_warning("handover: there is no %s bus (%s), so nothing there %s",
                    of_system ? "system" : "session", g_strerror(-result), consequence);
    return bus;
}

/* The bus may have died and come back since it was last needed. */
static bool open_bus(Handover *handover) {
    if (handover->bus && (sd_bus_is_open(handover->bus) > 0 || handover->unanswered > 0))
        return true;
    g_clear_pointer(&handover->systemd, bus_client_free);
    sd_bus_close_unref(handover->bus);
    handover->bus = connect_to(handover->of_system, "gives way");
    if (!handover->bus)
        return false;
    bus_attach(handover->bus, NULL, NULL);
    handover->systemd = bus_client_new(handover->bus, SYSTEMD, handover);
    return true;
}

static void hand_over(Handover *handover, const char *list, bool players) {
    g_auto(GStrv) words = text_split(text_is(list, "none") ? "" : list, ",; \t");
    g_autoptr(GPtrArray) units = g_ptr_array_new();
    for (char **word = words; *word; word++)
        if (g_str_has_prefix(*word, USER_PREFIX) != handover->of_system)
            g_ptr_array_add(units, *word + (handover->of_system ? 0 : strlen(USER_PREFIX)));
    if ((units->len == 0 && !players) || !open_bus(handover))
        return;
    handover->unit_queries = bus_client_new(handover->bus, SYSTEMD, handover);
    handover->names = bus_client_new(handover->bus, BUS_BROKER, handover);
    if (units->len > 0)
        bus_client_call(handover->unit_queries, SYSTEMD_PATH, SYSTEMD ".Manager",
                        "ListUnitsByNames",
                        g_variant_new("(@as)", g_variant_new_strv((const char *const *)units->pdata,
                                                                  units->len)),
                        "(a(ssssssouso))", on_units);
    if (players)
        bus_client_call(handover->names, BUS_BROKER_PATH, BUS_BROKER, "ListNames", NULL, "(as)",
                        on_names);
}

static void restore(Handover *handover) {
    g_clear_pointer(&handover->unit_queries, bus_client_free);
    g_clear_pointer(&handover->names, bus_client_free);
    for (unsigned i = 0; i < handover->units->len; i++)
        command_unit(handover, handover->units->pdata[i], false);
    while (handover->units->len > 0)
        g_ptr_array_add(handover->restoring, g_ptr_array_steal_index(handover->units, 0));
    g_ptr_array_set_size(handover->players, 0);
    handover->is_handed_over = false;
    if (handover->unanswered == 0)
        close_record(handover);
}

Handover *handover_new(bool of_system) {
    Handover *handover = g_new(Handover, 1);
    *handover = (Handover){.of_system = of_system,
                           .units = g_ptr_array_new_with_free_func(g_free),
                           .restoring = g_ptr_array_new_with_free_func(g_free),
                           .players = g_ptr_array_new_with_free_func(resume_player)};
    handover_record_recover(of_system);
    return handover;
}

void handover_free(Handover *handover) {
    restore(handover);
    /* polkit refuses a call whose sender has left the bus, so wait for the answers. */
    Usec deadline = usec_now() + EXIT_TIMEOUT;
    while (handover->unanswered > 0 && bus_process_until(handover->bus, deadline) >= 0)
        continue;
    g_clear_pointer(&handover->systemd, bus_client_free);
    bus_flush_and_close(handover->bus);
    close_record(handover);
    g_ptr_array_unref(handover->units);
    g_ptr_array_unref(handover->restoring);
    g_ptr_array_unref(handover->players);
    g_free(handover);
}

void handover_follow(Handover *handover, HandoverMode mode, const char *units, bool players,
                     bool wanted) {

    if (wanted && !handover->is_handed_over) {
        handover->pauses = mode == HANDOVER_PAUSE;
        hand_over(handover, units, players);
    } else if (!wanted && handover->is_handed_over) {
        restore(handover);
    }
    handover->is_handed_over = wanted;
}

bool handover_restore_one(bool of_system, RestoreAction action, const char *name) {
    sd_bus *bus = connect_to(of_system, "comes back");
    if (!bus)
        return false;
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) reply = NULL;
    if (action != RESTORE_PLAY) {
        GVariant *arguments = NULL;
        const char *method = make_command(name, action == RESTORE_CONTINUE, false, &arguments);
        reply = bus_ask(bus, SYSTEMD, SYSTEMD_PATH, SYSTEMD ".Manager", method, arguments, &error);
    } else if (g_str_has_prefix(name, MPRIS ".") && bus_has_service(bus, name)) {
        /* Without the test, the call would start a media player that the user has closed. */
        reply = bus_ask(bus, name, MPRIS_PATH, MPRIS ".Player", "Play", NULL, &error);
    }
    if (reply)
        log_info("handover: %s is back", name);
    else if (error)
        log_warning("handover: %s does not come back: %s", name, error->message);
    bool has_reached_bus = sd_bus_is_ready(bus) > 0;
    sd_bus_close_unref(bus);
    return has_reached_bus;
}
