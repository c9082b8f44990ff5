/* Nothing here waits for a follower: what its link cannot take is lost to it alone. */

#include "player/multiroom/leader.h"

#include "base/log.h"
#include "lib/multiroom/presentation-time.h"

#define MAX_APPLICANTS 8
/* Each costs a key derivation. */
#define MAX_STRANGERS_PER_SECOND 100
/* The others do not wait for a member that needs longer. */
#define MAX_NEED MSEC(350)
#define MAX_TUNING MSEC(250)
/* Key frames cost every member's link, so one with a bad link gets no more than this. */
#define IDR_INTERVAL SECONDS(1)

typedef struct {
    Nonce nonce;
    Address address;
    SrtpStream *incoming, *outgoing;
    bool has_joined; /* it has answered, so its first words were no recording */
    Usec heard_at;
    MultiroomReport report;
    ClockFilter path;
    uint32_t next_event;
    uint16_t numbers[2];
} Member;

struct Leader {
    sd_bus *bus;
    const MultiroomSetup *setup;
    FollowersInput on_input;
    void *data;
    Watch watch;
    Timer rounds;
    GPtrArray *members;
    unsigned strangers;
    bool has_logged_stranger, input_wanted;

    Playback *playback;
    uint32_t casts;
    PresentationTime pace;
    Usec next_idr;
};

static Member *member_at(const Leader *leader, unsigned index) {
    return leader->members->pdata[index];
}

static void free_member(void *data) {
    Member *member = data;
    srtp_stream_free(member->incoming);
    srtp_stream_free(member->outgoing);
    g_free(member);
}

static Usec path_delay(const Leader *leader, const Member *member) {
    return MAX(
        leader->setup->timing == TIMING_SOURCE ? member->path.value : member->report.path_delay, 0);
}

static Usec tuning_of(const Member *member) {
    return CLAMP(member->report.tuning, -MAX_TUNING, MAX_TUNING);
}

static Usec need_of(const Leader *leader, const Member *member) {
    return member->report.need + path_delay(leader, member) - MIN(tuning_of(member), 0);
}

static bool is_on_time(const Leader *leader, const Member *member) {
    return member->report.has_clock &&
           (leader->setup->timing == TIMING_SINK || clock_filter_is_ready(&member->path));
}

static void tell_daemon(const Leader *leader) {
    GVariantBuilder rows = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("a" MULTIROOM_MEMBER_TYPE));
    unsigned devices = 0;
    for (unsigned i = 0; i < leader->members->len; i++) {
        const Member *member = member_at(leader, i);
        g_autofree char *address = address_format_host(&member->address);
        if (member->has_joined)
            multiroom_add_row(&rows,
                              &(MemberRow){member->report.name, address, member->report.plays,
                                           path_delay(leader, member),
                                           member->report.clock_error + member->path.error,
                                           tuning_of(member), need_of(leader, member) > MAX_NEED});
        devices |= leader->setup->takes_input ? member->report.devices : 0;
    }
    multiroom_signal(leader->bus, true, leader->playback, leader->pace.delay, devices, &rows);
}

static void send_time(const Leader *leader, const Member *member, Usec reported, Usec arrival) {
    MultiroomMessage message = {
        MULTIROOM_TIME,
        .time = {reported, arrival - reported, usec_now(), leader->setup->timing == TIMING_SOURCE,
                 leader->setup->takes_input && leader->input_wanted,
                 leader->playback ? leader->casts : 0, (int32_t)leader->pace.delay,
                 (int32_t)path_delay(leader, member), member->next_event}};
    srtp_stream_send(member->outgoing, &message, leader->setup->socket, &member->address);
}

static void remove_member(Leader *leader, unsigned index, const char *how) {
    const Member *member = member_at(leader, index);
    if (member->has_joined)
        log_info("group: %s %s", member->report.name, how);
    if (member->next_event > 0 && leader->setup->takes_input)
        leader->on_input(leader->data, &(InputEvent){INPUT_RELEASE, .stamp = -1},
                         member->report.name);
    g_ptr_array_remove_index(leader->members, index);
}

