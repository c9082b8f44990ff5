#include "secret-input.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "base/error.h"

/* In bytes. It is below the 4095 at which a terminal silently cuts a line. */
#define MAX_SIZE 1024

static const int fatal_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};
static struct termios saved_terminal;

/* Discards what is unread, so that the rest of a secret does not reach the shell. */
static void restore_terminal(void) {
    tcsetattr(STDIN_FILENO, TCSAFLUSH, &saved_terminal);
}

static void on_fatal_signal(int number) {
    restore_terminal();
    raise(number);
}

/* Stops at the end of the input, of the buffer or, if asked, of the first line. */
static bool read_input(char *bytes, size_t capacity, bool one_line, size_t *size, GError **error) {
    for (*size = 0; *size < capacity && !(one_line && memchr(bytes, '\n', *size));) {
        ssize_t count = read(STDIN_FILENO, bytes + *size, capacity - *size);
        if (count < 0)
            return error_set(error, "cannot read standard input: %s", g_strerror(errno));
        if (count == 0)
            break;
        *size += (size_t)count;
    }
    return true;
}

static bool read_terminal(const char *prompt, char *bytes, size_t capacity, size_t *size,
                          GError **error) {
    const struct sigaction action = {.sa_handler = on_fatal_signal, .sa_flags = SA_RESETHAND};
    struct sigaction saved_actions[G_N_ELEMENTS(fatal_signals)];
    for (size_t i = 0; i < G_N_ELEMENTS(fatal_signals); i++)
        sigaction(fatal_signals[i], &action, &saved_actions[i]);

    struct termios silent = saved_terminal;
    silent.c_lflag &= ~(tcflag_t)(ECHO | ECHONL);
    /* A shell turns the echo back on when a job is suspended. */
    silent.c_cc[VSUSP] = _POSIX_VDISABLE;
    bool good = tcsetattr(STDIN_FILENO, TCSAFLUSH, &silent) == 0 ||
                error_set(error, "cannot turn the terminal's echo off: %s", g_strerror(errno));
    if (good) {
        fprintf(stderr, "%s: ", prompt);
        good = read_input(bytes, capacity, true, size, error);
        fputc('\n', stderr);
    }

    restore_terminal();
    for (size_t i = 0; i < G_N_ELEMENTS(fatal_signals); i++)
        sigaction(fatal_signals[i], &saved_actions[i], NULL);
    return good;
}

static bool check_value(const char *bytes, size_t size, GError **error) {
    /* More likely a failed command earlier in the pipeline than a wish to erase the secret. */
    if (size == 0)
        return error_set(error, "the value on standard input is empty");
    if (size > MAX_SIZE)
        return error_set(error, "the value on standard input is longer than %d bytes", MAX_SIZE);
    if (memchr(bytes, '\0', size))
        return error_set(error, "the value on standard input holds a NUL byte");
    return true;
}

char *secret_input_read(const char *prompt, GError **error) {
    /* With room for the newline, and for one byte that shows the value to be too long. */
    char bytes[MAX_SIZE + 2] = "";
    size_t size = 0;
    bool good = tcgetattr(STDIN_FILENO, &saved_terminal) == 0
                    ? read_terminal(prompt, bytes, sizeof bytes, &size, error)
                    : read_input(bytes, sizeof bytes, false, &size, error);
    if (size > 0 && bytes[size - 1] == '\n')
        size--;
    return good && check_value(bytes, size, error) ? g_strndup(bytes, size) : NULL;
}
