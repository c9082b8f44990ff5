/* Each picture of the test card shows its number. The bar code fills the top twelfth with 20 cells:
 * white, black, 16 bits with the highest first and white for one, black, white. */
#include "source/test-card.h"

#include <cairo.h>

#define CELLS 20
#define BITS 16

static void draw_bar_code(cairo_t *cairo, double width, double height, unsigned number) {
    unsigned pattern = 1U << (CELLS - 1) | (number & ((1U << BITS) - 1)) << 2 | 1U;
    cairo_set_antialias(cairo, CAIRO_ANTIALIAS_NONE);
    for (unsigned cell = 0; cell < CELLS; cell++) {
        double light = pattern >> (CELLS - 1 - cell) & 1;
        cairo_set_source_rgb(cairo, light, light, light);
        cairo_rectangle(cairo, width * cell / CELLS, 0, width / CELLS, height / 12);
        cairo_fill(cairo);
    }
    cairo_set_antialias(cairo, CAIRO_ANTIALIAS_DEFAULT);
}

static void draw_label(cairo_t *cairo, double width, double height, unsigned number) {
    g_autofree char *digits = g_strdup_printf("%06u", number);
    cairo_set_source_rgb(cairo, 0, 0, 0);
    cairo_rectangle(cairo, width * 0.25, height * 0.36, width * 0.5, height * 0.28);
    cairo_fill(cairo);

    cairo_text_extents_t extents;
    cairo_select_font_face(cairo, "monospace", CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_BOLD);
    cairo_set_font_size(cairo, width * 0.1);
    cairo_text_extents(cairo, digits, &extents);
    cairo_move_to(cairo, (width - extents.x_advance) / 2, height / 2 + width * 0.036);
    cairo_set_source_rgb(cairo, 1, 1, 1);
    cairo_show_text(cairo, digits);

    /* A moving bar makes stutter visible. */
    cairo_rectangle(cairo, width * (number % 120) / 120, height * 0.9, width / 120, height * 0.1);
    cairo_fill(cairo);
}

void test_card_draw(GstVideoFrame *frame, unsigned number, Marks *marks) {
    int width = GST_VIDEO_FRAME_WIDTH(frame);
    int height = GST_VIDEO_FRAME_HEIGHT(frame);
    cairo_surface_t *surface = cairo_image_surface_create_for_data(
        GST_VIDEO_FRAME_PLANE_DATA(frame, 0), CAIRO_FORMAT_RGB24, width, height,
        GST_VIDEO_FRAME_PLANE_STRIDE(frame, 0));
    cairo_t *cairo = cairo_create(surface);
    draw_label(cairo, width, height, number);
    marks_draw(marks, cairo, width, height);
    draw_bar_code(cairo, width, height, number);
    cairo_destroy(cairo);
    cairo_surface_destroy(surface);
}