static void make_rounds(void *data) {
    Leader *leader = data;
    Usec now = usec_now();
    for (unsigned i = leader->members->len; i > 0; i--)
        if (now - member_at(leader, i - 1)->heard_at > MULTIROOM_TIMEOUT)
            remove_member(leader, i - 1, "has gone silent");
    leader->strangers = 0;
    tell_daemon(leader);
    timer_set(&leader->rounds, leader->members->len > 0 ? now + SECONDS(1) : USEC_NEVER);
}

static void take_events(Leader *leader, Member *member, const MultiroomReport *report) {
    for (uint32_t i = member->next_event - report->first_event; i < report->event_count; i++) {
        member->next_event++;
        if (leader->setup->takes_input)
            leader->on_input(leader->data, &report->events[i], report->name);
    }
}

static void on_report(Leader *leader, Member *member, const MultiroomReport *report, Usec arrival) {
    bool is_news = !member->has_joined || member->report.devices != report->devices;
    if (!member->has_joined)
        log_info("group: %s has joined", report->name);
    member->has_joined = true;
    member->report = *report;
    if (leader->setup->timing == TIMING_SOURCE && report->has_clock && report->clock) {
        Usec delay = CLAMP(multiroom_feedback_delay(report->clock, arrival), 0, MULTIROOM_TIMEOUT);
        clock_filter_add(&member->path, delay, delay);
    }
    take_events(leader, member, report);
    send_time(leader, member, report->clock, arrival);

    if (report->wants_idr && leader->playback && arrival >= leader->next_idr &&
        is_on_time(leader, member)) {
        leader->next_idr = arrival + IDR_INTERVAL;
        playback_need_idr(leader->playback);
    }
    if (is_news)
        tell_daemon(leader);
}

/* A recording of old applications must not keep a new one out. */
static bool make_room(Leader *leader) {
    unsigned applicants = 0;
    for (unsigned i = leader->members->len; i > 0; i--)
        if (!member_at(leader, i - 1)->has_joined && ++applicants >= MAX_APPLICANTS)
            g_ptr_array_remove_index(leader->members, i - 1);
    return leader->members->len < MULTIROOM_MAX_MEMBERS;
}

static void on_stranger(Leader *leader, const MultiroomDatagram *datagram, const Nonce *nonce) {
    if (leader->strangers == 0 && leader->members->len == 0)
        timer_set(&leader->rounds, usec_now() + SECONDS(1));
    if (++leader->strangers > MAX_STRANGERS_PER_SECOND)
        return;
    const char *key = leader->setup->key;
    g_autoptr(SrtpStream) door = srtp_stream_new(false, key, nonce, &(Nonce){0});
    MultiroomMessage message;
    bool has_key = srtp_stream_read(door, datagram->bytes, datagram->size, &message) &&
                   message.kind == MULTIROOM_JOIN;
    if (has_key && make_room(leader)) {
        Nonce ours = nonce_new();
        Member *member = g_new(Member, 1);
        *member = (Member){*nonce, datagram->sender, srtp_stream_new(false, key, nonce, &ours),
                           srtp_stream_new(true, key, &ours, nonce), .heard_at = datagram->arrival};
        g_ptr_array_add(leader->members, member);
        send_time(leader, member, 0, 0);
    } else if (!leader->has_logged_stranger) {
        g_autofree char *address = address_format_host(&datagram->sender);
        log_warning("group: %s is turned away: %s", address,
                    has_key ? "the group is full" : "it has another group.key");
        leader->has_logged_stranger = true;
    }
}

static void on_datagram(void *data, const MultiroomDatagram *datagram) {
    Leader *leader = data;
    Nonce nonce;
    if (!nonce_of_datagram(datagram->bytes, datagram->size, &nonce))
        return;
    unsigned index = 0;
    while (index < leader->members->len && !nonce_equal(&member_at(leader, index)->nonce, &nonce))
        index++;
    if (index == leader->members->len) {
        if (datagram->size == SRTP_JOIN_SIZE)
            on_stranger(leader, datagram, &nonce);
        return;
    }

    Member *member = member_at(leader, index);
    MultiroomMessage message;
    if (!srtp_stream_read(member->incoming, datagram->bytes, datagram->size, &message))
        return;
    member->heard_at = datagram->arrival;
    if (message.kind == MULTIROOM_REPORT) {
        on_report(leader, member, &message.report, datagram->arrival);
    } else if (message.kind == MULTIROOM_LEAVE) {
        remove_member(leader, index, "has left");
        tell_daemon(leader);
    }
}

