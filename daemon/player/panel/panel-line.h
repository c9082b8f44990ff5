/* The line that carries packets to a small panel. */
#pragma once

#include "base/cleanup.h"

/* Opens a serial line, a Unix socket or a named pipe, in non-blocking mode. The first two can also
 * be read. */
OwnedFd panel_line_open(const char *path, unsigned baud, bool *is_serial, bool *is_readable,
                        GError **error);
