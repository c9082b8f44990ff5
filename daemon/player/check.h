#pragma once

/* For the doctor: tries what the settings, in GVariant's text form, would use. Prints a line
 * "stage: what was found" or "stage! cause; remedy" for decoder, display, sound and input. */
void check_run(const char *settings_text);
