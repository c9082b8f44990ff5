#include "sink/session/multiroom.h"

#include <errno.h>
#include <string.h>

#include "base/bus-names.h"
#include "base/log.h"
#include "base/text.h"
#include "lib/multiroom/channels.h"
#include "link/net/lookup.h"
#include "link/net/mdns.h"
#include "sink/session/leader-search.h"

/* For a port that is taken, and a leader whose name may come to have another address. */
#define RETRY_INTERVAL SECONDS(10)
#define BUFFER_SIZE (4 << 20)

struct SinkMultiroom {
    PlayerChannel *player;
    const Config *config;
    LoopCallback changed;
    void *data;
    GVariant *terms; /* all that it was started with */
    Lookup *lookup;
    LeaderSearch *search;
    Mdns *mdns; /* while it listens for followers */
    char *listed_name;
    Timer retry;
    OwnedFd socket;
    Failure problem;

    gboolean is_linked, is_playing;
    int common_delay;
    unsigned devices, missing_channels;
    Abilities followers;
    GVariant *members;
};

static GVariant *setup_for(const Config *config) {
    return g_variant_new("(" MULTIROOM_SETUP_TYPE ")", config->multiroom_role,
                         config->multiroom_timing, config->multiroom_plays,
                         config->multiroom_offset_ms, config->multiroom_margin_ms,
                         config->multiroom_input,
                         config->multiroom_role != MULTIROOM_FOLLOWER || config->audio_codecs,
                         config->multiroom_channels, config->multiroom_key);
}

/* A leader without Avahi is still found by its address, so that is no problem to report. */
static void list_leader(SinkMultiroom *multiroom) {
    const Config *config = multiroom->config;
    const char *name =
        config->multiroom_role == MULTIROOM_LEADER && multiroom->socket >= 0 ? config->name : NULL;
    if (g_strcmp0(name, multiroom->listed_name) == 0)
        return;
    g_clear_pointer(&multiroom->mdns, mdns_free);
    g_free(multiroom->listed_name);
    multiroom->listed_name = g_strdup(name);
    if (name)
        multiroom->mdns =
            mdns_new(&(MdnsService){name, LEADER_SERVICE, (uint16_t)config->multiroom_port},
                     multiroom->changed, multiroom->data);
}

static void set_socket(SinkMultiroom *multiroom, OwnedFd socket) {
    g_auto(OwnedFd) before = multiroom->socket;
    multiroom->socket = socket;
    if (before >= 0 || socket >= 0)
        player_pass_socket(multiroom->player, "Multiroom", setup_for(multiroom->config), socket);
    list_leader(multiroom);
}

static void set_problem(SinkMultiroom *multiroom, const Failure *failure) {
    if (failure_set(&multiroom->problem, failure) && failure)
        failure_log(LOG_WARNING, failure);
}

/* A follower that has died must not fill the buffer that all the others are sent through. */
static OwnedFd open_socket(int family) {
    OwnedFd fd = socket(family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const int options[][2] = {{SO_RCVBUFFORCE, SO_RCVBUF}, {SO_SNDBUFFORCE, SO_SNDBUF}};
    for (size_t i = 0; fd >= 0 && i < G_N_ELEMENTS(options); i++)
        if (setsockopt(fd, SOL_SOCKET, options[i][0], &(int){BUFFER_SIZE}, sizeof(int)) < 0)
            setsockopt(fd, SOL_SOCKET, options[i][1], &(int){BUFFER_SIZE}, sizeof(int));
    if (fd >= 0)
        setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, &(int){1}, sizeof(int));
    return fd;
}

static void listen_for_followers(SinkMultiroom *multiroom) {
    Address local = {.any.sa_family = AF_INET6};
    g_auto(OwnedFd) fd = open_socket(AF_INET6);
    if (fd >= 0)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
    else
        fd = open_socket(local.any.sa_family = AF_INET);
    address_set_port(&local, (uint16_t)multiroom->config->multiroom_port);
    if (fd < 0 || bind(fd, &local.any, address_size(&local)) < 0) {
        const char *cause = g_strerror(errno);
        set_problem(multiroom, FAILURE(FAILURE_LEADER_PORT_TAKEN,
                                       FAILURE_NUMBER(multiroom->config->multiroom_port), cause));
        return;
    }
    set_problem(multiroom, NULL);
    set_socket(multiroom, g_steal_fd(&fd));
}

