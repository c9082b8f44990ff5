#pragma once

#include <glib.h>
#include <stdbool.h>

typedef enum {
    VERDICT_OK,
    VERDICT_WARNING, /* casts work, but not as well as they could; or it could not be checked */
    VERDICT_FAILURE,
} Verdict;

typedef GPtrArray Findings;

Findings *findings_new(void);
/* Unless all is well, the text is "cause; remedy". It may hold a peer's text. */
void findings_add(Findings *findings, const char *check, Verdict verdict, const char *format, ...)
    G_GNUC_PRINTF(4, 5);

bool findings_have_failure(const Findings *findings);
char *findings_format(const Findings *findings);
/* The report is the name of a file that was written, or NULL. */
void findings_print_json(const Findings *findings, const char *report);
