/* The hand-over from the decoder to the display. It has room for one picture, which a newer one
 * replaces, and a thread of its own that shows them. So a display never holds the decoder up. */
#pragma once

#include "base/usec.h"
#include "player/surface/picture.h"

/* Both run on the mailbox's thread. */
typedef struct {
    /* May take the picture's references. Returns until when a picture that is waiting already may
     * be kept back at no cost, in case a newer one comes; or 0. */
    Usec (*show)(void *data, Picture *picture, Usec put_at);
    /* Runs when there is nothing to show: after each picture, after a nudge, and at the time that
     * it has returned, which may be USEC_NEVER. */
    Usec (*rest)(void *data);
    void *data;
} MailboxCallbacks;

typedef struct Mailbox Mailbox;

Mailbox *mailbox_new(const MailboxCallbacks *callbacks);
/* From now on it shows nothing and waits for nothing. A callback may still be running. */
void mailbox_close(Mailbox *mailbox);
/* Waits for its thread. */
void mailbox_free(Mailbox *mailbox);

/* Takes the picture's references. It leaves the one that is waiting in peace until `due`, and
 * returns whether it has replaced that. */
bool mailbox_put(Mailbox *mailbox, Picture *picture, Usec due);
/* Returns once all that was put has been shown. */
void mailbox_drain(Mailbox *mailbox);
void mailbox_nudge(Mailbox *mailbox);
