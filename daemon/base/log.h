/* Logging to the journal or to standard error. Every line goes through text_clean, so a peer's text
 * cannot forge a line or control a terminal. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <syslog.h>

/* Chooses the journal when standard error leads there, and routes GLib's messages the same way. */
void log_init(const char *program);

/* Takes error, warning, info or debug; returns false for any other word. */
bool log_set_level(const char *name);

/* Writes one line. The arguments may hold a peer's text. Safe on any thread. */
void log_write(int priority, const char *format, ...) G_GNUC_PRINTF(2, 3);

#define log_error(...) log_write(LOG_ERR, __VA_ARGS__)
#define log_warning(...) log_write(LOG_WARNING, __VA_ARGS__)
#define log_info(...) log_write(LOG_INFO, __VA_ARGS__)
#define log_debug(...) log_write(LOG_DEBUG, __VA_ARGS__)
