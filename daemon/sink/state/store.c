#include "sink/state/store.h"

#include <errno.h>

#include "base/error.h"
#include "base/failure.h"

int store_version(GKeyFile *contents) {
    return g_key_file_get_integer(contents, "format", "version", NULL);
}

GKeyFile *store_load(const char *path, int version, GError **error) {
    g_autoptr(GKeyFile) contents = g_key_file_new();
    g_autoptr(GError) cause = NULL;
    if (!g_key_file_load_from_file(contents, path, G_KEY_FILE_KEEP_COMMENTS, &cause)) {
        if (g_error_matches(cause, G_FILE_ERROR, G_FILE_ERROR_NOENT))
            return g_steal_pointer(&contents);
        failure_to_error(error, FAILURE(FAILURE_STORE_UNREADABLE, path, cause->message));
        return NULL;
    }
    int found = store_version(contents);
    if (found < 1) {
        failure_to_error(error,
                         FAILURE(FAILURE_STORE_UNREADABLE, path, "it has no format version"));
        return NULL;
    }
    if (found > version) {
        failure_to_error(error, FAILURE(FAILURE_STORE_TOO_NEW, path, FAILURE_NUMBER(found),
                                        FAILURE_NUMBER(version)));
        return NULL;
    }
    return g_steal_pointer(&contents);
}

bool store_save(const char *path, int version, GKeyFile *contents, GError **error) {
    g_autofree char *folder = g_path_get_dirname(path);
    if (g_mkdir_with_parents(folder, 0700) < 0)
        return error_set(error, "cannot create %s: %s", folder, g_strerror(errno));
    g_key_file_set_integer(contents, "format", "version", version);
    g_autofree char *text = g_key_file_to_data(contents, NULL, NULL);
    return g_file_set_contents_full(
        path, text, -1, G_FILE_SET_CONTENTS_CONSISTENT | G_FILE_SET_CONTENTS_DURABLE, 0600, error);
}
