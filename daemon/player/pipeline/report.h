/* How the parts of a playback tell the daemon what the user should know. Main thread only. */
#pragma once

#include "base/failure.h"

typedef enum {
    REPORT_WARNING, /* the session goes on */
    REPORT_FATAL,   /* nothing can be shown */
} ReportLevel;

typedef struct {
    void (*problem)(void *data, ReportLevel level, const Failure *failure);
    void (*idr_needed)(void *data, bool needed);
    void *data;
} Reporter;

static inline void report(const Reporter *reporter, ReportLevel level, const Failure *failure) {
    reporter->problem(reporter->data, level, failure);
}
