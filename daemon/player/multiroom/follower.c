#include "player/multiroom/follower.h"

#include <string.h>

#include "base/log.h"
#include "lib/uibc/input-queue.h"
#include "player/multiroom/intake.h"

#define JOIN_INTERVAL MSEC(500)
#define REPORT_INTERVAL MSEC(125)
/* While the clock is being found, and while input is unconfirmed. */
#define FAST_REPORT_INTERVAL MSEC(25)
/* While a piece is missing. */
#define INTAKE_INTERVAL MSEC(4)
#define STATUS_INTERVAL SECONDS(1)
/* For each Join, and of each kind in `Link`. */
#define MAX_ANSWERS_TRIED 20

/* All zero before the first attempt. */
typedef struct {
    Nonce nonce;
    SrtpStream *incoming, *outgoing; /* NULL until the leader has answered */
    /* Counted apart, so that junk, which has no valid tag, cannot crowd out the real answer. One
     * without it is tried only to tell whether it is another version's. */
    unsigned tagged_answers, untagged_answers, cookies_returned;
    Usec heard_at;
    Usec mismatch_until; /* not 0 while the leader answers in another version */
    MultiroomTime time;  /* the newest */
    FollowerClock clock;
    Intake intake;
    Usec unannounced_since; /* pieces have come for a session that no Time has named; or 0 */
    MultiroomReport report; /* holds the events that are unconfirmed */
    InputQueue input;
} Link;

struct Follower {
    sd_bus *bus;
    const MultiroomSetup *setup;
    const FollowerTerms *terms;
    FollowerCallbacks callbacks;
    Watch watch;
    Timer timer, intake_timer;
    Link link;
    Usec next_status;
    Playback *playback;
    uint32_t session; /* the number of the one that is playing, or has been given up */
    bool has_failed, input_wanted, source_draws_pointer;
};

static ClockEstimate estimate(const Link *link) {
    return follower_clock_estimate(&link->clock, link->time.is_source_centred ? CLOCK_METHOD_SOURCE
                                                                              : CLOCK_METHOD_SINK);
}

static IntakeTarget target_of(const Follower *follower) {
    return (IntakeTarget){follower->playback, estimate(&follower->link).offset};
}

static void tell_daemon(Follower *follower) {
    const Link *link = &follower->link;
    GVariantBuilder rows = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE("aa{sv}"));
    if (link->incoming)
        multiroom_add_row(&rows, &(MemberRow){.report = &link->report,
                                              .address = "",
                                              .path_delay = link->time.path_delay,
                                              .clock_error = estimate(link).error,
                                              .tuning = follower->setup->tuning,
                                              .margin = link->report.margin});
    else if (link->mismatch_until)
        multiroom_add_row(
            &rows, &(MemberRow){.report = &link->report, .address = "", .versions_differ = true});
    multiroom_signal(follower->bus,
                     &(GroupState){.is_linked = link->incoming,
                                   .is_playing = follower->playback,
                                   .common_delay = link->time.common_delay,
                                   .missing_channels = link->report.missing},
                     &rows);
    follower->next_status = usec_now() + STATUS_INTERVAL;
}

static void follow_session(Follower *follower) {
    Link *link = &follower->link;
    uint32_t session = clock_filter_is_ready(&link->clock.down) ? link->time.session : 0;
    bool was_playing = follower->playback != NULL;
    if (follower->playback && (session != follower->session || follower->has_failed)) {
        follower->playback = NULL;
        follower->callbacks.end(follower->callbacks.data);
    }
    link->report.wants_idr &= follower->playback != NULL;
    if (session && session != follower->session) {
        follower->has_failed = false;
        follower->playback = follower->callbacks.begin(follower->callbacks.data);
    }
    follower->session = session;

    bool wanted = follower->playback && link->time.takes_input && follower->terms->sends_input;
    bool draws = wanted && link->time.source_draws_pointer;
    if (wanted != follower->input_wanted || draws != follower->source_draws_pointer)
        follower->callbacks.input_wanted(follower->callbacks.data, follower->input_wanted = wanted,
                                         follower->source_draws_pointer = draws);
    if (was_playing != (follower->playback != NULL))
        tell_daemon(follower);
}

static void drop_link(Follower *follower) {
    Link *link = &follower->link;
    g_clear_pointer(&link->incoming, srtp_stream_free);
    g_clear_pointer(&link->outgoing, srtp_stream_free);
    intake_clear(&link->intake);
    memset(link, 0, sizeof *link);
    follow_session(follower);
}

