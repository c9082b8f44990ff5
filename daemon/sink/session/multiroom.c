#include "sink/session/multiroom.h"

#include <errno.h>
#include <string.h>

#include "base/bus-names.h"
#include "base/log.h"
#include "base/text.h"
#include "lib/multiroom/channels.h"
#include "link/net/lookup.h"
#include "link/net/mdns.h"
#include "link/net/multiroom-proxy.h"
#include "sink/session/leader-search.h"

/* For a port that is taken, and a leader whose name may come to have another address. */
#define RETRY_INTERVAL SECONDS(10)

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
    MultiroomProxy *proxy;
    MultiroomProxy *retired; /* the one before, which may yet carry the player's Leave */
    Failure problem;

    bool is_linked, is_playing;
    int common_delay;
    unsigned devices, missing_channels;
    Abilities followers;
    GVariant *members;
};

static GVariant *setup_for(const Config *config, int socket) {
    return FIELDS(NAMED("role", "u", config->multiroom_role),
                  NAMED("clock-method", "u", config->multiroom_clock_method),
                  NAMED("plays", "u", config->multiroom_plays),
                  NAMED("offset-ms", "i", config->multiroom_offset_ms),
                  NAMED("margin-ms", "i", config->multiroom_margin_ms),
                  NAMED("takes-input", "b", config->multiroom_input),
                  NAMED("plays-sound", "b",
                        config->multiroom_role != MULTIROOM_FOLLOWER || config->audio_codecs),
                  NAMED("channels", "s", config->multiroom_channels),
                  NAMED("key", "s", config->multiroom_key), NAMED("socket", "h", socket));
}

/* A leader without Avahi is still found by its address, so that is no problem to report. */
static void list_leader(SinkMultiroom *multiroom) {
    const Config *config = multiroom->config;
    const char *name =
        config->multiroom_role == MULTIROOM_LEADER && multiroom->proxy ? config->name : NULL;
    if (g_strcmp0(name, multiroom->listed_name) == 0)
        return;
    g_clear_pointer(&multiroom->mdns, mdns_free);
    g_free(multiroom->listed_name);
    multiroom->listed_name = g_strdup(name);
    if (name)
        multiroom->mdns = mdns_new(&(MdnsService){.name = name,
                                                  .type = LEADER_SERVICE,
                                                  .port = (uint16_t)config->multiroom_port},
                                   multiroom->changed, multiroom->data);
}

static void pass_socket(const SinkMultiroom *multiroom, int socket) {
    player_pass_socket(multiroom->player, "Multiroom", setup_for(multiroom->config, socket));
}

static void set_proxy(SinkMultiroom *multiroom, MultiroomProxy *proxy) {
    MultiroomProxy *before = multiroom->proxy;
    multiroom->proxy = proxy;
    if (before || proxy)
        pass_socket(multiroom, proxy ? multiroom_proxy_socket(proxy) : -1);
    if (before) {
        g_clear_pointer(&multiroom->retired, multiroom_proxy_free);
        multiroom->retired = before;
        multiroom_proxy_retire(before);
    }
    list_leader(multiroom);
}

static void set_problem(SinkMultiroom *multiroom, const Failure *failure) {
    if (failure_set(&multiroom->problem, failure) && failure)
        failure_log(LOG_WARNING, failure);
}

static void listen_for_followers(SinkMultiroom *multiroom) {
    const Config *config = multiroom->config;
    if (multiroom->retired && multiroom_proxy_port(multiroom->retired) == config->multiroom_port)
        g_clear_pointer(&multiroom->retired, multiroom_proxy_free);
    MultiroomProxy *proxy = multiroom_proxy_listen((uint16_t)config->multiroom_port);
    if (!proxy) {
        const char *cause = g_strerror(errno);
        set_problem(multiroom, FAILURE(FAILURE_LEADER_PORT_TAKEN,
                                       FAILURE_NUMBER(config->multiroom_port), cause));
        return;
    }
    multiroom_proxy_set_secret(proxy, config->multiroom_key);
    set_problem(multiroom, NULL);
    set_proxy(multiroom, proxy);
}

/* The socket is new each time, since our own address may have changed as well. */
static void approach_leader(SinkMultiroom *multiroom, const Address *leader, const char *cause) {
    MultiroomProxy *proxy = leader ? multiroom_proxy_connect(leader) : NULL;
    if (!proxy) {
        set_problem(multiroom,
                    FAILURE(FAILURE_LEADER_UNREACHABLE, leader ? g_strerror(errno) : cause));
        return;
    }
    /* A leader of another version is listed as a member, and is not silent. */
    if (g_variant_n_children(multiroom->members) == 0)
        set_problem(multiroom, multiroom->proxy ? FAILURE(FAILURE_LEADER_SILENT) : NULL);
    set_proxy(multiroom, proxy);
}

static void on_found(void *data, const Address *leader, const char *cause) {
    SinkMultiroom *multiroom = data;
    if (!multiroom->is_linked)
        approach_leader(multiroom, leader, cause);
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
    bool is_done = config->multiroom_role == MULTIROOM_LEADER && multiroom->proxy;
    timer_set(&multiroom->retry, is_done ? USEC_NEVER : usec_now() + RETRY_INTERVAL);
}

static void retry(void *data) {
    SinkMultiroom *multiroom = data;
    reach_out(multiroom);
    multiroom->changed(multiroom->data);
}

