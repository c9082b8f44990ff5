/* Each target feeds one parser as its callers do, and checks what must hold of the result. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/failure.h"

/* What is left of a fuzzer's input. Past its end it gives zeros. */
typedef struct {
    const uint8_t *data;
    size_t size;
} FuzzInput;

uint8_t take_byte(FuzzInput *input);
uint32_t take_number(FuzzInput *input, unsigned bytes);
/* As many bytes as the next two say, in memory of just that size, so that ASan sees any overrun. */
GBytes *take_piece(FuzzInput *input);
/* All the rest, up to any NUL. */
char *take_text(FuzzInput *input);

/* What reaches a log or the bus: UTF-8 with no control characters. NULL passes. */
void require_clean(const char *text);
void require_clean_failure(const Failure *failure);

void fuzz_app_start(FuzzInput *input);
void fuzz_cec(FuzzInput *input);
void fuzz_config(FuzzInput *input);
void fuzz_cursor(FuzzInput *input);
void fuzz_edid(FuzzInput *input);
void fuzz_ie(FuzzInput *input);
void fuzz_extra_input(FuzzInput *input);
void fuzz_multiroom(FuzzInput *input);
void fuzz_lan(FuzzInput *input);
void fuzz_panel(FuzzInput *input);
void fuzz_params(FuzzInput *input);
void fuzz_player(FuzzInput *input);
void fuzz_rtsp(FuzzInput *input);
void fuzz_rtsp_machine(FuzzInput *input);
void fuzz_sps(FuzzInput *input);
void fuzz_stream(FuzzInput *input);
void fuzz_uibc(FuzzInput *input);

/* Runs the target that $FUZZ_TARGET names. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
