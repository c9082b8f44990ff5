#include "sink/session/multiroom.h"

#include <errno.h>
#include <string.h>

#include "base/bus-names.h"
#include "base/log.h"
#include "base/text.h"
#include "link/net/lookup.h"

/* For a port that is taken, and a leader whose name may come to have another address. */
#define RETRY_INTERVAL SECONDS(10)
#define BUFFER_SIZE (4 << 20)

struct SinkGroup {
    Player *player;
    const Config *config;
    LoopCallback changed;
    void *data;
    GVariant *terms; /* all that it was started with */
    Lookup *lookup;
    Timer retry;
    OwnedFd socket;
    char *problem;

    gboolean is_linked, is_playing;
    int common_delay;
    unsigned devices;
    GVariant *members;
};

static GVariant *setup_for(const Config *config) {
    return g_variant_new("(" GROUP_SETUP_TYPE ")", config->group_role, config->group_timing,
                         config->group_plays, config->group_offset_ms, config->group_margin_ms,
                         config->group_input, config->group_channels, config->group_key);
}

static void set_socket(SinkGroup *group, OwnedFd socket) {
    g_auto(OwnedFd) before = group->socket;
    group->socket = socket;
    if (before >= 0 || socket >= 0)
        player_lend(group->player, "Group", setup_for(group->config), socket);
}

