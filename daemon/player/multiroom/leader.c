/* Nothing here waits for a follower: a follower with a slow link loses packets, and the others are
 * not affected. */

#include "player/multiroom/leader.h"

#include <string.h>

#include "base/log.h"
#include "base/rate.h"
#include "lib/multiroom/presentation-time.h"
#include "player/multiroom/relay.h"

/* Limits for Joins that come without a cookie. Beyond them, the sender gets a cookie to return.
 * Each sets up SRTP, which takes milliseconds on a small machine. */
#define MAX_UNVERIFIED_MEMBERS 8
#define MAX_JOINS_PER_SECOND 10
/* The others do not wait for a member that needs longer. */
#define MAX_NEED MSEC(350)
#define MAX_TUNING MSEC(250)
/* Every member receives each IDR, so one with a bad link may not ask more often than this. */
#define IDR_INTERVAL SECONDS(1)

typedef struct {
    Nonce nonce;
    SrtpStream *incoming;
    Relay relay;
    bool is_verified; /* it has returned a cookie or sent a report, so its Join was no replay */
    bool has_joined;  /* it has sent a report */
    Usec heard_at;
    MultiroomReport report;
    ClockFilter path;
    uint32_t next_event;
} Member;

struct Leader {
    sd_bus *bus;
    const MultiroomSetup *setup;
    FollowersInput on_input;
    void *data;
    Watch watch;
    Timer expiry_timer;
    GPtrArray *members;
    Nonce cookie_key;
    Rate join_rate;
    Address mismatch;    /* a sink of another version that tries to join */
    Usec mismatch_until; /* or 0 while there is none */
    bool has_logged_refusal, input_wanted, source_draws_pointer;

    Playback *playback;
    uint32_t session_number;
    PresentationTime presentation;
    Usec next_idr;
};

static Member *member_at(const Leader *leader, unsigned index) {
    return leader->members->pdata[index];
}

static void free_member(void *data) {
    Member *member = data;
    srtp_stream_free(member->incoming);
    relay_deinit(&member->relay);
    g_free(member);
}

static Usec path_delay(const Leader *leader, const Member *member) {
    return MAX(leader->setup->clock_method == CLOCK_METHOD_SOURCE ? member->path.value
                                                                  : member->report.path_delay,
               0);
}

static Usec tuning_of(const Member *member) {
    return CLAMP(member->report.tuning, -MAX_TUNING, MAX_TUNING);
}

static Usec need_of(const Leader *leader, const Member *member) {
    return member->report.need + path_delay(leader, member) - MIN(tuning_of(member), 0);
}

static bool is_too_slow(const Leader *leader, const Member *member) {
    return need_of(leader, member) + member->report.jitter > MAX_NEED;
}

/* Where there is no time for all that a follower asks for, it gets what there is. */
static Usec margin_of(const Leader *leader, const Member *member) {
    return MAX(leader->setup->margin,
               MIN(member->report.margin, MAX_NEED - need_of(leader, member)));
}

static bool is_synchronised(const Leader *leader, const Member *member) {
    return member->report.has_clock && (leader->setup->clock_method == CLOCK_METHOD_SINK ||
                                        clock_filter_is_ready(&member->path));
}

static void tell_daemon(const Leader *leader) {
    GVariantBuilder rows = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    GroupState state = {.is_linked = true,
                        .is_playing = leader->playback,
                        .common_delay = leader->presentation.delay,
                        .missing_channels =
                            leader->playback ? playback_missing_channels(leader->playback) : 0};
    for (unsigned i = 0; i < leader->members->len; i++) {
        const Member *member = member_at(leader, i);
        if (!member->has_joined)
            continue;
        g_autofree char *address = address_format_host(&member->relay.address);
        multiroom_add_row(
            &rows, &(MemberRow){.report = &member->report,
                                .address = address,
                                .path_delay = path_delay(leader, member),
                                .clock_error = member->report.clock_error + member->path.error,
                                .tuning = tuning_of(member),
                                .margin = margin_of(leader, member),
                                .is_late = is_too_slow(leader, member)});
        state.devices |= leader->setup->takes_input ? member->report.devices : 0;
        abilities_merge(&state.followers, &member->report.abilities);
    }
    if (leader->mismatch_until) {
        g_autofree char *address = address_format_host(&leader->mismatch);
        multiroom_add_row(&rows, &(MemberRow){.report = &(MultiroomReport){0},
                                              .address = address,
                                              .versions_differ = true});
    }
    multiroom_signal(leader->bus, &state, &rows);
}

