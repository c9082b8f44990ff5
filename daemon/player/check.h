/* mirasink-player --check, which mirasink-doctor runs to try the decoder and the outputs. */
#pragma once

#include <stdbool.h>

#include "base/cleanup.h"

/* Tries what the settings, in GVariant's text form, would use. Prints a line for each of decoder,
 * display, video, sound and input, with tabs between its four fields: the check's name, "ok" or
 * "failed", what was found, and the remedy. For video, what was found is a VIDEO_PATH_TYPE as text.
 *
 * With a rate, it runs the loop for a benchmark instead, and prints the line "bench" with a
 * BENCHMARK_TYPE. With a tone, it plays that at the end, and prints the line "tone". */
void check_run(const char *settings_text, unsigned benchmark_rate, bool with_tone, sd_event *loop);