static void describe_playback(const Follower *follower, MultiroomReport *report) {
    const MultiroomSetup *setup = follower->setup;
    Playback *playback = follower->playback;
    const SourceCursor *cursor = playback ? playback_cursor(playback) : NULL;
    report->plays =
        setup->plays == PLAYS_BOTH && !setup->plays_sound ? PLAYS_PICTURE : setup->plays;
    report->need =
        (int32_t)(playback ? playback_need(playback)
                           : playout_need(&(Playout){0}, report->plays != PLAYS_PICTURE));
    report->channels = (uint8_t)channel_choice_mask(&setup->channels);
    report->missing = (uint8_t)(playback ? playback_missing_channels(playback) : 0);
    report->shape = cursor && cursor->has_id && !cursor->bytes ? cursor->id + 1U : 0;
    report->abilities = follower->terms->abilities;
}

/* Only the periodic reports carry a clock sample, so that a burst of input cannot fill the
 * filter. */
static void send_report(Follower *follower, bool for_clock) {
    Link *link = &follower->link;
    MultiroomReport *report = &link->report;
    while (report->event_count < MULTIROOM_MAX_EVENTS &&
           input_queue_pop(&link->input, &report->events[report->event_count]))
        report->event_count++;
    g_strlcpy(report->name, follower->setup->name, sizeof report->name);
    describe_playback(follower, report);
    intake_report(&link->intake, link->time.path_delay, report);
    report->tuning = (int32_t)follower->setup->tuning;
    unsigned devices =
        follower->callbacks.devices(follower->callbacks.data) | follower->terms->always_offered;
    report->devices = (uint8_t)(follower->terms->sends_input ? devices : 0);
    ClockEstimate clock = estimate(link);
    report->has_clock = clock_filter_is_ready(&link->clock.down);
    report->path_delay = (int32_t)CLAMP(clock.path_delay, 0, MULTIROOM_TIMEOUT);
    report->clock_error = (int32_t)MIN(clock.error, MULTIROOM_TIMEOUT);
    report->clock = for_clock ? usec_now() + (link->time.is_source_centred ? clock.offset : 0) : 0;
    srtp_stream_send(link->outgoing,
                     &(MultiroomMessage){.kind = MULTIROOM_REPORT, .report = *report},
                     follower->setup->socket, NULL);
}

static void send_join(Follower *follower) {
    Link *link = &follower->link;
    link->nonce = nonce_new();
    link->tagged_answers = link->untagged_answers = link->cookies_returned = 0;
    g_autoptr(SrtpStream) stream =
        srtp_stream_new(true, follower->setup->key, &link->nonce, &(Nonce){0});
    srtp_stream_send(stream, &(MultiroomMessage){.kind = MULTIROOM_JOIN}, follower->setup->socket,
                     NULL);
}

static void on_timer(void *data) {
    Follower *follower = data;
    const Link *link = &follower->link;
    Usec now = usec_now();
    if (link->incoming && now - link->heard_at > MULTIROOM_TIMEOUT) {
        log_warning("multiroom: the leader has gone");
        drop_link(follower);
        tell_daemon(follower);
    }
    if (link->mismatch_until && now > link->mismatch_until) {
        follower->link.mismatch_until = 0;
        tell_daemon(follower);
    }
    if (!link->incoming) {
        send_join(follower);
        timer_set(&follower->timer, now + JOIN_INTERVAL);
        return;
    }
    send_report(follower, true);
    follow_session(follower);
    if (now >= follower->next_status)
        tell_daemon(follower);
    bool is_urgent = link->clock.down.count < CLOCK_SAMPLES || link->report.event_count > 0;
    timer_set(&follower->timer, now + (is_urgent ? FAST_REPORT_INTERVAL : REPORT_INTERVAL));
}

static void run_intake(void *data) {
    Follower *follower = data;
    Link *link = &follower->link;
    Usec now = usec_now();
    /* The Time that names a session may be lost or overtaken, and its first IDR must wait for the
     * next. */
    if (link->time.session || intake_is_empty(&link->intake))
        link->unannounced_since = 0;
    else if (!link->unannounced_since)
        link->unannounced_since = now;
    if (!link->unannounced_since || now - link->unannounced_since > PIECE_MAX_WAIT)
        intake_play(&link->intake, target_of(follower));
    if (intake_is_empty(&link->intake))
        return;
    intake_ask(&link->intake, link->time.path_delay, link->outgoing, follower->setup->socket);
    timer_set(&follower->intake_timer, now + INTAKE_INTERVAL);
}

static void on_time(Follower *follower, const MultiroomTime *time, Usec arrival) {
    Link *link = &follower->link;
    if (time->clock >= link->time.clock)
        link->time = *time;
    if (time->reported)
        follower_clock_add(&link->clock, &(Exchange){time->transit, time->clock, arrival});
    intake_add_time(&link->intake, time, arrival);

    MultiroomReport *report = &link->report;
    uint32_t confirmed = time->next_event - report->first_event;
    if (confirmed > 0 && confirmed <= report->event_count) {
        report->first_event += confirmed;
        report->event_count -= confirmed;
        memmove(report->events, report->events + confirmed,
                report->event_count * sizeof *report->events);
        if (link->input.count > 0)
            send_report(follower, false);
    }
    follow_session(follower);
}

