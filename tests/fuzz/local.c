/* The configuration file. */

#include <string.h>
#include <sys/mman.h>

#include "base/cleanup.h"
#include "fuzz.h"
#include "sink/config/file.h"

/* The configuration as --print-config would give it, or NULL if the file is refused. */
static char *load(const void *contents, size_t size) {
    g_auto(OwnedFd) file = memfd_create("configuration", MFD_CLOEXEC);
    g_assert(write(file, contents, size) == (ssize_t)size);
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", file);
    g_autoptr(Config) config = config_new();
    g_autoptr(GError) error = NULL;
    bool good = config_file_load(config, path, &error);
    g_assert(good == !error);
    return good ? config_format(config) : NULL;
}

void fuzz_config(FuzzInput *input) {
    g_autofree char *printed = load(input->data, input->size);
    g_autofree char *again = printed ? load(printed, strlen(printed)) : NULL;
    g_assert_cmpstr(printed, ==, again);
}
