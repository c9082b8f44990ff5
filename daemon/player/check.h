/* mirasink-player --check, which mirasink-doctor runs to try the decoder and the outputs. */
#pragma once

/* Tries what the settings, in GVariant's text form, would use. Prints a line for each of decoder,
 * display, sound and input, with tabs between its four fields: the check's name, "ok" or "failed",
 * what was found, and the remedy. */
void check_run(const char *settings_text);
