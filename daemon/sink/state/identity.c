#include "sink/state/identity.h"

#include "base/log.h"

#define FORMAT_VERSION 1

char *identity_container_id(Store *store) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GKeyFile) file =
        store_load(store_directory(store), STORE_IDENTITY, FORMAT_VERSION, &error);
    g_autofree char *id = file ? g_key_file_get_string(file, "lan", "container-id", NULL) : NULL;
    if (!id || !g_uuid_string_is_valid(id)) {
        g_free(id);
        id = g_uuid_string_random();
        if (file) {
            g_key_file_set_string(file, "lan", "container-id", id);
            store_save(store, STORE_IDENTITY, FORMAT_VERSION, file);
        }
    }
    if (error)
        log_warning("lan: sources will take the sink for a new one after a restart: %s",
                    error->message);
    g_autofree char *upper = g_ascii_strup(id, -1);
    return g_strdup_printf("{%s}", upper);
}
