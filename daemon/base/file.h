/* Reads small system files, and finds programs. Each function returns a new string. */
#pragma once

#include <stddef.h>

/* The contents of the first file that matches a shell pattern, or NULL. `size` may be NULL. */
char *file_read_first(const char *pattern, size_t *size);
/* The value of a line NAME=value, quoted as for a shell, in a file; or NULL. */
char *file_read_variable(const char *path, const char *name);
/* The path of another of our programs. They are installed side by side, wherever that is. */
char *file_find_sibling(const char *program);
/* The path of a system program, or NULL. It searches PATH, then /usr/sbin and /sbin. */
char *file_find_program(const char *program);
