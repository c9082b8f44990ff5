/* The expected colours are worked out from the equations of BT.601, BT.709 and BT.2020. */
#include <math.h>

#include "player/picture/picture-writer.h"
#include "suites.h"

#define WIDTH 70
#define HEIGHT 38
#define MAX_ERROR 3

static const struct {
    const char *colorimetry;
    double red_share, blue_share;
    bool is_full;
} matrices[] = {
    {"bt601", 0.299, 0.114, false},    {"bt709", 0.2126, 0.0722, false},
    {"bt2020", 0.2627, 0.0593, false}, {"1:4:5:4", 0.299, 0.114, true},
    {"1:3:5:1", 0.2126, 0.0722, true},
};

static Picture new_picture(const char *format, const char *colorimetry, GstVideoFrame *frame) {
    gst_init(NULL, NULL);
    g_autoptr(GstCaps) caps = gst_caps_new_simple(
        "video/x-raw", "format", G_TYPE_STRING, format, "width", G_TYPE_INT, WIDTH, "height",
        G_TYPE_INT, HEIGHT, "colorimetry", G_TYPE_STRING, colorimetry, NULL);
    GstVideoInfo layout;
    gst_video_info_from_caps(&layout, caps);
    g_autoptr(GstBuffer) buffer = gst_buffer_new_allocate(NULL, layout.size, NULL);
    ck_assert(gst_video_frame_map(frame, &layout, buffer, GST_MAP_READWRITE));
    return picture_new(buffer, caps);
}

static void paint(const GstVideoFrame *frame, GstVideoRectangle box, const int yuv[3]) {
    for (int part = 0; part < 3; part++) {
        uint8_t *samples = GST_VIDEO_FRAME_COMP_DATA(frame, part);
        int step = part ? 2 : 1;
        for (int y = box.y / step; y < (box.y + box.h) / step; y++)
            for (int x = box.x / step; x < (box.x + box.w) / step; x++)
                samples[y * GST_VIDEO_FRAME_COMP_STRIDE(frame, part) +
                        x * GST_VIDEO_FRAME_COMP_PSTRIDE(frame, part)] = (uint8_t)yuv[part];
    }
}

static Raster write_rgb(const Picture *picture, unsigned rotation, int width, int height) {
    int stride = raster_stride(GST_VIDEO_FORMAT_BGRx, width);
    Raster target = raster_lay_out(GST_VIDEO_FORMAT_BGRx, width, height, stride,
                                   g_malloc0_n((size_t)stride, (size_t)height));
    g_auto(PictureWriter) writer = {0};
    ck_assert_uint_gt(picture_writer_write(&writer, picture, rotation, &target, (Rows){0, height}),
                      0);
    return target;
}

static const uint8_t *pixel_at(const Raster *raster, int x, int y) {
    return raster->planes[0] + (ptrdiff_t)y * raster->strides[0] + (ptrdiff_t)4 * x;
}

START_TEST(the_corners_of_the_colour_cube_come_back) {
    double red_share = matrices[_i / 2].red_share;
    double blue_share = matrices[_i / 2].blue_share;
    bool is_full = matrices[_i / 2].is_full;
    for (int corner = 0; corner < 8; corner++) {
        /* Short of the very corners, where clipping would hide an error. */
        int bgr[3] = {corner & 1 ? 235 : 20, corner & 2 ? 235 : 20, corner & 4 ? 235 : 20};
        double luma =
            blue_share * bgr[0] + (1 - red_share - blue_share) * bgr[1] + red_share * bgr[2];
        double chroma_scale = is_full ? 0.5 : 112.0 / 255;
        int yuv[3] = {(int)lround(is_full ? luma : 16 + luma * 219 / 255),
                      (int)lround(128 + (bgr[0] - luma) / (1 - blue_share) * chroma_scale),
                      (int)lround(128 + (bgr[2] - luma) / (1 - red_share) * chroma_scale)};
        GstVideoFrame frame;
        g_auto(Picture) picture =
            new_picture(_i % 2 ? "NV12" : "I420", matrices[_i / 2].colorimetry, &frame);
        paint(&frame, picture.part, yuv);
        gst_video_frame_unmap(&frame);

        /* The last pixel is past the routines' whole blocks. */
        Raster rgb = write_rgb(&picture, 0, WIDTH, HEIGHT);
        for (int i = 0; i < 6; i++)
            ck_assert_int_le(ABS(pixel_at(&rgb, i / 3 * (WIDTH - 1), 0)[i % 3] - bgr[i % 3]),
                             MAX_ERROR);
        g_free(rgb.planes[0]);
    }
}