/* The socket is new each time, since our own address may have changed as well. */
static void on_found(void *data, const Address *leader, const char *cause) {
    SinkMultiroom *multiroom = data;
    g_auto(OwnedFd) fd = leader ? open_socket(leader->any.sa_family) : -1;
    bool is_open = fd >= 0 && connect(fd, &leader->any, address_size(leader)) == 0;
    if (!is_open && !multiroom->is_linked)
        set_problem(multiroom,
                    FAILURE(FAILURE_LEADER_UNREACHABLE, leader ? g_strerror(errno) : cause));
    if (is_open && !multiroom->is_linked) {
        set_problem(multiroom, multiroom->socket < 0 ? NULL : FAILURE(FAILURE_LEADER_SILENT));
        set_socket(multiroom, g_steal_fd(&fd));
    }
    g_clear_pointer(&multiroom->lookup, lookup_free);
    multiroom->changed(multiroom->data);
}

static void on_listed(void *data, const Address *leader, const Failure *failure) {
    SinkMultiroom *multiroom = data;
    if (leader) {
        on_found(multiroom, leader, NULL);
    } else {
        set_problem(multiroom, failure);
        multiroom->changed(multiroom->data);
    }
}

static void reach_out(void *data) {
    SinkMultiroom *multiroom = data;
    const Config *config = multiroom->config;
    if (config->multiroom_role == MULTIROOM_LEADER)
        listen_for_followers(multiroom);
    else if (!*config->multiroom_leader && !multiroom->search)
        multiroom->search = leader_search_new(on_listed, multiroom);
    else if (*config->multiroom_leader && !multiroom->lookup)
        multiroom->lookup = lookup_new(config->multiroom_leader, (uint16_t)config->multiroom_port,
                                       on_found, multiroom);
    bool is_done = config->multiroom_role == MULTIROOM_LEADER && multiroom->socket >= 0;
    timer_set(&multiroom->retry, is_done ? USEC_NEVER : usec_now() + RETRY_INTERVAL);
}

static void retry(void *data) {
    SinkMultiroom *multiroom = data;
    reach_out(multiroom);
    multiroom->changed(multiroom->data);
}

static GVariant *describe_member(GVariant *row) {
    static const char *const plays_names[PLAYS_CHOICES] = {"both", "picture", "sound"};
    const char *name = NULL;
    const char *address = NULL;
    unsigned plays = 0;
    int times[5] = {0};
    unsigned pieces[2] = {0};
    unsigned chosen = 0;
    unsigned lacking = 0;
    gboolean is_late = FALSE;
    gboolean is_older = FALSE;
    g_variant_get(row, "(&s&suiiibiiuuuub)", &name, &address, &plays, &times[0], &times[1],
                  &times[2], &is_late, &times[3], &times[4], &pieces[0], &pieces[1], &chosen,
                  &lacking, &is_older);
    g_autofree char *clean_name = text_clean(name, 2 * MULTIROOM_MAX_NAME);
    g_autofree char *clean_address = text_clean(address, MULTIROOM_MAX_NAME);
    g_autofree char *channels = channel_mask_format(chosen);
    g_autofree char *missing = channel_mask_format(lacking);
    return g_variant_new_parsed("{'Name': <%s>, 'Address': <%s>, 'Plays': <%s>, 'DelayUs': <%i>, "
                                "'ClockErrorUs': <%i>, 'OffsetUs': <%i>, 'IsLate': <%b>, "
                                "'JitterUs': <%i>, 'MarginUs': <%i>, "
                                "'PacketsResent': <%u>, 'PacketsLost': <%u>, 'Channels': <%s>, "
                                "'MissingChannels': <%s>, 'VersionsDiffer': <%b>}",
                                clean_name, clean_address, plays_names[plays % PLAYS_CHOICES],
                                times[0], times[1], times[2], is_late, times[3], times[4],
                                pieces[0], pieces[1], channels, missing, is_older);
}

static void read_members(SinkMultiroom *multiroom, GVariant *arguments) {
    g_autoptr(GVariant) rows = NULL;
    g_autoptr(GVariant) abilities = NULL;
    multiroom->is_linked = multiroom->is_playing = FALSE;
    multiroom->devices = multiroom->missing_channels = multiroom->common_delay = 0;
    if (arguments)
        g_variant_get(arguments, "(bbiuu@ay@*)", &multiroom->is_linked, &multiroom->is_playing,
                      &multiroom->common_delay, &multiroom->devices, &multiroom->missing_channels,
                      &abilities, &rows);
    multiroom->followers = abilities ? multiroom_abilities_read(abilities) : (Abilities){0};
    GVariantBuilder members = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    for (size_t i = 0; rows && i < MIN(g_variant_n_children(rows), MULTIROOM_MAX_MEMBERS); i++) {
        g_autoptr(GVariant) row = g_variant_get_child_value(rows, i);
        g_variant_builder_add_value(&members, describe_member(row));
    }
    g_clear_pointer(&multiroom->members, g_variant_unref);
    multiroom->members = g_variant_ref_sink(g_variant_builder_end(&members));
}

