#pragma once

/* For the doctor: tries what the settings, in GVariant's text form, would use. Prints a line for
 * each of decoder, display, sound and input, with tabs between its four fields: that word, "ok" or
 * "failed", what was found, and the remedy. */
void check_run(const char *settings_text);
