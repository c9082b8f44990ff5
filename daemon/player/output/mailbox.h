/* The hand-over from the decoder to the display. It has room for one picture, which a newer one
 * replaces, and a thread of its own that shows them. So a display never holds the decoder up. */
#pragma once

#include "base/usec.h"
#include "player/picture/picture.h"

/* Both run on the mailbox's thread. */
typedef struct {
    /* Returns until when a picture that is waiting already may be kept back at no cost, in case a
     * newer one comes. */
    Usec (*show)(void *data, const Picture *picture, Usec put_at, Usec due);
    /* Runs when there is nothing to show: after each picture, after a nudge, and at the time that
     * it has returned, which may be USEC_NEVER. */
    Usec (*rest)(void *data);
    void *data;
} MailboxCallbacks;

typedef struct Mailbox Mailbox;

/* It begins closed. */
Mailbox *mailbox_new(const MailboxCallbacks *callbacks);
void mailbox_free(Mailbox *mailbox);

/* Drops the picture that is waiting. While it is closed, it takes none. */
void mailbox_set_open(Mailbox *mailbox, bool is_open);
/* Waits for the callback that is running. None runs until each pause has been resumed. */
void mailbox_pause(Mailbox *mailbox);
void mailbox_resume(Mailbox *mailbox);
/* No further callback runs while it is held. Unlike a pause, a callback may ask for that. */
void mailbox_set_held(Mailbox *mailbox, bool is_held);

/* Takes the picture's references. It leaves the one that is waiting in peace until `due`, and
 * returns whether it has replaced that. */
bool mailbox_put(Mailbox *mailbox, Picture *picture, Usec due);
void mailbox_nudge(Mailbox *mailbox);