static void on_members(void *data, GVariant *arguments) {
    SinkMultiroom *multiroom = data;
    bool was_linked = multiroom->is_linked;
    if (multiroom->socket < 0)
        return;
    read_members(multiroom, arguments);
    if (multiroom->is_linked) {
        set_problem(multiroom, NULL);
        g_clear_pointer(&multiroom->search, leader_search_free);
    }
    if (multiroom->config->multiroom_role == MULTIROOM_FOLLOWER &&
        was_linked != multiroom->is_linked)
        timer_set(&multiroom->retry,
                  multiroom->is_linked ? USEC_NEVER : usec_now() + RETRY_INTERVAL);
    multiroom->changed(multiroom->data);
}

void sink_multiroom_follow_config(SinkMultiroom *multiroom) {
    const Config *config = multiroom->config;
    g_autoptr(GVariant) before = multiroom->terms;
    multiroom->terms = g_variant_ref_sink(g_variant_new(
        "(@*su)", setup_for(config), config->multiroom_leader, config->multiroom_port));
    if (before && g_variant_equal(before, multiroom->terms)) {
        list_leader(multiroom);
        return;
    }
    g_clear_pointer(&multiroom->search, leader_search_free);
    g_clear_pointer(&multiroom->lookup, lookup_free);
    timer_set(&multiroom->retry, USEC_NEVER);
    /* A leader keeps its port, which the player may be slow to let go of. */
    Address local;
    bool keeps_socket = config->multiroom_role == MULTIROOM_LEADER && *config->multiroom_key &&
                        multiroom->socket >= 0 && address_of_socket(&local, multiroom->socket) &&
                        address_port(&local) == config->multiroom_port;
    if (keeps_socket) {
        player_pass_socket(multiroom->player, "Multiroom", setup_for(config), multiroom->socket);
        list_leader(multiroom);
        return;
    }
    set_socket(multiroom, -1);
    read_members(multiroom, NULL);
    set_problem(multiroom, NULL);
    if (config->multiroom_role != MULTIROOM_NONE && !*config->multiroom_key)
        set_problem(multiroom, FAILURE(FAILURE_NO_SECRET));
    else if (config->multiroom_role != MULTIROOM_NONE)
        reach_out(multiroom);
}

SinkMultiroom *sink_multiroom_new(PlayerChannel *player, const Config *config, LoopCallback changed,
                                  void *data) {
    SinkMultiroom *multiroom = g_new(SinkMultiroom, 1);
    *multiroom = (SinkMultiroom){player, config, changed, data, .socket = -1};
    timer_init(&multiroom->retry, retry, multiroom);
    player_listen(player, "Members", MULTIROOM_MEMBERS_TYPE, on_members, multiroom);
    sink_multiroom_follow_config(multiroom);
    return multiroom;
}

void sink_multiroom_free(SinkMultiroom *multiroom) {
    player_unlisten(multiroom->player, multiroom);
    g_clear_pointer(&multiroom->lookup, lookup_free);
    g_clear_pointer(&multiroom->search, leader_search_free);
    g_clear_pointer(&multiroom->mdns, mdns_free);
    g_free(multiroom->listed_name);
    timer_deinit(&multiroom->retry);
    fd_close(&multiroom->socket);
    g_variant_unref(multiroom->terms);
    g_variant_unref(multiroom->members);

    g_free(multiroom);
}

MultiroomStatus sink_multiroom_status(const SinkMultiroom *multiroom) {
    const char *state = multiroom->config->multiroom_role == MULTIROOM_NONE ? "off"
                        : !multiroom->is_linked                             ? "searching"
                        : multiroom->is_playing                             ? "playing"
                                                                            : "waiting";
    return (MultiroomStatus){state,
                             failure_if_any(&multiroom->problem),
                             multiroom->is_playing ? MAX(multiroom->common_delay, 0) : 0,
                             multiroom->config->multiroom_input ? multiroom->devices : 0,
                             multiroom->members,
                             multiroom->config->multiroom_role == MULTIROOM_FOLLOWER &&
                                 multiroom->is_playing,
                             multiroom->missing_channels,
                             &multiroom->followers};
}

void sink_multiroom_name_followers(const SinkMultiroom *multiroom, Input *input) {
    bool takes_input =
        multiroom->config->multiroom_role == MULTIROOM_LEADER && multiroom->config->multiroom_input;
    for (size_t i = 0; takes_input && i < g_variant_n_children(multiroom->members); i++) {
        g_autoptr(GVariant) member = g_variant_get_child_value(multiroom->members, i);
        const char *name = "";
        g_variant_lookup(member, "Name", "&s", &name);
        input_add_device(input, name);
    }
}
