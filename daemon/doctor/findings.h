/* What the doctor's checks have found, printed for people or as JSON. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#include "base/failure.h"

typedef enum {
    VERDICT_OK,
    VERDICT_WARNING, /* casts work, but not as well as they could; or it could not be checked */
    VERDICT_FAILURE,
} Verdict;

typedef GPtrArray Findings;

Findings *findings_new(void);
/* The format gives the finding, which may hold a peer's text. The remedy may be empty. */
G_GNUC_PRINTF(5, 6)
void findings_add(Findings *findings, const char *check, Verdict verdict, const char *remedy,
                  const char *format, ...);
void findings_add_failure(Findings *findings, const char *check, const Failure *failure);

bool findings_have_failure(const Findings *findings);
char *findings_format(const Findings *findings);
/* The report is the name of a file that was written, or NULL. */
void findings_print_json(const Findings *findings, const char *report);
