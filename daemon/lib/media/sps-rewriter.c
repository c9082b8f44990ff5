#include "lib/media/sps-rewriter.h"

#include <string.h>

#include "lib/media/bits.h"

#define START_CODE_SIZE 3
#define NAL_SLICE 1
#define NAL_IDR_SLICE 5
#define NAL_SPS 7
#define SLICE_B 1

/* The start code at or after `from`, or else the end. */
static const uint8_t *find_start_code(const uint8_t *from, const uint8_t *end) {
    const uint8_t *found = memmem(from, (size_t)(end - from), "\0\0\1", START_CODE_SIZE);
    return found ? found : end;
}

/* The first two fields of a picture's first slice are too short for emulation prevention. */
static bool is_b_slice(const uint8_t *header, const uint8_t *end) {
    BitReader reader = {.data = header + 1, .size = MIN((size_t)(end - header) - 1, 8)};
    bits_read_ue(&reader); /* first_mb_in_slice */
    return bits_read_ue(&reader) % 5 == SLICE_B;
}

static void append(GByteArray *out, const uint8_t *from, const uint8_t *to) {
    g_byte_array_append(out, from, (unsigned)(to - from));
}

static void append_sps(SpsRewriter *rewriter, GByteArray *out, const uint8_t *from,
                       const uint8_t *to) {
    g_autoptr(GByteArray) whole = g_byte_array_new();
    rewriter->origin = sps_uncrop(from, (size_t)(to - from), whole);
    unsigned before = out->len;
    rewriter->has_guessed = sps_rewrite(whole->data, whole->len, out) == SPS_MAY_YET_REORDER;
    if (rewriter->has_guessed && rewriter->has_seen_reordering) {
        rewriter->has_guessed = false;
        g_byte_array_append(g_byte_array_set_size(out, before), whole->data, whole->len);
    }
}

SpsRewriting sps_rewriter_add(SpsRewriter *rewriter, const uint8_t *unit, size_t size) {
    SpsRewriting result = {0};
    const uint8_t *end = unit + size;
    const uint8_t *copied = unit;
    for (const uint8_t *at = find_start_code(unit, end); end - at > START_CODE_SIZE;) {
        const uint8_t *header = at + START_CODE_SIZE;
        unsigned type = *header & 0x1f;
        if (type == NAL_SLICE || type == NAL_IDR_SLICE) {
            result.is_out_of_order = rewriter->has_guessed && is_b_slice(header, end);
            break;
        }
        at = find_start_code(header, end);
        if (type != NAL_SPS)
            continue;
        /* Zeros at the end belong to the byte stream, not to the SPS. */
        const uint8_t *after = at;
        while (after[-1] == 0)
            after--;
        if (!result.replacement)
            result.replacement = g_byte_array_new();
        append(result.replacement, copied, header);
        append_sps(rewriter, result.replacement, header, after);
        copied = after;
    }
    if (result.replacement)
        append(result.replacement, copied, end);
    result.needs_idr = result.is_out_of_order && !rewriter->has_seen_reordering;
    rewriter->has_seen_reordering |= result.is_out_of_order;
    return result;
}