static void send_time(const Leader *leader, Member *member, Usec reported, Usec arrival) {
    const PieceHistory *sent = member->relay.histories;
    MultiroomMessage message = {.kind = MULTIROOM_TIME,
                                .time = {reported,
                                         arrival - reported,
                                         usec_now(),
                                         leader->setup->clock_method == CLOCK_METHOD_SOURCE,
                                         leader->setup->takes_input && leader->input_wanted,
                                         leader->playback ? leader->session_number : 0,
                                         (int32_t)leader->presentation.delay,
                                         (int32_t)path_delay(leader, member),
                                         member->next_event,
                                         leader->source_draws_pointer,
                                         {sent[0].next, sent[1].next}}};
    relay_send(&member->relay, &message);
}

static void send_cursor(const Leader *leader, Member *member, const MultiroomReport *report) {
    const SourceCursor *cursor = leader->playback ? playback_cursor(leader->playback) : NULL;
    if (cursor && cursor->shapes > 0 && member->report.plays != PLAYS_SOUND)
        relay_send_cursor(&member->relay, cursor, report);
}

static void remove_member(Leader *leader, unsigned index, const char *how) {
    const Member *member = member_at(leader, index);
    if (member->has_joined)
        log_info("multiroom: %s %s", member->report.name, how);
    if (member->next_event > 0 && leader->setup->takes_input)
        leader->on_input(leader->data, &(InputEvent){.type = INPUT_RELEASE, .stamp = -1},
                         member->report.name);
    g_ptr_array_remove_index(leader->members, index);
}

static void expire_members(void *data) {
    Leader *leader = data;
    Usec now = usec_now();
    for (unsigned i = leader->members->len; i > 0; i--)
        if (now - member_at(leader, i - 1)->heard_at > MULTIROOM_TIMEOUT)
            remove_member(leader, i - 1, "has gone silent");
    if (now > leader->mismatch_until)
        leader->mismatch_until = 0;
    tell_daemon(leader);
    timer_set(&leader->expiry_timer,
              leader->members->len > 0 || leader->mismatch_until ? now + SECONDS(1) : USEC_NEVER);
}

static void take_events(Leader *leader, Member *member, const MultiroomReport *report) {
    for (uint32_t i = member->next_event - report->first_event; i < report->event_count; i++) {
        member->next_event++;
        if (leader->setup->takes_input)
            leader->on_input(leader->data, &report->events[i], report->name);
    }
}

static void on_report(Leader *leader, Member *member, const MultiroomReport *report, Usec arrival) {
    bool has_changed =
        !member->has_joined || member->report.devices != report->devices ||
        memcmp(&member->report.abilities, &report->abilities, sizeof report->abilities) != 0;
    if (!member->has_joined)
        log_info("multiroom: %s has joined", report->name);
    member->has_joined = member->is_verified = true;
    member->report = *report;
    if (leader->setup->clock_method == CLOCK_METHOD_SOURCE && report->has_clock && report->clock)
        clock_filter_add(&member->path, CLAMP(multiroom_feedback_delay(report->clock, arrival), 0,
                                              MULTIROOM_TIMEOUT));
    take_events(leader, member, report);
    send_time(leader, member, report->clock, arrival);
    if (report->clock)
        send_cursor(leader, member, report);

    if (report->wants_idr && leader->playback && arrival >= leader->next_idr &&
        is_synchronised(leader, member)) {
        leader->next_idr = arrival + IDR_INTERVAL;
        playback_need_idr(leader->playback);
    }
    if (has_changed)
        tell_daemon(leader);
}

static void log_refusal(Leader *leader, const Address *sender, const char *cause) {
    if (leader->has_logged_refusal)
        return;
    g_autofree char *address = address_format_host(sender);
    log_warning("multiroom: %s is turned away: %s", address, cause);
    leader->has_logged_refusal = true;
}

/* The address counts too, so that a copy of a Join from elsewhere cannot take over its link. */
static bool find_member(const Leader *leader, const Nonce *nonce, const Address *address,
                        unsigned *index) {
    for (*index = 0; *index < leader->members->len; ++*index) {
        const Member *member = member_at(leader, *index);
        if (nonce_equal(&member->nonce, nonce) &&
            address_same_host(&member->relay.address, address) &&
            address_port(&member->relay.address) == address_port(address))
            return true;
    }
    return false;
}

static unsigned count_unverified(const Leader *leader) {
    unsigned count = 0;
    for (unsigned i = 0; i < leader->members->len; i++)
        count += !member_at(leader, i)->is_verified;
    return count;
}

/* An unverified member may be a replay, so it gives up its place to a verified one. */
static bool make_room(Leader *leader) {
    for (unsigned i = 0; i < leader->members->len && leader->members->len == MULTIROOM_MAX_MEMBERS;
         i++)
        if (!member_at(leader, i)->is_verified)
            g_ptr_array_remove_index(leader->members, i);
    return leader->members->len < MULTIROOM_MAX_MEMBERS;
}

