/* Reads and writes small files, and finds programs. Each string that is returned is new. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define FILE_DRAFT_SUFFIX ".saving"

/* The contents of the first file that matches a shell pattern, or NULL. `size` may be NULL. */
char *file_read_first(const char *pattern, size_t *size);
/* The value of a line NAME=value, quoted as for a shell, in a file; or NULL. */
char *file_read_variable(const char *path, const char *name);
/* Replaces a file in one step, readable by its owner alone, by way of a draft beside it. It blocks
 * until the disk has the text if `is_durable`. Returns 0 or an errno. */
int file_replace(const char *path, const char *text, bool is_durable);
/* The path of another of our programs. They are installed side by side, wherever that is. */
char *file_find_sibling(const char *program);
/* The path of a system program, or NULL. It searches PATH, then /usr/sbin and /sbin. */
char *file_find_program(const char *program);