static GVariant *describe_member(GVariant *row) {
    static const char *const plays_names[PLAYS_CHOICES] = {"both", "picture", "sound"};
    const char *name = "";
    const char *address = "";
    unsigned plays = 0;
    int times[5] = {0};
    unsigned pieces[2] = {0};
    unsigned chosen = 0;
    unsigned lacking = 0;
    bool is_late = false;
    bool versions_differ = false;
    READ_FIELDS(row, NAMED("name", "s", &name), NAMED("address", "s", &address),
                NAMED("plays", "u", &plays), NAMED("delay-us", "i", &times[0]),
                NAMED("clock-error-us", "i", &times[1]), NAMED("offset-us", "i", &times[2]),
                NAMED("late", "b", &is_late), NAMED("jitter-us", "i", &times[3]),
                NAMED("margin-us", "i", &times[4]), NAMED("resent", "u", &pieces[0]),
                NAMED("lost", "u", &pieces[1]), NAMED("channels", "u", &chosen),
                NAMED("missing-channels", "u", &lacking),
                NAMED("versions-differ", "b", &versions_differ));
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
                                pieces[0], pieces[1], channels, missing, versions_differ);
}

static void read_members(SinkMultiroom *multiroom, GVariant *fields) {
    g_autoptr(GVariant) rows = NULL;
    g_autoptr(GVariant) abilities = NULL;
    multiroom->is_linked = multiroom->is_playing = false;
    multiroom->devices = multiroom->missing_channels = multiroom->common_delay = 0;
    READ_FIELDS(fields, NAMED("linked", "b", &multiroom->is_linked),
                NAMED("playing", "b", &multiroom->is_playing),
                NAMED("common-delay-us", "i", &multiroom->common_delay),
                NAMED("devices", "u", &multiroom->devices),
                NAMED("missing-channels", "u", &multiroom->missing_channels),
                NAMED("abilities", "@ay", &abilities), NAMED("members", "@aa{sv}", &rows));
    multiroom->followers = abilities ? multiroom_abilities_read(abilities) : (Abilities){0};
    GVariantBuilder members = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    for (size_t i = 0; rows && i < MIN(g_variant_n_children(rows), MULTIROOM_MAX_MEMBERS); i++) {
        g_autoptr(GVariant) row = g_variant_get_child_value(rows, i);
        g_variant_builder_add_value(&members, describe_member(row));
    }
    g_clear_pointer(&multiroom->members, g_variant_unref);
    multiroom->members = g_variant_ref_sink(g_variant_builder_end(&members));
}

static bool has_other_version(GVariant *member) {
    gboolean differs = FALSE;
    g_variant_lookup(member, "VersionsDiffer", "b", &differs);
    return differs;
}

static Failure compare_versions(const SinkMultiroom *multiroom) {
    for (size_t i = 0; i < g_variant_n_children(multiroom->members); i++) {
        g_autoptr(GVariant) member = g_variant_get_child_value(multiroom->members, i);
        const char *who = "the leader";
        if (multiroom->config->multiroom_role == MULTIROOM_LEADER)
            g_variant_lookup(member, "Address", "&s", &who);
        if (has_other_version(member))
            return *FAILURE(FAILURE_VERSIONS_DIFFER, who);
    }
    return (Failure){0};
}

static void on_members(void *data, GVariant *fields) {
    SinkMultiroom *multiroom = data;
    bool was_linked = multiroom->is_linked;
    if (!multiroom->proxy)
        return;
    read_members(multiroom, fields);
    Failure difference = compare_versions(multiroom);
    if (multiroom->is_linked || difference.code)
        set_problem(multiroom, failure_if_any(&difference));
    if (multiroom->is_linked)
        g_clear_pointer(&multiroom->search, leader_search_free);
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
        "(@*su)", setup_for(config, -1), config->multiroom_leader, config->multiroom_port));
    if (before && g_variant_equal(before, multiroom->terms)) {
        list_leader(multiroom);
        return;
    }
    g_clear_pointer(&multiroom->search, leader_search_free);
    g_clear_pointer(&multiroom->lookup, lookup_free);
    timer_set(&multiroom->retry, USEC_NEVER);
    /* A leader keeps its socket, through which the player may yet send its Leave. */
    bool keeps_socket = config->multiroom_role == MULTIROOM_LEADER && *config->multiroom_key &&
                        multiroom->proxy &&
                        multiroom_proxy_port(multiroom->proxy) == config->multiroom_port;
    if (keeps_socket) {
        multiroom_proxy_set_secret(multiroom->proxy, config->multiroom_key);
        pass_socket(multiroom, multiroom_proxy_socket(multiroom->proxy));
        list_leader(multiroom);
        return;
    }
    set_proxy(multiroom, NULL);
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
    *multiroom =
        (SinkMultiroom){.player = player, .config = config, .changed = changed, .data = data};
    timer_init(&multiroom->retry, retry, multiroom);
    player_listen(player, "Members", on_members, multiroom);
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
    if (multiroom->proxy)
        pass_socket(multiroom, -1);
    g_clear_pointer(&multiroom->proxy, multiroom_proxy_finish);
    g_clear_pointer(&multiroom->retired, multiroom_proxy_free);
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

void sink_multiroom_name_followers(const SinkMultiroom *multiroom,
                                   void (*callback)(void *data, const char *name), void *data) {
    bool takes_input =
        multiroom->config->multiroom_role == MULTIROOM_LEADER && multiroom->config->multiroom_input;
    for (size_t i = 0; takes_input && i < g_variant_n_children(multiroom->members); i++) {
        g_autoptr(GVariant) member = g_variant_get_child_value(multiroom->members, i);
        const char *name = "";
        g_variant_lookup(member, "Name", "&s", &name);
        if (!has_other_version(member))
            callback(data, name);
    }
}
