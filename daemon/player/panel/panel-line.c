#include "player/panel/panel-line.h"

#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "base/error.h"

static OwnedFd connect_to(const char *path) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    g_strlcpy(address.sun_path, path, sizeof address.sun_path);
    g_auto(OwnedFd) fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    return fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0
               ? g_steal_fd(&fd)
               : -1;
}

/* The kernel's own structure takes any rate, where the C library's has a list. */
static OwnedFd open_serial(const char *path, unsigned baud) {
    const struct termios2 raw = {.c_cflag = BOTHER | CS8 | CREAD | CLOCAL,
                                 .c_cc[VMIN] = 1,
                                 .c_ispeed = baud,
                                 .c_ospeed = baud};
    g_auto(OwnedFd) fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    return fd >= 0 && ioctl(fd, TCSETS2, &raw) == 0 ? g_steal_fd(&fd) : -1;
}

OwnedFd panel_line_open(const char *path, unsigned baud, bool *is_serial, bool *is_readable,
                        GError **error) {
    struct stat status = {0};
    OwnedFd fd = -1;
    if (stat(path, &status) == 0)
        errno = ENOTTY;
    *is_serial = S_ISCHR(status.st_mode);
    *is_readable = !S_ISFIFO(status.st_mode);
    if (S_ISSOCK(status.st_mode))
        fd = connect_to(path);
    else if (S_ISFIFO(status.st_mode))
        fd = open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    else if (*is_serial)
        fd = open_serial(path, baud);
    if (fd < 0)
        g_set_error(error, error_domain(), 0,
                    "%s cannot be opened as a serial line, socket or pipe (%s); check "
                    "panel.output, and that the player may use it",
                    path, g_strerror(errno));
    return fd;
}
