/* Random values for PINs and credentials, for which GLib's generator is not fit. */
#pragma once

/* A number below the limit, from the kernel's generator, each equally likely. */
unsigned secret_below(unsigned limit);

/* Fills all but the last byte with letters and digits, and ends the string there. */
void secret_word(char *text, unsigned size);
