/* The MDDI writer against the reader.
 * tests/cast/test_panel.py reads the packets with a second implementation. */
#include <string.h>

#include "hex.h"
#include "lib/mddi/reader.h"
#include "lib/mddi/writer.h"
#include "suites.h"

#define WIDTH 50
#define HEIGHT 40
#define PICTURES 12
#define REFRESH 4

typedef struct {
    uint8_t pictures[PICTURES][WIDTH * HEIGHT * 3];
    size_t size; /* of each */
    GByteArray *bytes;
    unsigned starts[PICTURES + 1];
    unsigned count, next; /* how many were read, and which is expected */
    unsigned wrong;       /* since the last reset */
} Film;

static Film *film_new(MddiFormat format, MddiSubFrames sub_frames) {
    Film *film = g_new0(Film, 1);
    MddiWriter writer = {.sub_frames = sub_frames,
                         .sub_frame_size = 1000,
                         .threshold = 0,
                         .refresh_interval = REFRESH};
    g_autoptr(GRand) random = g_rand_new_with_seed(format + sub_frames);
    size_t stride = (size_t)WIDTH * mddi_pixel_size(format);
    film->size = stride * HEIGHT;
    film->bytes = g_byte_array_new();
    for (unsigned i = 0; i < PICTURES; i++) {
        if (i > 0)
            memcpy(film->pictures[i], film->pictures[i - 1], film->size);
        for (unsigned changes = i % 3 * 20 + (i ? 0 : 3000); changes > 0; changes--)
            film->pictures[i][g_rand_int(random) % film->size] = (uint8_t)g_rand_int(random);
        mddi_writer_add(&writer, &(MddiPicture){format, WIDTH, HEIGHT, film->pictures[i]}, stride,
                        film->bytes);
        film->starts[i + 1] = film->bytes->len;
    }
    mddi_writer_clear(&writer);
    return film;
}

static void film_free(Film *film) {
    g_byte_array_unref(film->bytes);
    g_free(film);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Film, film_free)

static void on_picture(void *data, const MddiPicture *picture) {
    Film *film = data;
    film->count++;
    film->wrong += picture->width != WIDTH ||
                   memcmp(picture->pixels, film->pictures[film->next], film->size) != 0;
}

static void on_grant(void *data, unsigned size, bool asks_capability) {
    ck_assert(size == 256 && asks_capability);
}

static const MddiCallbacks callbacks = {.picture = on_picture, .grant = on_grant};

static void play(Film *film, MddiReader *reader, unsigned first, unsigned end, unsigned step) {
    film->count = film->wrong = 0;
    for (film->next = first; film->next < end; film->next++)
        for (unsigned at = film->starts[film->next]; at < film->starts[film->next + 1]; at += step)
            mddi_reader_add(reader, film->bytes->data + at,
                            MIN(step, film->starts[film->next + 1] - at));
}

START_TEST(the_checksum_gives_the_known_values) {
    g_autoptr(GByteArray) first = hex_to_bytes("0C 00 46 00 00 00 00 04 00 00 00 00");
    g_autoptr(GByteArray) second = hex_to_bytes("07 00 46 00 04 00 00");
    ck_assert_uint_eq(mddi_crc(first->data, first->len), 0xd9aa);
    ck_assert_uint_eq(mddi_crc(second->data, second->len), 0x0ea1);
    ck_assert_uint_eq(mddi_crc((const uint8_t *)"123456789", 9), 0xdb35);
}
END_TEST

START_TEST(a_stall_at_every_byte_is_harmless) {
    static const MddiFormat formats[] = {MDDI_RGB16, MDDI_RGB, MDDI_GRAY8};
    g_autoptr(Film) film = film_new(formats[_i % 3], _i / 3);
    MddiReader reader;
    mddi_reader_init(&reader, &callbacks, film);
    play(film, &reader, 0, PICTURES, 1);
    ck_assert(film->count == PICTURES && film->wrong == 0);
    ck_assert(reader.header_errors == 0 && reader.pixel_errors == 0);
    mddi_reader_deinit(&reader);
}
END_TEST

START_TEST(damage_lasts_until_the_next_full_refresh) {
    g_autoptr(GRand) random = g_rand_new_with_seed(_i);
    for (int round = 0; round < 150; round++) {
        g_autoptr(Film) film = film_new(MDDI_RGB16, _i);
        MddiReader reader;
        mddi_reader_init(&reader, &callbacks, film);
        uint8_t *byte = film->bytes->data + g_rand_int(random) % film->starts[REFRESH];
        *byte ^= 1 << g_rand_int(random) % 8;
        if (round % 3 == 1)
            for (; byte < film->bytes->data + film->starts[REFRESH]; byte++)
                *byte = (uint8_t)g_rand_int(random);
        if (round % 3 == 2)
            mddi_reader_add(&reader, film->bytes->data, (size_t)(byte - film->bytes->data));
        else
            play(film, &reader, 0, REFRESH, 700);
        play(film, &reader, REFRESH, REFRESH + 1, 700);
        ck_assert_mem_eq(reader.picture.pixels, film->pictures[REFRESH], film->size);
        play(film, &reader, REFRESH + 1, PICTURES, 700);
        ck_assert(film->count == PICTURES - REFRESH - 1 && film->wrong == 0);
        ck_assert(round % 3 == 2 || reader.header_errors + reader.pixel_errors > 0);
        mddi_reader_deinit(&reader);
    }
}
END_TEST

START_TEST(a_slow_change_cannot_pass_under_the_threshold) {
    MddiWriter writer = {.sub_frames = MDDI_SUB_FRAMES_UNLIMITED,
                         .sub_frame_size = 1000,
                         .threshold = 4,
                         .refresh_interval = 0};
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    for (uint8_t level = 0; level < 12; level++) {
        mddi_writer_add(&writer, &(MddiPicture){MDDI_GRAY8, 2, 1, (uint8_t[]){0, level}}, 2, bytes);
        ck_assert_uint_eq(writer.shown.pixels[1], level - level % 5);
    }
    mddi_writer_clear(&writer);
}
END_TEST

START_TEST(a_slot_holds_what_fits_and_a_length_of_zero_ends_it) {
    g_autoptr(GArray) sent = g_array_new(FALSE, FALSE, sizeof(MddiReport));
    g_autoptr(GArray) read = g_array_new(FALSE, FALSE, sizeof(MddiReport));
    g_autoptr(GByteArray) bytes = hex_to_bytes("FF 3F");
    for (uint16_t x = 0; x < 3; x++)
        g_array_append_vals(sent, &(MddiReport){MDDI_TOUCH, {0, 1, x, 7}}, 1);
    mddi_slot_write(bytes, sent, 41);
    ck_assert(sent->len == 1 && bytes->len == 2 + 4 + 28);
    bytes->data[2 + 4 + 14] = 0;
    mddi_slot_write(bytes, sent, 41);
    mddi_slots_read(bytes, read);
    ck_assert(read->len == 2 && g_array_index(read, MddiReport, 1).fields[2] == 2);
}
END_TEST

void mddi_tests(TCase *tests) {
    tcase_add_test(tests, the_checksum_gives_the_known_values);
    tcase_add_loop_test(tests, a_stall_at_every_byte_is_harmless, 0, 9);
    tcase_add_loop_test(tests, damage_lasts_until_the_next_full_refresh, 0, 3);
    tcase_add_test(tests, a_slow_change_cannot_pass_under_the_threshold);
    tcase_add_test(tests, a_slot_holds_what_fits_and_a_length_of_zero_ends_it);
}