static void on_readable(void *data) {
    Leader *leader = data;
    multiroom_read(leader->setup->socket, on_datagram, leader);
}

Leader *leader_new(sd_bus *bus, const MultiroomSetup *setup, FollowersInput on_input, void *data) {
    Leader *leader = g_new(Leader, 1);
    /* Casts are numbered from anywhere, so that a follower cannot take a new leader's for the old
     * one's. */
    *leader = (Leader){bus,
                       setup,
                       on_input,
                       data,
                       .members = g_ptr_array_new_with_free_func(free_member),
                       .casts = g_random_int() >> 1};
    watch_init(&leader->watch, setup->socket, EPOLLIN, on_readable, leader);
    timer_init(&leader->rounds, make_rounds, leader);
    tell_daemon(leader);
    return leader;
}

void leader_free(Leader *leader) {
    while (leader->members->len > 0) {
        const Member *member = member_at(leader, 0);
        srtp_stream_send(member->outgoing, &(MultiroomMessage){MULTIROOM_LEAVE},
                         leader->setup->socket, &member->address);
        remove_member(leader, 0, "is let go");
    }
    watch_deinit(&leader->watch);
    timer_deinit(&leader->rounds);
    g_ptr_array_unref(leader->members);
    g_free(leader);
}

void leader_set_playback(Leader *leader, Playback *playback) {
    leader->playback = playback;
    leader->casts += playback != NULL;
    leader->pace = (PresentationTime){0};
    for (unsigned i = 0; i < leader->members->len; i++)
        send_time(leader, member_at(leader, i), 0, 0);
    tell_daemon(leader);
}

void leader_set_input_wanted(Leader *leader, bool wanted) {
    leader->input_wanted = wanted;
}

static Usec slowest_need(const Leader *leader) {
    Usec need = playback_need(leader->playback) - MIN(leader->setup->tuning, 0);
    for (unsigned i = 0; i < leader->members->len; i++)
        if (need_of(leader, member_at(leader, i)) <= MAX_NEED)
            need = MAX(need, need_of(leader, member_at(leader, i)));
    return need;
}

static void send_unit(const Leader *leader, Member *member, MultiroomPiece piece,
                      const uint8_t *bytes) {
    piece.number = member->numbers[multiroom_format_is_video(piece.format)]++;
    for (; piece.offset < piece.size; piece.offset += MULTIROOM_MAX_PIECE) {
        piece.data = bytes + piece.offset;
        piece.length = MIN(piece.size - piece.offset, MULTIROOM_MAX_PIECE);
        srtp_stream_send(member->outgoing, &(MultiroomMessage){MULTIROOM_PIECE, .piece = piece},
                         leader->setup->socket, &member->address);
    }
}

void leader_relay(Leader *leader, GstSample *sample) {
    GstBuffer *buffer = gst_sample_get_buffer(sample);
    MultiroomPiece piece;
    GstMapInfo map;
    if (!multiroom_describe_sample(sample, &piece) || !gst_buffer_map(buffer, &map, GST_MAP_READ))
        return;
    bool is_video = multiroom_format_is_video(piece.format);
    Usec offset = presentation_time_follow(&leader->pace, is_video, piece.due - piece.held_back,
                                           frame_arrival(buffer),
                                           slowest_need(leader) + leader->setup->margin);
    Usec delay = leader->pace.delay;
    Usec earliest = piece.due + offset - delay;

    g_autoptr(GstSample) own = multiroom_make_sample(
        &piece, gst_buffer_copy_region(buffer, GST_BUFFER_COPY_MEMORY, 0, map.size),
        multiroom_stamp(leader->setup->timing, earliest, delay, leader->setup->tuning, 0));
    playback_play(leader->playback, own);
    for (unsigned i = 0; i < leader->members->len; i++) {
        Member *member = member_at(leader, i);
        piece.due = multiroom_stamp(leader->setup->timing, earliest, delay, tuning_of(member),
                                    path_delay(leader, member));
        if (is_on_time(leader, member) &&
            member->report.plays != (is_video ? PLAYS_SOUND : PLAYS_PICTURE))
            send_unit(leader, member, piece, map.data);
    }
    gst_buffer_unmap(buffer, &map);
}
