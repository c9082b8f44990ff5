#define SD_JOURNAL_SUPPRESS_LOCATION
#include "base/log.h"

#include <stdio.h>
#include <systemd/sd-journal.h>
#include <unistd.h>

#include "base/text.h"

#define MAX_LINE 2000

static const char *const level_names[] = {
    [LOG_ERR] = "error", [LOG_WARNING] = "warning", [LOG_INFO] = "info", [LOG_DEBUG] = "debug"};

static const char *identifier = "mirasink";
static bool to_journal;
static int max_priority = LOG_INFO;

static void on_glib_message(const char *domain, GLogLevelFlags level, const char *text,
                            void *data) {
    bool serious = level & (G_LOG_LEVEL_ERROR | G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
    log_write(serious ? LOG_WARNING : LOG_DEBUG, "%s%s: %s", domain ? domain : "GLib",
              level & G_LOG_LEVEL_CRITICAL ? "-CRITICAL" : "", text);
}

void log_init(const char *program) {
    identifier = program;
    to_journal = g_log_writer_is_journald(STDERR_FILENO);
    g_log_set_default_handler(on_glib_message, NULL);
}

bool log_set_level(const char *name) {
    int priority = text_find(name, level_names, G_N_ELEMENTS(level_names));
    if (priority >= 0)
        g_atomic_int_set(&max_priority, priority);
    return priority >= 0;
}

void log_write(int priority, const char *format, ...) {
    if (priority > g_atomic_int_get(&max_priority))
        return;

    va_list arguments;
    va_start(arguments, format);
    g_autofree char *raw = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *line = text_clean(raw, MAX_LINE);

    if (to_journal && sd_journal_send("MESSAGE=%s", line, "PRIORITY=%d", priority,
                                      "SYSLOG_IDENTIFIER=%s", identifier, NULL) >= 0)
        return;
    if (priority == LOG_INFO)
        fprintf(stderr, "%s: %s\n", identifier, line);
    else
        fprintf(stderr, "%s: %s: %s\n", identifier, level_names[priority], line);
}
