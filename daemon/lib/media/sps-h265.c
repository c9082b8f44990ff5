#include "lib/media/sps-h265.h"

#define PROFILE_BITS 88
#define MAX_SUB_LAYERS 8
#define MAX_SHORT_TERM_SETS 64
#define MAX_LONG_TERM_PICTURES 32
#define MAX_REFERENCES 16
#define MAX_POC_BITS 16

static void skip_bits(BitReader *reader, unsigned count) {
    for (; count > 0; count -= MIN(count, 32))
        bits_read(reader, MIN(count, 32));
}

/* A count beyond the standard's limit spoils the reader. */
static uint32_t read_count(BitReader *reader, uint32_t most) {
    uint32_t count = bits_read_ue(reader);
    reader->is_bad |= count > most;
    return reader->is_bad ? 0 : count;
}

/* 7.3.3. */
static void skip_profile_tier_level(BitReader *reader, unsigned further_layers) {
    skip_bits(reader, PROFILE_BITS + 8);
    unsigned size = 0;
    for (unsigned i = 0; i < further_layers; i++) {
        size += bits_read(reader, 1) * PROFILE_BITS;
        size += bits_read(reader, 1) * 8;
    }
    skip_bits(reader, size + (further_layers ? 2 * (MAX_SUB_LAYERS - further_layers) : 0));
}

/* 7.3.4. */
static void skip_scaling_lists(BitReader *reader) {
    static const unsigned coefficients[] = {16, 64, 65, 65};
    for (unsigned size = 0; size < G_N_ELEMENTS(coefficients); size++)
        for (unsigned matrix = 0; matrix < 6; matrix += size == 3 ? 3 : 1)
            bits_skip_codes(reader, bits_read(reader, 1) ? coefficients[size] : 1);
}

/* 7.3.7. Returns how many pictures the set has, given that of the one before. */
static unsigned skip_short_term_set(BitReader *reader, bool is_first, unsigned before) {
    unsigned count = 0;
    if (!is_first && bits_read(reader, 1)) {
        bits_read(reader, 1);
        bits_read_ue(reader);
        for (unsigned i = 0; i <= before; i++)
            count += bits_read(reader, 1) ? 1 : bits_read(reader, 1);
        return count;
    }
    count = read_count(reader, MAX_REFERENCES);
    count += read_count(reader, MAX_REFERENCES);
    for (unsigned i = 0; i < count; i++) {
        bits_read_ue(reader);
        bits_read(reader, 1);
    }
    return count;
}

static void skip_to_vui(BitReader *reader, uint32_t poc_bits) {
    bits_skip_codes(reader, 6); /* the sizes of blocks */
    bool has_scaling_lists = bits_read(reader, 1);
    if (bits_read(reader, has_scaling_lists))
        skip_scaling_lists(reader);
    bits_read(reader, 2);
    if (bits_read(reader, 1)) { /* PCM */
        bits_read(reader, 8);
        bits_skip_codes(reader, 2);
        bits_read(reader, 1);
    }
    uint32_t sets = read_count(reader, MAX_SHORT_TERM_SETS);
    for (unsigned i = 0, pictures = 0; i < sets; i++)
        pictures = skip_short_term_set(reader, i == 0, pictures);
    if (bits_read(reader, 1))
        skip_bits(reader, read_count(reader, MAX_LONG_TERM_PICTURES) * (poc_bits + 1));
    bits_read(reader, 2);
}

bool sps_h265_read_pictures(BitReader *reader, SpsPictures *pictures) {
    bool is_base_layer = (bits_read(reader, 16) >> 3 & 0x3f) == 0;
    unsigned further_layers = bits_read(reader, 8) >> 1 & 7;
    skip_profile_tier_level(reader, further_layers);
    bits_read_ue(reader); /* sps_seq_parameter_set_id */
    *pictures = (SpsPictures){.chroma_format = bits_read_ue(reader)};
    bits_read(reader, pictures->chroma_format == 3);
    pictures->width = bits_read_ue(reader);
    pictures->height = bits_read_ue(reader);
    bits_skip_codes(reader, 4 * bits_read(reader, 1));
    pictures->is_deep = bits_read_ue(reader) > 0;
    pictures->is_deep |= bits_read_ue(reader) > 0;
    uint32_t poc_bits = 4 + read_count(reader, MAX_POC_BITS - 4);
    for (unsigned i = bits_read(reader, 1) ? 0 : further_layers; i <= further_layers; i++) {
        uint32_t references = bits_read_ue(reader);
        pictures->references = MAX(pictures->references, references);
        bits_skip_codes(reader, 2);
    }
    bool is_readable = is_base_layer && !reader->is_bad;
    skip_to_vui(reader, poc_bits);
    if (bits_read(reader, 1))
        pictures->signal = sps_read_signal(reader);
    return is_readable;
}
