#include "invocation.h"

#include <errno.h>
#include <string.h>

#include "base/error.h"
#include "client.h"
#include "output.h"

bool command_print_status(const Invocation *invocation, bool with_statistics, GError **error) {
    g_autoptr(GVariant) status = client_status(invocation->bus, error);
    if (status && invocation->json)
        output_json(status);
    else if (status)
        output_status(status, with_statistics);
    return status != NULL;
}

bool command_finish(const Invocation *invocation, GError **error) {
    return !invocation->json || command_print_status(invocation, false, error);
}

FILE *command_open_output(const char *path) {
    return strcmp(path, "-") == 0 ? stdout : fopen(path, "we");
}

bool command_close_output(FILE *file, bool was_written, const char *path, GError **error) {
    bool closed = file && (file == stdout ? fflush(file) : fclose(file)) == 0;
    return (closed && was_written) ||
           error_set(error, "cannot write %s: %s", path, g_strerror(errno));
}

void command_print_file(const Invocation *invocation, const char *path, uint64_t size) {
    g_autofree char *name = g_filename_display_name(path);
    g_autoptr(GVariant) result = g_variant_ref_sink(
        g_variant_new_parsed("{'File': <%s>, 'Bytes': <%t>}", name, (guint64)size));
    if (invocation->json && strcmp(path, "-") != 0)
        output_json(result);
}
