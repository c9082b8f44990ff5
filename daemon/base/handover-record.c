/* A record is a line for each entry, such as "start kiosk.service". It is kept in memory-backed
 * storage where there is any, since it means nothing after a reboot. */
#include "base/handover-record.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"

#define MAX_RECORD_SIZE (1 << 20)

static const char *const action_names[RESTORE_ACTIONS] = {
    [RESTORE_START] = "start", [RESTORE_CONTINUE] = "continue", [RESTORE_PLAY] = "play"};

struct HandoverRecord {
    char *path;
    OwnedFd fd;
};

static const char *prefix_for(bool of_system) {
    return of_system ? "mirasink-handover-system-" : "mirasink-handover-user-";
}

static char *find_folder(bool of_system) {
    const char *of_service = of_system ? g_getenv("RUNTIME_DIRECTORY") : NULL;
    const char *of_user = g_getenv("XDG_RUNTIME_DIR");
    if (of_service)
        return g_strndup(of_service, strcspn(of_service, ":"));
    if (of_user)
        return g_build_filename(of_user, "mirasink", NULL);
    return g_strdup(geteuid() == 0 ? "/run" : g_get_tmp_dir());
}

/* What ends us must not end it: Ctrl-C, a closed terminal, or SIGTERM to all of a unit. */
static void detach(void *unused) {
    setsid();
    signal(SIGTERM, SIG_IGN);
}

static void start_restorer(const char *path) {
    g_autoptr(GError) error = NULL;
    g_autofree char *program = file_find_sibling(HANDOVER_RESTORER);
    if (!g_spawn_async(NULL, (char *[]){program, (char *)path, NULL}, NULL,
                       G_SPAWN_STDOUT_TO_DEV_NULL, detach, NULL, NULL, &error))
        log_warning("handover: after a crash, nothing will come back until the next start: %s",
                    error->message);
}

HandoverRecord *handover_record_new(bool of_system) {
    g_autofree char *folder = find_folder(of_system);
    HandoverRecord *record = g_new(HandoverRecord, 1);
    record->path = g_strconcat(folder, "/", prefix_for(of_system), "XXXXXX", NULL);
    record->fd = g_mkdir_with_parents(folder, 0700) < 0
                     ? -1
                     : g_mkstemp_full(record->path, O_RDWR | O_CLOEXEC, 0600);
    if (record->fd < 0 || flock(record->fd, LOCK_EX | LOCK_NB) < 0)
        log_warning("handover: after a crash, nothing will come back: %s: %s", folder,
                    g_strerror(errno));
    else
        start_restorer(record->path);
    return record;
}

void handover_record_add(HandoverRecord *record, RestoreAction action, const char *name) {
    if (record->fd >= 0 && dprintf(record->fd, "%s %s\n", action_names[action], name) < 0)
        log_warning("handover: after a crash, %s will not come back: %s: %s", name, record->path,
                    g_strerror(errno));
}

void handover_record_free(HandoverRecord *record, bool is_restored) {
    if (record->fd >= 0 && is_restored)
        unlink(record->path);
    fd_close(&record->fd);
    g_free(record->path);
    g_free(record);
}

/* The folder may be one in which others can write too. */
static bool is_ours(const struct stat *status) {
    return S_ISREG(status->st_mode) && status->st_uid == geteuid() && status->st_nlink == 1;
}

char **handover_record_list(bool of_system) {
    g_autofree char *folder = find_folder(of_system);
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    g_autoptr(GStrvBuilder) paths = g_strv_builder_new();
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        struct stat status;
        if (g_str_has_prefix(name, prefix_for(of_system)) && lstat(path, &status) == 0 &&
            is_ours(&status))
            g_strv_builder_add(paths, path);
    }
    return g_strv_builder_end(paths);
}

void handover_record_recover(bool of_system) {
    g_auto(GStrv) paths = handover_record_list(of_system);
    for (char **path = paths; *path; path++)
        start_restorer(*path);
}

bool handover_record_replay(const char *path, RestoreCallback callback) {
    g_auto(OwnedFd) fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    struct stat status;
    if (fd < 0 || flock(fd, LOCK_EX) < 0 || fstat(fd, &status) < 0 || !is_ours(&status))
        return true;
    g_autofree char *text = g_malloc0(MAX_RECORD_SIZE + 1);
    if (read(fd, text, MAX_RECORD_SIZE) < 0)
        return false;

    g_autofree char *name = g_path_get_basename(path);
    bool of_system = g_str_has_prefix(name, prefix_for(true));
    g_auto(GStrv) lines = text_split(text, "\n");
    for (char **line = lines; *line; line++) {
        g_auto(GStrv) words = g_strsplit(*line, " ", 2);
        int action = text_find(words[0], action_names, RESTORE_ACTIONS);
        if (action >= 0 && words[1] && g_str_is_ascii(words[1]) &&
            !callback(of_system, (RestoreAction)action, words[1]))
            return false;
    }
    unlink(path);
    return true;
}
