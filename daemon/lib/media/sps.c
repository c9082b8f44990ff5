#include "lib/media/sps.h"

#include <string.h>

#define PROFILE_BASELINE 66
#define CONSTRAINT_SET5 0x04 /* in Main and High: there are no B slices */
#define POC_IN_DECODING_ORDER 2
#define CHROMA_420 1
#define CHROMA_422 2
#define MAX_MACROBLOCKS_ACROSS 1024
#define EXTENDED_SAR 255
#define MAX_DPB_FRAMES 16
#define MAX_POC_CYCLE 255
#define MAX_CPB_COUNT 32
#define LARGEST_LOG2_MV_LENGTH 15
#define LEVEL_BYTE 3
#define HD_WIDTH 1280
#define SD_HEIGHT 576

typedef struct {
    bool can_reorder, is_progressive, is_deep, has_vui, has_restriction;
    uint32_t profile, level, references, reordered_frames;
    size_t kept_bits;                      /* those before the first field that changes */
    uint32_t chroma_format, columns, rows; /* the last two in macroblocks, less one */
    uint32_t crop_left, crop_right, crop_top, crop_bottom;
    size_t crop_start, crop_end; /* in bits */
    SpsSignal signal;
} Sps;

static bool has_chroma_format(uint32_t profile) {
    static const uint8_t profiles[] = {100, 110, 122, 244, 44,  83, 86,
                                       118, 128, 138, 139, 134, 135};
    return memchr(profiles, (int)profile, sizeof profiles) != NULL;
}

static void skip_scaling_list(BitReader *reader, unsigned size) {
    uint8_t scale = 8;
    for (unsigned i = 0; i < size && scale != 0; i++)
        scale = (uint8_t)(scale + (uint8_t)bits_read_se(reader));
}

static uint32_t read_chroma_format(BitReader *reader, bool *is_deep) {
    uint32_t format = bits_read_ue(reader);
    bool is_444 = format == 3;
    bits_read(reader, is_444); /* separate_colour_plane_flag */
    *is_deep = bits_read_ue(reader) > 0;
    *is_deep |= bits_read_ue(reader) > 0;
    bits_read(reader, 1); /* qpprime_y_zero_transform_bypass_flag */
    unsigned lists = !bits_read(reader, 1) ? 0 : is_444 ? 12 : 8;
    for (unsigned i = 0; i < lists; i++)
        if (bits_read(reader, 1))
            skip_scaling_list(reader, i < 6 ? 16 : 64);
    return format;
}

/* Returns pic_order_cnt_type. */
static uint32_t read_picture_order(BitReader *reader) {
    uint32_t type = bits_read_ue(reader);
    if (type == 0) {
        bits_skip_codes(reader, 1);
    } else if (type == 1) {
        bits_read(reader, 1);
        bits_skip_codes(reader, 2);
        uint32_t cycle = bits_read_ue(reader);
        reader->is_bad |= cycle > MAX_POC_CYCLE;
        bits_skip_codes(reader, MIN(cycle, MAX_POC_CYCLE));
    }
    reader->is_bad |= type > POC_IN_DECODING_ORDER;
    return type;
}

/* Returns whether there were any. */
static bool skip_hrd_parameters(BitReader *reader) {
    if (!bits_read(reader, 1))
        return false;
    uint32_t last = bits_read_ue(reader);
    reader->is_bad |= last >= MAX_CPB_COUNT;
    bits_read(reader, 8); /* the scales */
    for (uint32_t i = 0; i <= last && !reader->is_bad; i++) {
        bits_skip_codes(reader, 2);
        bits_read(reader, 1);
    }
    bits_read(reader, 20); /* the lengths of four delays */
    return true;
}

SpsSignal sps_read_signal(BitReader *reader) {
    SpsSignal signal = {0};
    if (bits_read(reader, 1) && bits_read(reader, 8) == EXTENDED_SAR)
        bits_read(reader, 32);
    if (bits_read(reader, 1)) /* overscan */
        bits_read(reader, 1);
    if (bits_read(reader, 1)) {
        signal.is_full_range = bits_read(reader, 4) & 1;
        if (bits_read(reader, 1))
            signal.matrix_coefficients = bits_read(reader, 24) & 0xff;
    }
    return reader->is_bad ? (SpsSignal){0} : signal;
}

/* H.273, table 4. */
Colour sps_colour(const SpsPictures *pictures) {
    bool is_hd = MAX(pictures->width, pictures->height) >= HD_WIDTH ||
                 MIN(pictures->width, pictures->height) > SD_HEIGHT;
    uint32_t code = pictures->signal.matrix_coefficients;
    Colour matrix = code == 1 || code == 7    ? COLOUR_BT709
                    : code >= 4 && code <= 6  ? COLOUR_BT601
                    : code == 9 || code == 10 ? COLOUR_BT2020
                    : is_hd                   ? COLOUR_BT709
                                              : COLOUR_BT601;
    return colour_in_range(matrix, pictures->signal.is_full_range);
}

