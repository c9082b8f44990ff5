/* Preloaded into the daemon. While the file that SLOW_DISK names exists, fsync does not return. It
 * adds a byte to that file, so that a test can see it waiting. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

__attribute__((visibility("default"))) int fsync(int fd) {
    int (*real)(int) = dlsym(RTLD_NEXT, __func__);
    /* The player inherits the environment. */
    const char *path =
        strcmp(program_invocation_short_name, "mirasinkd") == 0 ? getenv("SLOW_DISK") : NULL;
    int flag = path ? open(path, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    if (flag >= 0) {
        if (write(flag, ".", 1) != 1)
            abort();
        close(flag);
        while (access(path, F_OK) == 0)
            usleep(5000);
    }
    return real(fd);
}
