#include "commands-live.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>

#include "base/error.h"
#include "base/text.h"
#include "base/usec.h"
#include "client.h"
#include "output.h"

static volatile sig_atomic_t interrupted;

static void on_signal(int number) {
    interrupted = true;
}

/* Sets the end that the argument asks for, which may be NULL. */
static bool begin(const char *seconds, Usec *end, GError **error) {
    unsigned count = 0;
    if (seconds && !text_to_unsigned(seconds, 10, G_MAXINT, &count))
        return bad_argument(error, "\"%s\" is not a number of seconds", seconds);
    *end = seconds ? usec_now() + SECONDS(count) : USEC_NEVER;
    const struct sigaction action = {.sa_handler = on_signal,
                                     .sa_flags = SA_RESTART | SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    return true;
}

bool run_monitor(const Invocation *invocation, GError **error) {
    Usec end = 0;
    g_autoptr(GVariant) last = NULL;
    if (!begin(invocation->arguments[0], &end, error))
        return false;
    do {
        g_autoptr(GVariant) status = client_status(invocation->bus, error);
        if (!status && interrupted)
            g_clear_error(error);
        if (!status)
            return interrupted;
        if (!last || !g_variant_equal(last, status)) {
            if (invocation->json)
                output_json(status);
            else
                output_monitor_line(status, last);
        }
        g_clear_pointer(&last, g_variant_unref);
        last = g_steal_pointer(&status);
        if (fflush(stdout) != 0)
            return error_set(error, "cannot write: %s", g_strerror(errno));
        client_wait(invocation->bus);
    } while (!interrupted && usec_now() < end);
    return true;
}
