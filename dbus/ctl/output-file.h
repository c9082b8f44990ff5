/* A file for a snapshot or a recording: what its name asks for, and who may read it. */
#pragma once

#include "base/cleanup.h"

/* Each gives the format for that name, as the daemon or the player calls it. A name that promises
 * another kind of file is a usage error. */
const char *output_file_picture_format(const char *path, GError **error);
const char *output_file_video_format(const char *path, GError **error);

/* "-" is standard output. A file is emptied, and only the user who gave the command may read it. */
OwnedFd output_file_open(const char *path, GError **error);
bool output_file_write(int file, const void *bytes, size_t size, const char *path, GError **error);
/* Waits until a file is on its disk, where a lack of room may show only now. */
bool output_file_finish(int file, const char *path, GError **error);
