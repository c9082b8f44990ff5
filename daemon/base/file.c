/* Small files of the system, in /etc and /sys. */
#include "base/file.h"

#include <glob.h>
#include <string.h>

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
