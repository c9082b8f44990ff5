/* Loads and saves the files in the state directory. Each has a format version, and is written so
 * that a crash or a full disk cannot lose it. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* Reads a file of the state directory; one that does not exist reads as empty. Returns NULL if it
 * is unreadable or of a later version, in which case it must not be overwritten either. */
GKeyFile *store_load(const char *path, int version, GError **error);

/* Replaces the file in one step, readable by its owner alone. */
bool store_save(const char *path, int version, GKeyFile *contents, GError **error);
/* The format version of what has been loaded; 0 if there was no file. */
int store_version(GKeyFile *contents);
