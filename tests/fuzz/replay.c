/* Stands in for libFuzzer: runs the target once on each file that is named. */

#include <stdlib.h>

#include "fuzz.h"

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        g_autoptr(GError) error = NULL;
        g_autofree char *contents = NULL;
        size_t size = 0;
        if (!g_file_get_contents(argv[i], &contents, &size, &error))
            g_error("%s", error->message);
        g_autofree uint8_t *exact = memcpy(g_malloc(MAX(size, 1)), contents, size);
        LLVMFuzzerTestOneInput(exact, size);
    }
    return argc > 1 ? EXIT_SUCCESS : EXIT_FAILURE;
}