static void skip_vui_up_to_restriction(BitReader *reader) {
    if (bits_read(reader, 1)) /* chroma location */
        bits_skip_codes(reader, 2);
    if (bits_read(reader, 1)) { /* timing */
        bits_read(reader, 32);
        bits_read(reader, 32);
        bits_read(reader, 1);
    }
    bool has_nal_hrd = skip_hrd_parameters(reader);
    bool has_vcl_hrd = skip_hrd_parameters(reader);
    bits_read(reader, has_nal_hrd || has_vcl_hrd); /* low_delay_hrd_flag */
    bits_read(reader, 1);                          /* pic_struct_present_flag */
}

static void read_vui(BitReader *reader, Sps *sps) {
    sps->kept_bits = reader->position;
    sps->has_vui = bits_read(reader, 1);
    if (!sps->has_vui)
        return;
    sps->signal = sps_read_signal(reader);
    skip_vui_up_to_restriction(reader);
    sps->kept_bits = reader->position;
    sps->has_restriction = bits_read(reader, 1);
    if (!sps->has_restriction)
        return;
    bits_read(reader, 1);
    bits_skip_codes(reader, 4); /* limits on sizes and on motion vectors */
    sps->kept_bits = reader->position;
    sps->reordered_frames = bits_read_ue(reader);
    bits_skip_codes(reader, 1); /* max_dec_frame_buffering */
}

static void read_cropping(BitReader *reader, Sps *sps) {
    sps->crop_start = reader->position;
    sps->crop_left = bits_read_ue(reader);
    sps->crop_right = bits_read_ue(reader);
    sps->crop_top = bits_read_ue(reader);
    sps->crop_bottom = bits_read_ue(reader);
    sps->crop_end = reader->position;
}

static void read_up_to_size(BitReader *reader, Sps *sps) {
    bits_read(reader, 8); /* the NAL unit's header */
    uint32_t profile = sps->profile = bits_read(reader, 8);
    uint32_t constraints = bits_read(reader, 8);
    sps->level = bits_read(reader, 8);
    bits_skip_codes(reader, 1); /* seq_parameter_set_id */
    sps->chroma_format =
        has_chroma_format(profile) ? read_chroma_format(reader, &sps->is_deep) : CHROMA_420;
    bits_skip_codes(reader, 1); /* log2_max_frame_num_minus4 */
    sps->can_reorder = read_picture_order(reader) != POC_IN_DECODING_ORDER &&
                       profile != PROFILE_BASELINE && !(constraints & CONSTRAINT_SET5);
    sps->references = bits_read_ue(reader);
    bits_read(reader, 1); /* gaps_in_frame_num_value_allowed_flag */
    sps->columns = bits_read_ue(reader);
    sps->rows = bits_read_ue(reader);
    sps->is_progressive = bits_read(reader, 1);
}

static bool read_sps(BitReader *reader, Sps *sps) {
    read_up_to_size(reader, sps);
    bits_read(reader, sps->is_progressive ? 1 : 2);
    if (bits_read(reader, 1))
        read_cropping(reader, sps);
    read_vui(reader, sps);
    /* Without the stop bit in its place, some field was misread. */
    return bits_read(reader, 1) && sps->references <= MAX_DPB_FRAMES;
}

/* Decoders disagree on what the other profiles' SPS holds. */
bool sps_read_pictures(BitReader *reader, SpsPictures *pictures) {
    static const uint8_t profiles[] = {44, 66, 77, 88, 100, 110, 122, 244};
    BitReader again = *reader;
    Sps sps = {0};
    Sps whole = {0};
    read_up_to_size(reader, &sps);
    uint32_t held_back = read_sps(&again, &whole) ? whole.reordered_frames : 0;
    *pictures = (SpsPictures){16 * ((uint64_t)sps.columns + 1),
                              (sps.is_progressive ? 16 : 32) * ((uint64_t)sps.rows + 1),
                              sps.chroma_format,
                              sps.is_deep,
                              MAX(sps.references, held_back),
                              whole.signal};
    return !reader->is_bad && memchr(profiles, (int)sps.profile, sizeof profiles);
}

/* GstH264Decoder gives a picture out at once only while its buffer has a free place, so the buffer
 * is one larger than the references need. */
static uint32_t buffered_frames(const Sps *sps) {
    return MIN(MAX(sps->references, 1) + 1, MAX_DPB_FRAMES);
}

/* The stream's own level, unless the free place needs a higher one (E.2.1). */
static uint8_t level_for_buffer(const Sps *sps) {
    /* Table A-1, from the lowest level that holds a picture of 640x360. */
    static const struct {
        uint8_t level;
        uint32_t max_dpb_mbs;
    } levels[] = {{22, 8100},  {30, 8100},   {31, 18000},  {32, 20480},  {40, 32768}, {41, 32768},
                  {42, 34816}, {50, 110400}, {51, 184320}, {52, 184320}, {60, 696320}};
    uint64_t macroblocks = ((uint64_t)sps->columns + 1) * ((uint64_t)sps->rows + 1);
    bool is_listed = false;
    for (size_t i = 0; i < G_N_ELEMENTS(levels); i++) {
        is_listed |= levels[i].level == sps->level;
        if (is_listed && macroblocks <= levels[i].max_dpb_mbs / buffered_frames(sps))
            return levels[i].level;
    }
    return (uint8_t)sps->level;
}

