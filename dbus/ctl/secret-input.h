/* Reads a value from standard input, so that a secret need not be on a command line, where other
 * users and the shell's history would see it. */
#pragma once

#include <glib.h>

/* From a terminal it reads one line without echo, after a prompt on standard error; from anything
 * else, to the end. One trailing newline is dropped. Free the result with g_free. Returns NULL if
 * the value is empty, too long or holds a NUL; the error never quotes it. */
char *secret_input_read(const char *prompt, GError **error);
