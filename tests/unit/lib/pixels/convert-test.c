/* The expected colours are worked out from the equations of BT.601, BT.709 and BT.2020. */
#include <math.h>

#include "lib/pixels/convert.h"
#include "suites.h"

/* Odd, and past any whole block. */
#define WIDTH 37
#define HEIGHT 3
#define STRIDE 160

static const double shares[][2] = {{0.299, 0.114}, {0.2126, 0.0722}, {0.2627, 0.0593}};

static void to_rgb(Colour colour, const int yuv[3], double rgb[3]) {
    const double *share = shares[colour_matrix(colour)];
    bool is_full = colour_is_full_range(colour);
    double luma = is_full ? yuv[0] : (yuv[0] - 16) * 255.0 / 219;
    double gain = is_full ? 2 : 2 * 255.0 / 224;
    rgb[0] = luma + (yuv[2] - 128) * gain * (1 - share[0]);
    rgb[2] = luma + (yuv[1] - 128) * gain * (1 - share[1]);
    rgb[1] = (luma - share[0] * rgb[0] - share[1] * rgb[2]) / (1 - share[0] - share[1]);
}

static uint8_t *last_sample(const Raster *raster, unsigned part) {
    bool is_planar = raster->format == GST_VIDEO_FORMAT_I420;
    if (part == 0)
        return raster_row(raster, 0, HEIGHT - 1) + WIDTH - 1;
    return is_planar ? raster_row(raster, part, HEIGHT / 2) + WIDTH / 2
                     : raster_row(raster, 1, HEIGHT / 2) + WIDTH - 1 + part - 1;
}

static void find_result(const Raster *from, Raster to, double rgb[3]) {
    raster_convert(from, &to);
    if (to.format != GST_VIDEO_FORMAT_BGRx)
        to_rgb(to.colour, (int[]){*last_sample(&to, 0), *last_sample(&to, 1), *last_sample(&to, 2)},
               rgb);
    for (int i = 0; i < 3 && to.format == GST_VIDEO_FORMAT_BGRx; i++)
        rgb[i] = raster_row(&to, 0, HEIGHT - 1)[4 * (WIDTH - 1) + 2 - i];
}

START_TEST(every_colour_in_the_gamut_survives_each_conversion) {
    static const GstVideoFormat formats[] = {GST_VIDEO_FORMAT_I420, GST_VIDEO_FORMAT_NV12,
                                             GST_VIDEO_FORMAT_BGRx};
    uint8_t pixels[2][2 * STRIDE * HEIGHT] = {0};
    Raster from = raster_lay_out(formats[_i % 2], WIDTH, HEIGHT, STRIDE, pixels[0]);
    Raster to = raster_lay_out(formats[_i / 2 % 3], WIDTH, HEIGHT, STRIDE, pixels[1]);
    from.colour = (Colour)(_i / 6 % COLOURS);
    to.colour = (Colour)(_i / 6 / COLOURS);
    for (int code = 0; code < 32 * 32 * 32; code++) {
        int yuv[3] = {code % 32 * 8 + 3, code / 32 % 32 * 8, code / 1024 * 8};
        double right[3];
        double got[3];
        to_rgb(from.colour, yuv, right);
        if (fmin(fmin(right[0], right[1]), right[2]) < 0 ||
            fmax(fmax(right[0], right[1]), right[2]) > 255)
            continue;
        for (unsigned part = 0; part < 3; part++)
            *last_sample(&from, part) = (uint8_t)yuv[part];
        find_result(&from, to, got);
        for (int i = 0; i < 3; i++)
            if (fabs(got[i] - right[i]) > 3)
                ck_abort_msg("YUV %d %d %d gives %.1f for part %d, not %.1f", yuv[0], yuv[1],
                             yuv[2], got[i], i, right[i]);
    }
}

void convert_tests(TCase *tests) {
    tcase_add_loop_test(tests, every_colour_in_the_gamut_survives_each_conversion, 0,
                        6 * COLOURS * 3);
}
