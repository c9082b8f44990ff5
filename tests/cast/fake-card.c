/* Preloaded, it makes tests/harness/card.py a program's only graphics card. The real libdrm runs,
 * and its ioctls go to sockets in the folder FAKE_CARD. */

/* The functions with and without 64 in their names must stay apart. */
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#undef _FORTIFY_SOURCE

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))
#define DRM_IOCTL_TYPE 'd'

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int card = -1; /* on which the events come */
static int requests = -1;

static struct sockaddr_un address_of(const char *name) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    (void)snprintf(address.sun_path, sizeof address.sun_path, "%s/%s", getenv("FAKE_CARD"), name);
    return address;
}

static int dial(const char *name) {
    struct sockaddr_un address = address_of(name);
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    return fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) < 0 ? -1 : fd;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

int glob64(const char *pattern, int flags, int (*on_error)(const char *, int), glob64_t *found) {
    struct sockaddr_un events = address_of("events");
    return NEXT(glob64)(strcmp(pattern, "/dev/dri/card*") == 0 ? events.sun_path : pattern, flags,
                        on_error, found);
}

int open64(const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = va_arg(arguments, mode_t);
    va_end(arguments);
    if (strcmp(path, address_of("events").sun_path) != 0)
        return NEXT(open64)(path, flags, mode);
    card = dial("events");
    requests = dial("requests");
    return card;
}

void *mmap64(void *address, size_t size, int protection, int flags, int fd, off64_t offset) {
    if (fd < 0 || fd != card)
        return NEXT(mmap64)(address, size, protection, flags, fd, offset);
    int memory = NEXT(open64)(address_of("memory").sun_path, O_RDWR | O_CLOEXEC);
    void *mapped = NEXT(mmap64)(address, size, protection, flags, memory, offset);
    close(memory);
    return mapped;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (fd != card || _IOC_TYPE(request) != DRM_IOCTL_TYPE)
        return NEXT(ioctl)(fd, request, argument);
    uint64_t question[] = {request, (uintptr_t)argument};
    int32_t error = ENODEV;
    /* The lock pairs each answer with its question. */
    pthread_mutex_lock(&lock);
    if (send(requests, question, sizeof question, MSG_NOSIGNAL) > 0)
        /* NOLINTNEXTLINE(clang-analyzer-unix.BlockInCriticalSection) */
        recv(requests, &error, sizeof error, 0);
    pthread_mutex_unlock(&lock);
    errno = error;
    return error ? -1 : 0;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
