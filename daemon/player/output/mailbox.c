/* A picture that had to wait for a refresh would make the next one wait as well, and so on for as
 * long as pictures come at the screen's own rate. Keeping it back until just before the next
 * refresh lets its successor replace it, which ends that. */
#include "player/output/mailbox.h"

#include "base/cleanup.h"
#include "base/time-slice.h"

struct Mailbox {
    MailboxCallbacks callbacks;
    GThread *thread;

    GMutex lock;
    GCond changed;
    Picture waiting;
    Usec put_at, due, kept_until, rest_at;
    unsigned pauses;
    bool is_open, is_busy, is_held, is_ended;
};

static void wait_until(Mailbox *mailbox, Usec deadline) {
    if (deadline == USEC_NEVER)
        g_cond_wait(&mailbox->changed, &mailbox->lock);
    else
        g_cond_wait_until(&mailbox->changed, &mailbox->lock, deadline);
}

static void show(Mailbox *mailbox) {
    Picture picture = mailbox->waiting;
    Usec put_at = mailbox->put_at;
    Usec due = mailbox->due;
    mailbox->waiting = (Picture){0};
    mailbox->is_busy = true;
    g_cond_broadcast(&mailbox->changed);
    g_mutex_unlock(&mailbox->lock);
    Usec may_keep_until = mailbox->callbacks.show(mailbox->callbacks.data, &picture, put_at, due);
    picture_clear(&picture);
    g_mutex_lock(&mailbox->lock);
    mailbox->is_busy = false;
    mailbox->kept_until = mailbox->waiting.buffer ? may_keep_until : 0;
    mailbox->rest_at = 0;
    g_cond_broadcast(&mailbox->changed);
}

static void rest(Mailbox *mailbox) {
    mailbox->rest_at = USEC_NEVER;
    mailbox->is_busy = true;
    g_mutex_unlock(&mailbox->lock);
    Usec again = mailbox->callbacks.rest(mailbox->callbacks.data);
    g_mutex_lock(&mailbox->lock);
    mailbox->is_busy = false;
    mailbox->rest_at = MIN(mailbox->rest_at, again);
    g_cond_broadcast(&mailbox->changed);
}

static bool is_stopped(const Mailbox *mailbox) {
    return mailbox->pauses || mailbox->is_held;
}

static void *run(void *data) {
    Mailbox *mailbox = data;
    time_slice_set(TIME_SLICE_LONG);
    LOCK_BLOCK(&mailbox->lock);
    while (!mailbox->is_ended) {
        Usec deadline = is_stopped(mailbox)       ? USEC_NEVER
                        : mailbox->waiting.buffer ? mailbox->kept_until
                                                  : mailbox->rest_at;
        if (usec_now() < deadline)
            wait_until(mailbox, deadline);
        else if (mailbox->waiting.buffer)
            show(mailbox);
        else
            rest(mailbox);
    }
    return NULL;
}

Mailbox *mailbox_new(const MailboxCallbacks *callbacks) {
    Mailbox *mailbox = g_new(Mailbox, 1);
    *mailbox = (Mailbox){.callbacks = *callbacks, .rest_at = USEC_NEVER};
    g_mutex_init(&mailbox->lock);
    g_cond_init(&mailbox->changed);
    mailbox->thread = g_thread_new("output", run, mailbox);
    return mailbox;
}

void mailbox_set_open(Mailbox *mailbox, bool is_open) {
    g_mutex_lock(&mailbox->lock);
    mailbox->is_open = is_open;
    Picture unshown = mailbox->waiting;
    mailbox->waiting = (Picture){0};
    g_cond_broadcast(&mailbox->changed);
    g_mutex_unlock(&mailbox->lock);
    picture_clear(&unshown);
}

void mailbox_pause(Mailbox *mailbox) {
    LOCK_BLOCK(&mailbox->lock);
    mailbox->pauses++;
    g_cond_broadcast(&mailbox->changed);
    while (mailbox->is_busy)
        wait_until(mailbox, USEC_NEVER);
}

void mailbox_resume(Mailbox *mailbox) {
    LOCK_BLOCK(&mailbox->lock);
    mailbox->pauses--;
    g_cond_broadcast(&mailbox->changed);
}

void mailbox_set_held(Mailbox *mailbox, bool is_held) {
    LOCK_BLOCK(&mailbox->lock);
    mailbox->is_held = is_held;
    g_cond_broadcast(&mailbox->changed);
}

void mailbox_free(Mailbox *mailbox) {
    mailbox_set_open(mailbox, false);
    g_mutex_lock(&mailbox->lock);
    mailbox->is_ended = true;
    g_cond_broadcast(&mailbox->changed);
    g_mutex_unlock(&mailbox->lock);
    g_thread_join(mailbox->thread);
    g_mutex_clear(&mailbox->lock);
    g_cond_clear(&mailbox->changed);
    g_free(mailbox);
}

bool mailbox_put(Mailbox *mailbox, Picture *picture, Usec due) {
    Usec now = usec_now();
    g_auto(Picture) replaced = {0};
    LOCK_BLOCK(&mailbox->lock);
    while (mailbox->waiting.buffer && usec_now() < due)
        wait_until(mailbox, due);
    /* A display that is free loses no picture merely because its thread has not woken yet. */
    while (mailbox->waiting.buffer && !mailbox->is_busy && !is_stopped(mailbox) &&
           mailbox->kept_until < now)
        wait_until(mailbox, USEC_NEVER);
    if (!mailbox->is_open)
        return false;
    replaced = mailbox->waiting;
    mailbox->waiting = *picture;
    *picture = (Picture){0};
    mailbox->put_at = now;
    mailbox->due = due;
    mailbox->kept_until = 0;
    g_cond_broadcast(&mailbox->changed);
    return replaced.buffer != NULL;
}

void mailbox_nudge(Mailbox *mailbox) {
    LOCK_BLOCK(&mailbox->lock);
    mailbox->rest_at = 0;
    g_cond_broadcast(&mailbox->changed);
}
