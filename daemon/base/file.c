#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/text.h"

char *file_read_first(const char *pattern, size_t *size) {
    char *contents = NULL;
    glob_t found;
    if (glob(pattern, 0, NULL, &found) == 0)
        g_file_get_contents(found.gl_pathv[0], &contents, size, NULL);
    globfree(&found);
    return contents;
}

char *file_read_variable(const char *path, const char *name) {
    g_autofree char *contents = NULL;
    g_file_get_contents(path, &contents, NULL, NULL);
    g_auto(GStrv) lines = text_split(contents ? contents : "", "\n");
    for (char **line = lines; *line; line++)
        if (g_str_has_prefix(*line, name) && (*line)[strlen(name)] == '=')
            return g_shell_unquote(*line + strlen(name) + 1, NULL);
    return NULL;
}

static bool write_all(int fd, const char *text) {
    for (size_t left = strlen(text); left > 0;) {
        ssize_t written = write(fd, text, left);
        if (written < 0)
            return false;
        text += written;
        left -= (size_t)written;
    }
    return true;
}

int file_replace(const char *path, const char *text, bool is_durable) {
    g_autofree char *draft = g_strconcat(path, FILE_DRAFT_SUFFIX, NULL);
    unlink(draft);
    g_auto(OwnedFd) fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd >= 0 && write_all(fd, text) && (!is_durable || fsync(fd) == 0) &&
        rename(draft, path) == 0)
        return 0;
    int cause = errno;
    unlink(draft);
    return cause;
}

char *file_find_sibling(const char *program) {
    g_autofree char *self = g_file_read_link("/proc/self/exe", NULL);
    g_autofree char *folder = g_path_get_dirname(self ? self : ".");
    return g_build_filename(folder, program, NULL);
}

char *file_find_program(const char *program) {
    static const char *const folders[] = {"/usr/sbin", "/sbin"};
    char *path = g_find_program_in_path(program);
    for (size_t i = 0; i < G_N_ELEMENTS(folders) && !path; i++) {
        g_autofree char *candidate = g_build_filename(folders[i], program, NULL);
        path = g_find_program_in_path(candidate);
    }
    return path;
}