/* Takes the text. */
static void set_problem(SinkGroup *group, char *text) {
    g_autofree char *before = group->problem;
    group->problem = text ? text_clean(text, 400) : NULL;
    g_free(text);
    if (group->problem && g_strcmp0(before, group->problem) != 0)
        log_warning("%s", group->problem);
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

static void listen_for_followers(SinkGroup *group) {
    Address local = {.any.sa_family = AF_INET6};
    g_auto(OwnedFd) fd = open_socket(AF_INET6);
    if (fd >= 0)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
    else
        fd = open_socket(local.any.sa_family = AF_INET);
    address_set_port(&local, (uint16_t)group->config->group_port);
    if (fd < 0 || bind(fd, &local.any, address_size(&local)) < 0) {
        set_problem(
            group,
            g_strdup_printf("group: cannot listen on UDP port %u (%s); free it, or set group.port",
                            group->config->group_port, g_strerror(errno)));
        return;
    }
    set_problem(group, NULL);
    set_socket(group, g_steal_fd(&fd));
}

/* The socket is new each time, since our own address may have changed as well. */
static void on_found(void *data, const Address *leader, const char *cause) {
    SinkGroup *group = data;
    g_auto(OwnedFd) fd = leader ? open_socket(leader->any.sa_family) : -1;
    bool is_open = fd >= 0 && connect(fd, &leader->any, address_size(leader)) == 0;
    if (!is_open && !group->is_linked)
        set_problem(group,
                    g_strdup_printf("group: the leader cannot be reached (%s); check group.leader",
                                    leader ? g_strerror(errno) : cause));
    if (is_open && !group->is_linked) {
        set_problem(group, group->socket < 0
                               ? NULL
                               : g_strdup("group: the leader does not answer; check that it runs, "
                                          "that group.key is the same there, and its firewall"));
        set_socket(group, g_steal_fd(&fd));
    }
    g_clear_pointer(&group->lookup, lookup_free);
    group->changed(group->data);
}

static void reach_out(void *data) {
    SinkGroup *group = data;
    const Config *config = group->config;
    if (config->group_role == GROUP_LEADER)
        listen_for_followers(group);
    else if (!group->lookup)
        group->lookup =
            lookup_new(config->group_leader, (uint16_t)config->group_port, on_found, group);
    bool is_done = config->group_role == GROUP_LEADER && group->socket >= 0;
    timer_set(&group->retry, is_done ? USEC_NEVER : usec_now() + RETRY_INTERVAL);
}

static void retry(void *data) {
    SinkGroup *group = data;
    reach_out(group);
    group->changed(group->data);
}

static GVariant *describe_member(GVariant *row) {
    static const char *const plays_names[PLAYS_CHOICES] = {"both", "picture", "sound"};
    const char *name = NULL;
    const char *address = NULL;
    unsigned plays = 0;
    int figures[3] = {0};
    gboolean is_late = FALSE;
    g_variant_get(row, "(&s&suiiib)", &name, &address, &plays, &figures[0], &figures[1],
                  &figures[2], &is_late);
    g_autofree char *clean_name = text_clean(name, 2 * GROUP_MAX_NAME);
    g_autofree char *clean_address = text_clean(address, GROUP_MAX_NAME);
    return g_variant_new_parsed("{'Name': <%s>, 'Address': <%s>, 'Plays': <%s>, 'DelayUs': <%i>, "
                                "'ClockErrorUs': <%i>, 'OffsetUs': <%i>, 'IsLate': <%b>}",
                                clean_name, clean_address, plays_names[plays % PLAYS_CHOICES],
                                figures[0], figures[1], figures[2], is_late);
}

static void read_members(SinkGroup *group, GVariant *news) {
    g_autoptr(GVariant) rows = NULL;
    group->is_linked = group->is_playing = FALSE;
    group->devices = group->common_delay = 0;
    if (news)
        g_variant_get(news, "(bbiu@*)", &group->is_linked, &group->is_playing, &group->common_delay,
                      &group->devices, &rows);
    GVariantBuilder members = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    for (size_t i = 0; rows && i < MIN(g_variant_n_children(rows), GROUP_MAX_MEMBERS); i++) {
        g_autoptr(GVariant) row = g_variant_get_child_value(rows, i);
        g_variant_builder_add_value(&members, describe_member(row));
    }
    g_clear_pointer(&group->members, g_variant_unref);
    group->members = g_variant_ref_sink(g_variant_builder_end(&members));
}

static void on_members(void *data, GVariant *news) {
    SinkGroup *group = data;
    bool was_linked = group->is_linked;
    if (group->socket < 0)
        return;
    read_members(group, news);
    if (group->is_linked)
        set_problem(group, NULL);
    if (group->config->group_role == GROUP_FOLLOWER && was_linked != group->is_linked)
        timer_set(&group->retry, group->is_linked ? USEC_NEVER : usec_now() + RETRY_INTERVAL);
    group->changed(group->data);
}

void sink_group_follow_config(SinkGroup *group) {
    const Config *config = group->config;
    g_autoptr(GVariant) before = group->terms;
    group->terms = g_variant_ref_sink(
        g_variant_new("(@*su)", setup_for(config), config->group_leader, config->group_port));
    if (before && g_variant_equal(before, group->terms))
        return;
    g_clear_pointer(&group->lookup, lookup_free);
    timer_set(&group->retry, USEC_NEVER);
    /* A leader keeps its port, which the player may be slow to let go of. */
    Address local;
    bool keeps_socket = config->group_role == GROUP_LEADER && *config->group_key &&
                        group->socket >= 0 && address_of_socket(&local, group->socket) &&
                        address_port(&local) == config->group_port;
    if (keeps_socket) {
        player_lend(group->player, "Group", setup_for(config), group->socket);
        return;
    }
    set_socket(group, -1);
    read_members(group, NULL);
    set_problem(group, NULL);
    if (config->group_role != GROUP_NONE && !*config->group_key)
        set_problem(group,
                    g_strdup("group: there is no key; set the same group.key on every member"));
    else if (config->group_role == GROUP_FOLLOWER && !*config->group_leader)
        set_problem(group, g_strdup("group: there is no leader to follow; set group.leader"));
    else if (config->group_role != GROUP_NONE)
        reach_out(group);
}

SinkGroup *sink_group_new(Player *player, const Config *config, LoopCallback changed, void *data) {
    SinkGroup *group = g_new(SinkGroup, 1);
    *group = (SinkGroup){player, config, changed, data, .socket = -1};
    timer_init(&group->retry, retry, group);
    player_listen(player, "Members", GROUP_MEMBERS_TYPE, on_members, group);
    sink_group_follow_config(group);
    return group;
}

void sink_group_free(SinkGroup *group) {
    player_unlisten(group->player, group);
    g_clear_pointer(&group->lookup, lookup_free);
    timer_deinit(&group->retry);
    fd_close(&group->socket);
    g_variant_unref(group->terms);
    g_variant_unref(group->members);
    g_free(group->problem);
    g_free(group);
}

GroupStatus sink_group_status(const SinkGroup *group) {
    const char *state = group->config->group_role == GROUP_NONE ? "off"
                        : !group->is_linked                     ? "searching"
                        : group->is_playing                     ? "playing"
                                                                : "waiting";
    return (GroupStatus){state,
                         group->problem,
                         group->is_playing ? MAX(group->common_delay, 0) : 0,
                         group->config->group_input ? group->devices : 0,
                         group->members,
                         group->config->group_role == GROUP_FOLLOWER && group->is_playing};
}

void sink_group_name_followers(const SinkGroup *group, Input *input) {
    bool takes_input = group->config->group_role == GROUP_LEADER && group->config->group_input;
    for (size_t i = 0; takes_input && i < g_variant_n_children(group->members); i++) {
        g_autoptr(GVariant) member = g_variant_get_child_value(group->members, i);
        const char *name = "";
        g_variant_lookup(member, "Name", "&s", &name);
        input_add_device(input, name);
    }
}