/* A leader that is under load answers a Join with a cookie. */
static void return_cookie(Follower *follower, const MultiroomDatagram *datagram) {
    Link *link = &follower->link;
    const char *secret = follower->setup->key;
    Cookie cookie;
    if (!cookie_read(&cookie, COOKIE_CHALLENGE, secret, datagram->bytes, datagram->size) ||
        !nonce_equal(&cookie.follower, &link->nonce) ||
        ++link->cookies_returned > MAX_ANSWERS_TRIED)
        return;
    uint8_t bytes[COOKIE_DATAGRAM_SIZE];
    cookie_write(&cookie, COOKIE_RESPONSE, secret, bytes);
    multiroom_send(follower->setup->socket, NULL, bytes, sizeof bytes);
}

/* Returns true if the datagram is the leader's answer to our last Join, and sets up the link. */
static bool take_answer(Follower *follower, const MultiroomDatagram *datagram,
                        MultiroomMessage *message) {
    Link *link = &follower->link;
    SrtpHeader header;
    if (!srtp_header_read(datagram->bytes, datagram->size, &header)) {
        return_cookie(follower, datagram);
        return false;
    }
    Nonce theirs = header.sender;
    bool is_tagged = header.tag == join_link_tag(follower->setup->key, &theirs, &link->nonce);
    if (++*(is_tagged ? &link->tagged_answers : &link->untagged_answers) > MAX_ANSWERS_TRIED)
        return false;
    g_autoptr(SrtpStream) incoming =
        srtp_stream_new(false, follower->setup->key, &theirs, &link->nonce);
    SrtpOutcome outcome = srtp_stream_read(incoming, datagram, message);
    if (outcome == SRTP_UNREADABLE) {
        link->mismatch_until = usec_now() + MULTIROOM_TIMEOUT;
        tell_daemon(follower);
    }
    if (outcome != SRTP_READ || message->kind != MULTIROOM_TIME)
        return false;
    link->incoming = g_steal_pointer(&incoming);
    link->outgoing = srtp_stream_new(true, follower->setup->key, &link->nonce, &theirs);
    log_info("multiroom: joined");
    follower->next_status = 0;
    timer_set(&follower->timer, 0);
    return true;
}

static void on_datagram(void *data, const MultiroomDatagram *datagram) {
    Follower *follower = data;
    Link *link = &follower->link;
    MultiroomMessage message;
    if (!(link->incoming ? srtp_stream_read(link->incoming, datagram, &message) == SRTP_READ
                         : take_answer(follower, datagram, &message)))
        return;
    link->heard_at = usec_now();
    if (message.kind == MULTIROOM_TIME) {
        on_time(follower, &message.time, datagram->arrival);
    } else if (message.kind == MULTIROOM_PIECE) {
        intake_add_piece(&link->intake, &message.piece, link->time.clock, datagram->arrival);
    } else if (message.kind == MULTIROOM_POINTER && follower->playback) {
        playback_add_cursor(follower->playback, message.pointer.data, message.pointer.length);
    } else if (message.kind == MULTIROOM_LEAVE) {
        drop_link(follower);
        tell_daemon(follower);
    }
}

static void on_readable(void *data) {
    Follower *follower = data;
    multiroom_read(follower->setup->socket, on_datagram, follower);
    run_intake(follower);
}

Follower *follower_new(sd_bus *bus, const MultiroomSetup *setup, const FollowerTerms *terms,
                       const FollowerCallbacks *callbacks) {
    Follower *follower = g_new0(Follower, 1);
    follower->bus = bus;
    follower->setup = setup;
    follower->terms = terms;
    follower->callbacks = *callbacks;
    watch_init(&follower->watch, setup->socket, EPOLLIN, on_readable, follower);
    timer_init(&follower->timer, on_timer, follower);
    timer_init(&follower->intake_timer, run_intake, follower);
    timer_set(&follower->timer, 0);
    return follower;
}

void follower_free(Follower *follower) {
    if (follower->link.outgoing)
        srtp_stream_send(follower->link.outgoing, &(MultiroomMessage){.kind = MULTIROOM_LEAVE},
                         follower->setup->socket, NULL);
    drop_link(follower);
    tell_daemon(follower);
    watch_deinit(&follower->watch);
    timer_deinit(&follower->timer);
    timer_deinit(&follower->intake_timer);
    g_free(follower);
}

void follower_follow_terms(Follower *follower) {
    follow_session(follower);
}

void follower_need_idr(Follower *follower, bool needed) {
    follower->link.report.wants_idr = needed;
    if (needed && follower->link.outgoing)
        send_report(follower, false);
}

void follower_give_up(Follower *follower) {
    follower->has_failed = true;
}

void follower_send_input(Follower *follower, const InputEvent *event) {
    Link *link = &follower->link;
    if (!link->outgoing)
        return;
    input_queue_push(&link->input, event);
    if (link->report.event_count < MULTIROOM_MAX_EVENTS)
        send_report(follower, false);
}
