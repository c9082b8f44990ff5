#pragma once

#include <stddef.h>

/* The first file that a shell pattern finds, or NULL. Size may be NULL. */
char *file_read_first(const char *pattern, size_t *size);
/* The value of a line NAME=value, quoted as for a shell, in a file; or NULL. */
char *file_read_variable(const char *path, const char *name);
/* The path of another of our programs. They are installed side by side, wherever that is. */
char *file_find_sibling(const char *program);
/* The path of someone else's, or NULL. It also looks where a user's PATH does not. */
char *file_find_program(const char *program);