static void add_member(Leader *leader, const MultiroomDatagram *datagram, const Nonce *theirs,
                       bool is_verified) {
    if (leader->members->len == 0)
        timer_set(&leader->expiry_timer, usec_now() + SECONDS(1));
    const char *secret = leader->setup->key;
    Nonce ours = nonce_new();
    Member *member = g_new(Member, 1);
    *member = (Member){.nonce = *theirs,
                       .incoming = srtp_stream_new(false, secret, theirs, &ours),
                       .relay = {.srtp = srtp_stream_new(true, secret, &ours, theirs),
                                 .socket = leader->setup->socket,
                                 .address = datagram->peer},
                       .is_verified = is_verified,
                       .heard_at = datagram->arrival};
    g_ptr_array_add(leader->members, member);
    send_time(leader, member, 0, 0);
}

/* Counts the Join against the limits, if it is within them. */
static bool may_skip_cookie(Leader *leader, Usec now) {
    return leader->members->len < MULTIROOM_MAX_MEMBERS &&
           count_unverified(leader) < MAX_UNVERIFIED_MEMBERS &&
           rate_allows(&leader->join_rate, MAX_JOINS_PER_SECOND, now);
}

static void send_cookie(const Leader *leader, const MultiroomDatagram *join, const Nonce *theirs) {
    uint8_t bytes[COOKIE_DATAGRAM_SIZE];
    Cookie cookie = cookie_make(&leader->cookie_key, theirs, &join->peer, join->arrival);
    cookie_write(&cookie, COOKIE_CHALLENGE, leader->setup->key, bytes);
    multiroom_send(leader->setup->socket, &join->peer, bytes, sizeof bytes);
}

/* The answer is in our version, from which the sender can tell the same. */
static void refuse_other_version(Leader *leader, const MultiroomDatagram *join,
                                 const Nonce *theirs) {
    Nonce ours = nonce_new();
    g_autoptr(SrtpStream) stream = srtp_stream_new(true, leader->setup->key, &ours, theirs);
    srtp_stream_send(stream, &(MultiroomMessage){.kind = MULTIROOM_LEAVE}, leader->setup->socket,
                     &join->peer);
    if (!leader->mismatch_until) {
        leader->mismatch = join->peer;
        timer_set(&leader->expiry_timer, 0);
    }
    if (address_same_host(&leader->mismatch, &join->peer))
        leader->mismatch_until = usec_now() + MULTIROOM_TIMEOUT;
}

static void on_join(Leader *leader, const MultiroomDatagram *datagram, const SrtpHeader *header) {
    const char *secret = leader->setup->key;
    if (!may_skip_cookie(leader, datagram->arrival)) {
        if (header->tag == join_link_tag(secret, &header->sender, &(Nonce){0}))
            send_cookie(leader, datagram, &header->sender);
        return;
    }
    g_autoptr(SrtpStream) stream = srtp_stream_new(false, secret, &header->sender, &(Nonce){0});
    MultiroomMessage message;
    SrtpOutcome outcome = srtp_stream_read(stream, datagram, &message);
    if (outcome == SRTP_READ && message.kind == MULTIROOM_JOIN)
        add_member(leader, datagram, &header->sender, false);
    else if (outcome == SRTP_UNREADABLE)
        refuse_other_version(leader, datagram, &header->sender);
    else
        log_refusal(leader, &datagram->peer, "it has another group.key");
}

static void on_cookie(Leader *leader, const MultiroomDatagram *datagram, const Cookie *cookie) {
    unsigned index = 0;
    if (!cookie_is_valid(cookie, &leader->cookie_key, &datagram->peer, datagram->arrival) ||
        find_member(leader, &cookie->follower, &datagram->peer, &index))
        return;
    if (make_room(leader))
        add_member(leader, datagram, &cookie->follower, true);
    else
        log_refusal(leader, &datagram->peer, "there are too many members");
}

static void on_member_datagram(Leader *leader, unsigned index, const MultiroomDatagram *datagram) {
    Member *member = member_at(leader, index);
    MultiroomMessage message;
    if (srtp_stream_read(member->incoming, datagram, &message) != SRTP_READ)
        return;
    member->heard_at = datagram->arrival;
    if (message.kind == MULTIROOM_REPORT) {
        on_report(leader, member, &message.report, datagram->arrival);
    } else if (message.kind == MULTIROOM_RESEND) {
        relay_resend(&member->relay, &message.resend);
    } else if (message.kind == MULTIROOM_LEAVE) {
        remove_member(leader, index, "has left");
        tell_daemon(leader);
    }
}