static void write_restriction(BitWriter *writer, const Sps *sps) {
    if (!sps->has_vui)
        bits_write(writer, 9, 0x100); /* a VUI, and none of its other parts */
    if (!sps->has_restriction) {
        bits_write(writer, 2, 3); /* a restriction; motion vectors may point beyond the picture */
        bits_write_ue(writer, 0); /* no limit on a picture's size, nor on a macroblock's */
        bits_write_ue(writer, 0);
        bits_write_ue(writer, LARGEST_LOG2_MV_LENGTH);
        bits_write_ue(writer, LARGEST_LOG2_MV_LENGTH);
    }
    bits_write_ue(writer, 0);
    bits_write_ue(writer, buffered_frames(sps));
    bits_write(writer, 1, 1);
}

static void append_with_emulation_prevention(GByteArray *out, const GByteArray *payload) {
    unsigned zeros = 0;
    for (unsigned i = 0; i < payload->len; i++) {
        if (zeros == 2 && payload->data[i] <= 3) {
            g_byte_array_append(out, &(uint8_t){3}, 1);
            zeros = 0;
        }
        zeros = payload->data[i] == 0 ? zeros + 1 : 0;
        g_byte_array_append(out, &payload->data[i], 1);
    }
}

static void copy_bits(BitReader *reader, BitWriter *writer, size_t from, size_t to) {
    for (reader->position = from; reader->position < to;)
        bits_write(writer, 1, bits_read(reader, 1));
}

/* All zero if the cropping would leave nothing. */
static SpsOrigin find_origin(const Sps *sps) {
    unsigned fields = sps->is_progressive ? 1 : 2;
    unsigned across = sps->chroma_format == CHROMA_420 || sps->chroma_format == CHROMA_422 ? 2 : 1;
    unsigned down = (sps->chroma_format == CHROMA_420 ? 2 : 1) * fields;
    if (MAX(sps->columns, sps->rows) >= MAX_MACROBLOCKS_ACROSS ||
        across * ((uint64_t)sps->crop_left + sps->crop_right) >= 16 * (sps->columns + 1) ||
        down * ((uint64_t)sps->crop_top + sps->crop_bottom) >= 16 * fields * (sps->rows + 1))
        return (SpsOrigin){0};
    return (SpsOrigin){across * sps->crop_left, down * sps->crop_top};
}

SpsOrigin sps_uncrop(const uint8_t *unit, size_t size, GByteArray *out) {
    uint8_t payload[SPS_MAX_SIZE];
    BitReader reader = {
        .data = payload,
        .size = size > SPS_MAX_SIZE ? 0 : bits_remove_emulation_prevention(unit, size, payload)};
    Sps sps = {0};
    SpsOrigin origin = read_sps(&reader, &sps) ? find_origin(&sps) : (SpsOrigin){0};
    if (!origin.left && !origin.top) {
        g_byte_array_append(out, unit, (unsigned)size);
        return origin;
    }
    size_t end = reader.position;
    g_autoptr(GByteArray) rewritten = g_byte_array_new();
    BitWriter writer = {.bytes = rewritten};
    copy_bits(&reader, &writer, 0, sps.crop_start);
    bits_write_ue(&writer, 0);
    bits_write_ue(&writer, sps.crop_right);
    bits_write_ue(&writer, 0);
    bits_write_ue(&writer, sps.crop_bottom);
    copy_bits(&reader, &writer, sps.crop_end, end);
    append_with_emulation_prevention(out, rewritten);
    return origin;
}

SpsOutcome sps_rewrite(const uint8_t *unit, size_t size, GByteArray *out) {
    uint8_t payload[SPS_MAX_SIZE];
    BitReader reader = {
        .data = payload,
        .size = size > SPS_MAX_SIZE ? 0 : bits_remove_emulation_prevention(unit, size, payload)};
    Sps sps = {0};
    if (!read_sps(&reader, &sps) || !sps.is_progressive ||
        (sps.can_reorder && sps.reordered_frames > 0)) {
        g_byte_array_append(out, unit, (unsigned)size);
        return SPS_UNCHANGED;
    }

    g_autoptr(GByteArray) rewritten = g_byte_array_new();
    BitWriter writer = {.bytes = rewritten};
    payload[LEVEL_BYTE] = level_for_buffer(&sps);
    copy_bits(&reader, &writer, 0, sps.kept_bits);
    write_restriction(&writer, &sps);
    append_with_emulation_prevention(out, rewritten);
    return sps.can_reorder && !sps.has_restriction ? SPS_MAY_YET_REORDER : SPS_CANNOT_REORDER;
}