START_TEST(the_part_is_turned_clockwise_and_fills_an_odd_target) {
    static const char *const formats[] = {"I420", "NV12", "YV12"};
    /* Where the top left corner goes, as the right and the bottom. */
    static const bool corners[4][2] = {{false, false}, {true, false}, {true, true}, {false, true}};
    GstVideoFrame frame;
    g_auto(Picture) picture = new_picture(formats[_i / 4], "bt709", &frame);
    paint(&frame, picture.part, (int[]){16, 128, 128});
    picture.part = (GstVideoRectangle){10, 4, WIDTH - 20, HEIGHT - 8};
    paint(&frame, picture.part, (int[]){126, 128, 128});
    paint(&frame, (GstVideoRectangle){10, 4, 8, 8}, (int[]){235, 128, 128});
    gst_video_frame_unmap(&frame);

    Raster rgb = write_rgb(&picture, (unsigned)_i % 4 * 90, 101, 77);
    for (int i = 0; i < 4; i++) {
        int green = pixel_at(&rgb, corners[i][0] * 100, corners[i][1] * 76)[1];
        ck_assert_int_le(ABS(green - (i == _i % 4 ? 255 : 128)), 1);
    }
    g_free(rgb.planes[0]);
}

START_TEST(writing_only_the_changed_rows_gives_the_same_pixels) {
    static const int heights[] = {HEIGHT, 9, 25, 77, 4 * HEIGHT};
    int height = heights[_i / 2];
    for (int top = 0; top < HEIGHT; top += 2) {
        g_auto(Picture) before = {0};
        g_auto(Picture) after = {0};
        for (int changed = 0; changed < 2; changed++) {
            GstVideoFrame frame;
            *(changed ? &after : &before) = new_picture(_i % 2 ? "NV12" : "I420", "bt709", &frame);
            paint(&frame, before.part, (int[]){60, 128, 128});
            if (changed)
                paint(&frame, (GstVideoRectangle){WIDTH - 2, top, 2, 2},
                      top % 4 ? (int[]){235, 128, 128} : (int[]){60, 128, 240});
            gst_video_frame_unmap(&frame);
        }
        ck_assert_int_eq(picture_find_changes(&before, &before, height).count, 0);
        Rows rows = picture_find_changes(&before, &after, height);
        ck_assert_int_le(rows.count, height / 3 + 5);

        Raster patched = write_rgb(&before, 0, WIDTH, height);
        Raster whole = write_rgb(&after, 0, WIDTH, height);
        g_auto(PictureWriter) writer = {0};
        picture_writer_write(&writer, &after, 0, &patched, rows);
        ck_assert_mem_eq(patched.planes[0], whole.planes[0],
                         (size_t)whole.strides[0] * (size_t)height);
        g_free(patched.planes[0]);
        g_free(whole.planes[0]);
    }
}

START_TEST(a_ramp_stays_even_across_the_bands) {
    static const int heights[] = {20, 37, 76, 301, 1001};
    int height = heights[_i / 2];
    GstVideoFrame frame;
    g_auto(Picture) picture = new_picture(_i % 2 ? "NV12" : "I420", "1:3:5:1", &frame);
    paint(&frame, picture.part, (int[]){0, 128, 128});
    for (int y = 0; y < HEIGHT; y++)
        memset((uint8_t *)frame.data[0] + (ptrdiff_t)y * frame.info.stride[0], 6 * y, WIDTH);
    gst_video_frame_unmap(&frame);

    Raster rgb = write_rgb(&picture, 0, 161, height);
    for (int y = 0; y < height; y++) {
        double row = CLAMP((y + 0.5) * HEIGHT / height - 0.5, 0, HEIGHT - 1);
        for (int x = 0; x < rgb.width; x += 40)
            ck_assert_double_eq_tol(pixel_at(&rgb, x, y)[1], 6 * row, 1.5);
    }
    g_free(rgb.planes[0]);
}

void picture_writer_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_corners_of_the_colour_cube_come_back, 0,
                        2 * G_N_ELEMENTS(matrices));
    tcase_add_loop_test(tests, the_part_is_turned_clockwise_and_fills_an_odd_target, 0, 12);
    tcase_add_loop_test(tests, a_ramp_stays_even_across_the_bands, 0, 10);
    tcase_add_loop_test(tests, writing_only_the_changed_rows_gives_the_same_pixels, 0, 10);
}
