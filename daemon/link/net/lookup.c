/* The system's resolver can only block, so it gets a thread that does nothing else. The answer is
 * one message on a socket, and so the two share no memory. */

#include "link/net/lookup.h"

#include <errno.h>

#include "base/loop.h"

typedef struct {
    char *text;
    uint16_t port;
    OwnedFd socket;
} Question;

typedef struct {
    Address address;
    char cause[400];
} Answer;

struct Lookup {
    LookupCallback callback;
    void *data;
    OwnedFd socket;
    Watch watch;
};

static void *resolve(void *data) {
    g_autofree Question *question = data;
    g_autoptr(GError) error = NULL;
    Answer answer = {0};
    if (!address_resolve(&answer.address, question->text, question->port, &error))
        g_strlcpy(answer.cause, error->message, sizeof answer.cause);
    send(question->socket, &answer, sizeof answer, MSG_NOSIGNAL);
    fd_close(&question->socket);
    g_free(question->text);
    return NULL;
}

static void on_answer(void *data) {
    Lookup *lookup = data;
    Answer answer = {.cause = "the resolver gave no answer"};
    recv(lookup->socket, &answer, sizeof answer, MSG_DONTWAIT);
    watch_deinit(&lookup->watch);
    lookup->callback(lookup->data, *answer.cause ? NULL : &answer.address, answer.cause);
}

Lookup *lookup_new(const char *text, uint16_t default_port, LookupCallback callback, void *data) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
        g_error("a host cannot be looked up: %s", g_strerror(errno));
    Lookup *lookup = g_new(Lookup, 1);
    *lookup = (Lookup){.callback = callback, .data = data, .socket = pair[0]};
    watch_init(&lookup->watch, lookup->socket, EPOLLIN, on_answer, lookup);
    g_thread_unref(g_thread_new(
        "lookup", resolve,
        g_memdup2(&(Question){g_strdup(text), default_port, pair[1]}, sizeof(Question))));
    return lookup;
}

void lookup_free(Lookup *lookup) {
    watch_deinit(&lookup->watch);
    fd_close(&lookup->socket);
    g_free(lookup);
}
