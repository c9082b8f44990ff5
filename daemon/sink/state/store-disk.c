/* Two daemons may share a folder, so each holds a lock on it while it writes or sweeps. */
#include "sink/state/store-disk.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>

#include "base/cleanup.h"
#include "base/file.h"

/* A file system that has no locks is used without. */
static OwnedFd lock(const char *folder, int how) {
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0)
        flock(fd, how);
    return fd;
}

/* Up to release 0.2.0 a draft ended in six random capitals and digits. Digits alone are far more
 * likely to be the date of someone's copy. */
static bool is_draft_suffix(const char *suffix) {
    return strcmp(suffix, FILE_DRAFT_SUFFIX) == 0 ||
           g_regex_match_simple("^\\.(?!\\d+$)[A-Z\\d]{6}$", suffix, G_REGEX_RAW, 0);
}

static void sweep(int locked, const char *folder, const char *name) {
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    for (const char *entry; entries && (entry = g_dir_read_name(entries));)
        if (g_str_has_prefix(entry, name) && is_draft_suffix(entry + strlen(name)))
            unlinkat(locked, entry, 0);
}

int store_disk_write(const char *folder, const char *name, const char *text) {
    g_auto(OwnedFd) locked = g_mkdir_with_parents(folder, 0700) < 0 ? -1 : lock(folder, LOCK_EX);
    if (locked < 0)
        return errno;
    sweep(locked, folder, name);
    g_autofree char *path = g_build_filename(folder, name, NULL);
    int cause = file_replace(path, text, true);
    /* The file has been replaced, whatever this says. */
    if (!cause)
        fsync(locked);
    return cause;
}

void store_disk_sweep(const char *folder, const char *name) {
    g_auto(OwnedFd) locked = lock(folder, LOCK_EX);
    if (locked >= 0)
        sweep(locked, folder, name);
}

void store_disk_wait(const char *folder) {
    OwnedFd locked = lock(folder, LOCK_SH);
    fd_close(&locked);
}
