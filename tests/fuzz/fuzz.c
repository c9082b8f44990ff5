#include "fuzz.h"

#include <string.h>

#include "base/log.h"

static const struct {
    const char *name;
    void (*run)(FuzzInput *input);
} targets[] = {
    {"cec", fuzz_cec},
    {"config", fuzz_config},
    {"multiroom", fuzz_multiroom},
    {"cursor", fuzz_cursor},
    {"edid", fuzz_edid},
    {"ie", fuzz_ie},
    {"lan", fuzz_lan},
    {"params", fuzz_params},
    {"player", fuzz_player},
    {"rtsp", fuzz_rtsp},
    {"rtsp-machine", fuzz_rtsp_machine},
    {"sps", fuzz_sps},
    {"stream", fuzz_stream},
    {"uibc", fuzz_uibc},
    {"app-start", fuzz_app_start},
    {"extra-input", fuzz_extra_input},
    {"panel", fuzz_panel},
};

uint8_t take_byte(FuzzInput *input) {
    if (input->size == 0)
        return 0;
    input->size--;
    return *input->data++;
}

uint32_t take_number(FuzzInput *input, unsigned bytes) {
    uint32_t number = 0;
    while (bytes-- > 0)
        number = number << 8 | take_byte(input);
    return number;
}

GBytes *take_piece(FuzzInput *input) {
    size_t wanted = take_number(input, 2);
    size_t size = MIN(wanted, input->size);
    GBytes *piece = g_bytes_new(input->data, size);
    input->data += size;
    input->size -= size;
    return piece;
}

char *take_text(FuzzInput *input) {
    char *text = g_strndup((const char *)input->data, input->size);
    input->size = 0;
    return text;
}

void require_clean(const char *text) {
    g_assert(!text || g_utf8_validate(text, -1, NULL));
    for (; text && *text; text = g_utf8_next_char(text))
        g_assert(!g_unichar_iscntrl(g_utf8_get_char(text)));
}

void require_clean_failure(const Failure *failure) {
    g_autofree char *text = failure_format(failure);
    require_clean(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static void (*run)(FuzzInput *);
    for (size_t i = 0; i < G_N_ELEMENTS(targets) && !run; i++) {
        g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
        log_set_level("error");
        if (g_strcmp0(g_getenv("FUZZ_TARGET"), targets[i].name) == 0)
            run = targets[i].run;
    }
    if (!run)
        g_error("FUZZ_TARGET must name a folder of tests/fuzz/corpus");
    run(&(FuzzInput){data, size});
    return 0;
}