static void on_datagram(void *data, const MultiroomDatagram *datagram) {
    Leader *leader = data;
    SrtpHeader header;
    Cookie cookie;
    unsigned index = 0;
    if (!srtp_header_read(datagram->bytes, datagram->size, &header)) {
        if (cookie_read(&cookie, COOKIE_RESPONSE, leader->setup->key, datagram->bytes,
                        datagram->size))
            on_cookie(leader, datagram, &cookie);
    } else if (find_member(leader, &header.sender, &datagram->peer, &index)) {
        on_member_datagram(leader, index, datagram);
    } else if (datagram->size == SRTP_JOIN_SIZE) {
        on_join(leader, datagram, &header);
    }
}

static void on_readable(void *data) {
    Leader *leader = data;
    multiroom_read(leader->setup->socket, on_datagram, leader);
}

Leader *leader_new(sd_bus *bus, const MultiroomSetup *setup, FollowersInput on_input, void *data) {
    Leader *leader = g_new(Leader, 1);
    /* Sessions are numbered from a random start, so that a follower does not take a new leader's
     * session for the old one's. */
    *leader = (Leader){.bus = bus,
                       .setup = setup,
                       .on_input = on_input,
                       .data = data,
                       .members = g_ptr_array_new_with_free_func(free_member),
                       .cookie_key = nonce_new(),
                       .session_number = g_random_int() >> 1};
    watch_init(&leader->watch, setup->socket, EPOLLIN, on_readable, leader);
    timer_init(&leader->expiry_timer, expire_members, leader);
    tell_daemon(leader);
    return leader;
}

void leader_free(Leader *leader) {
    while (leader->members->len > 0) {
        relay_send(&member_at(leader, 0)->relay, &(MultiroomMessage){.kind = MULTIROOM_LEAVE});
        remove_member(leader, 0, "is disconnected");
    }
    watch_deinit(&leader->watch);
    timer_deinit(&leader->expiry_timer);
    g_ptr_array_unref(leader->members);
    g_free(leader);
}

void leader_set_playback(Leader *leader, Playback *playback) {
    leader->playback = playback;
    leader->session_number += playback != NULL;
    leader->presentation = (PresentationTime){0};
    for (unsigned i = 0; i < leader->members->len; i++) {
        relay_forget(&member_at(leader, i)->relay);
        send_time(leader, member_at(leader, i), 0, 0);
    }
    tell_daemon(leader);
}

void leader_set_input_wanted(Leader *leader, bool wanted, bool source_draws_pointer) {
    leader->input_wanted = wanted;
    leader->source_draws_pointer = source_draws_pointer;
}

void leader_relay_cursor(Leader *leader) {
    for (unsigned i = 0; i < leader->members->len; i++)
        send_cursor(leader, member_at(leader, i), NULL);
}

/* With the margin. */
static Usec slowest_need(const Leader *leader) {
    Usec need =
        playback_need(leader->playback) - MIN(leader->setup->tuning, 0) + leader->setup->margin;
    for (unsigned i = 0; i < leader->members->len; i++) {
        const Member *member = member_at(leader, i);
        if (!is_too_slow(leader, member))
            need = MAX(need, need_of(leader, member) + margin_of(leader, member));
    }
    return need;
}

void leader_relay(Leader *leader, GstSample *sample) {
    GstBuffer *buffer = gst_sample_get_buffer(sample);
    MultiroomPiece piece;
    if (!multiroom_describe_sample(sample, &piece))
        return;
    void *copy = NULL;
    size_t size = 0;
    gst_buffer_extract_dup(buffer, 0, piece.size, &copy, &size);
    g_autoptr(GBytes) unit = g_bytes_new_take(copy, size);
    bool is_video = multiroom_format_is_video(piece.format);
    Usec offset =
        presentation_time_follow(&leader->presentation, is_video, piece.due - piece.held_back,
                                 frame_arrival(buffer), slowest_need(leader));
    Usec delay = leader->presentation.delay;
    Usec earliest = piece.due + offset - delay;

    g_autoptr(GstSample) own = multiroom_make_sample(
        &piece, gst_buffer_copy_region(buffer, GST_BUFFER_COPY_MEMORY, 0, size),
        multiroom_stamp(leader->setup->clock_method, earliest, delay, leader->setup->tuning, 0));
    playback_play(leader->playback, own);
    for (unsigned i = 0; i < leader->members->len; i++) {
        Member *member = member_at(leader, i);
        piece.due = multiroom_stamp(leader->setup->clock_method, earliest, delay, tuning_of(member),
                                    path_delay(leader, member));
        if (is_synchronised(leader, member) &&
            member->report.plays != (is_video ? PLAYS_SOUND : PLAYS_PICTURE))
            relay_send_unit(&member->relay, piece, unit);
    }
}
