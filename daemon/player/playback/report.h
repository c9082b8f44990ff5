/* How the parts of a playback tell the daemon what the user should know. Main thread only. */
#pragma once

#include <glib.h>
#include <stdbool.h>

typedef enum {
    REPORT_WARNING, /* the session goes on */
    REPORT_FATAL,   /* nothing can be shown */
} ReportLevel;

typedef struct {
    /* The text opens with the stage that failed. */
    void (*problem)(void *data, ReportLevel level, const char *text);
    void (*idr_needed)(void *data, bool needed);
    void *data;
} Reporter;

G_GNUC_PRINTF(3, 4)
static inline void report(const Reporter *reporter, ReportLevel level, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    reporter->problem(reporter->data, level, text);
}
