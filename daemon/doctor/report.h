/* The file that a user attaches to a bug report. */
#pragma once

#include "doctor/checks.h"

/* Writes the findings and what else a maintainer would ask for, with no address, name or secret. */
bool report_write(const Inspection *inspection, const char *path, GError **error);
