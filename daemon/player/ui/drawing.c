/* The drawing is laid out on a page of 1600 by 900, centred, with margins that survive a
 * television's overscan. */
#include "player/ui/drawing.h"

#include <gst/video/video.h>
#include <math.h>
#include <string.h>

#include "base/language.h"
#include "base/text.h"
#include "player/ui/lettering.h"

#define PAGE_WIDTH 1600.0
#define PAGE_HEIGHT 900.0
#define MARGIN 130.0
#define COLUMN (PAGE_WIDTH - 2 * MARGIN)

#define WHITE 0xf4f7fb
#define MUTED 0x9fb0c8
#define BLUE 0x5ab0ff
#define GREEN 0x4ade9b
#define AMBER 0xffb84d
#define CARD 0x1b2a47
#define INK 0x0a1224

typedef struct {
    double x, y, width, height;
} Box;

static const Box panel = {MARGIN, 380, COLUMN, 390};
static const Box buttons[] = {[BUTTON_ACCEPT] = {MARGIN + 230, 610, 410, 110},
                              [BUTTON_REFUSE] = {MARGIN + 700, 610, 410, 110}};

static void set_colour(cairo_t *cairo, unsigned colour) {
    cairo_set_source_rgb(cairo, (colour >> 16) / 255.0, (colour >> 8 & 0xff) / 255.0,
                         (colour & 0xff) / 255.0);
}

static void trace_box(cairo_t *cairo, Box box, double radius) {
    cairo_new_path(cairo);
    for (int corner = 0; corner < 4; corner++) {
        double x = corner == 0 || corner == 3 ? box.x + box.width - radius : box.x + radius;
        double y = corner < 2 ? box.y + box.height - radius : box.y + radius;
        cairo_arc(cairo, x, y, radius, corner * G_PI_2, (corner + 1) * G_PI_2);
    }
    cairo_close_path(cairo);
}

static void fill_box(cairo_t *cairo, Box box, double radius, unsigned colour) {
    trace_box(cairo, box, radius);
    set_colour(cairo, colour);
    cairo_fill(cairo);
}

/* Clipped to the box, since stacked accents could otherwise reach over the rest of the screen. */
static void write_text(cairo_t *cairo, Box box, Type type, const char *text) {
    g_autoptr(PangoLayout) layout = lettering_lay_out(cairo, text, type, box.width, box.height);
    cairo_save(cairo);
    cairo_rectangle(cairo, box.x, box.y, box.width, box.height);
    cairo_clip(cairo);
    cairo_move_to(cairo, box.x, box.y);
    set_colour(cairo, type.colour);
    pango_cairo_show_layout(cairo, layout);
    cairo_restore(cairo);
}

static void draw_header(cairo_t *cairo, const char *name) {
    set_colour(cairo, BLUE);
    cairo_set_line_width(cairo, 5);
    cairo_set_line_cap(cairo, CAIRO_LINE_CAP_ROUND);
    trace_box(cairo, (Box){MARGIN + 3, 92, 58, 38}, 6);
    cairo_move_to(cairo, MARGIN + 20, 141);
    cairo_line_to(cairo, MARGIN + 44, 141);
    cairo_stroke(cairo);
    write_text(cairo, (Box){MARGIN + 84, 96, 1000, 50},
               (Type){.size = 32, .weight = PANGO_WEIGHT_NORMAL, .colour = MUTED},
               translate("Wireless display"));
    double size = g_utf8_strlen(name, -1) > 20 ? 68 : 100;
    write_text(cairo, (Box){MARGIN, 215 - size / 2, COLUMN, 130},
               (Type){.size = size, .weight = PANGO_WEIGHT_BOLD, .colour = WHITE}, name);
}

static void draw_instructions(cairo_t *cairo, const Notice *notice) {
    static const char *const cards[][4] = {
        {"Android", N_("Swipe down for the quick settings"), N_("Tap Smart View, Cast or Mirror"),
         N_("Choose this screen")},
        {"Windows", N_("Press the Windows key and K"), N_("Choose this screen"),
         N_("Pick Duplicate or Extend")},
    };
    fill_box(cairo, (Box){MARGIN + 4, 327, 24, 24}, 12, GREEN);
    write_text(cairo, (Box){MARGIN + 46, 316, 1000, 56},
               (Type){.size = 38, .weight = PANGO_WEIGHT_NORMAL, .colour = GREEN}, notice->heading);
    for (int i = 0; i < 2; i++) {
        Box card = {MARGIN + i * (COLUMN + 40) / 2, 440, (COLUMN - 40) / 2, 300};
        fill_box(cairo, card, 24, CARD);
        write_text(cairo, (Box){card.x + 40, card.y + 36, card.width - 60, 56},
                   (Type){.size = 40, .weight = PANGO_WEIGHT_BOLD, .colour = BLUE}, cards[i][0]);
        g_autofree char *steps = g_strdup_printf("1   %s\n2   %s\n3   %s", translate(cards[i][1]),
                                                 translate(cards[i][2]), translate(cards[i][3]));
        write_text(cairo, (Box){card.x + 40, card.y + 116, card.width - 60, 170},
                   (Type){.size = 29, .weight = PANGO_WEIGHT_NORMAL, .colour = WHITE}, steps);
    }
}

static void draw_button(cairo_t *cairo, Button which, const char *label, const char *key) {
    Box box = buttons[which];
    bool main = which == BUTTON_ACCEPT;
    fill_box(cairo, box, 20, main ? GREEN : INK);
    write_text(cairo, (Box){box.x, box.y + 16, box.width, 56},
               (Type){40, PANGO_WEIGHT_BOLD, main ? INK : WHITE, false, true}, label);
    write_text(cairo, (Box){box.x, box.y + 68, box.width, 36},
               (Type){23, PANGO_WEIGHT_NORMAL, main ? INK : MUTED, false, true}, key);
}

static void draw_panel(cairo_t *cairo, const Notice *notice) {
    bool problem = text_is(notice->kind, "problem");
    double top =
        text_is(notice->kind, "progress") || text_is(notice->kind, "calibration") ? 120 : 46;
    Box line = {panel.x + 50, panel.y + top, panel.width - 100, 66};
    fill_box(cairo, panel, 24, CARD);
    write_text(cairo, line, (Type){46, PANGO_WEIGHT_BOLD, problem ? AMBER : WHITE, false, true},
               notice->heading);
    bool has_pin = strlen(notice->pin) == 8;
    double text_top = top + (has_pin ? 280 : 90);
    write_text(cairo, (Box){line.x, panel.y + text_top, line.width, panel.height - text_top - 20},
               (Type){33, PANGO_WEIGHT_NORMAL, problem ? WHITE : MUTED, true, true}, notice->text);

    if (has_pin) {
        g_autofree char *digits = g_strdup_printf("%.4s %s", notice->pin, notice->pin + 4);
        write_text(cairo, (Box){line.x, panel.y + 102, line.width, 240},
                   (Type){190, PANGO_WEIGHT_BOLD, BLUE, false, true}, digits);
    }
    if (text_is(notice->kind, "prompt")) {
        draw_button(cairo, BUTTON_ACCEPT, translate("Allow"), translate("Enter"));
        draw_button(cairo, BUTTON_REFUSE, translate("Refuse"), translate("Esc"));
    }
}

static cairo_matrix_t page_to_picture(unsigned width, unsigned height) {
    double scale = MIN(width / PAGE_WIDTH, height / PAGE_HEIGHT);
    return (cairo_matrix_t){
        scale, 0, 0, scale, (width - scale * PAGE_WIDTH) / 2, (height - scale * PAGE_HEIGHT) / 2};
}

static void draw(cairo_t *cairo, const char *name, const Notice *notice, unsigned width,
                 unsigned height) {
    cairo_pattern_t *sky = cairo_pattern_create_linear(0, 0, 0, height);
    cairo_pattern_add_color_stop_rgb(sky, 0, 0.03, 0.06, 0.13);
    cairo_pattern_add_color_stop_rgb(sky, 1, 0.06, 0.11, 0.22);
    cairo_set_source(cairo, sky);
    cairo_paint(cairo);
    cairo_pattern_destroy(sky);

    cairo_matrix_t matrix = page_to_picture(width, height);
    cairo_transform(cairo, &matrix);
    draw_header(cairo, name);
    if (text_is(notice->kind, "ready"))
        draw_instructions(cairo, notice);
    else
        draw_panel(cairo, notice);
    write_text(cairo, (Box){MARGIN, 785, COLUMN, 66},
               (Type){.size = 22, .weight = PANGO_WEIGHT_NORMAL, .colour = MUTED, .wraps = true},
               notice->footnote);
}

static GstSample *wrap(unsigned char *pixels, unsigned width, unsigned height) {
    GstVideoInfo format;
    gst_video_info_set_format(&format, GST_VIDEO_FORMAT_BGRx, width, height);
    g_autoptr(GstCaps) caps = gst_video_info_to_caps(&format);
    g_autoptr(GstBuffer) buffer = gst_buffer_new_wrapped(pixels, format.size);
    return gst_sample_new(buffer, caps, NULL, NULL);
}

GstSample *drawing_draw_white(unsigned width, unsigned height) {
    size_t size = (size_t)width * height * 4;
    return wrap(memset(g_malloc(size), 0xff, size), width, height);
}

GstSample *drawing_draw(const char *name, const Notice *notice, unsigned width, unsigned height) {
    size_t size = (size_t)width * height * 4;
    unsigned char *pixels = g_malloc0(size);
    cairo_surface_t *surface = cairo_image_surface_create_for_data(
        pixels, CAIRO_FORMAT_RGB24, (int)width, (int)height, (int)width * 4);
    cairo_t *cairo = cairo_create(surface);
    if (notice)
        draw(cairo, name, notice, width, height);
    cairo_destroy(cairo);
    cairo_surface_destroy(surface);
    return wrap(pixels, width, height);
}

/* Its text is laid out twice, since the image's width depends on it. */
cairo_surface_t *drawing_draw_banner(const char *text, double width, double height) {
    const Type type = {.size = 34, .weight = PANGO_WEIGHT_NORMAL, .colour = WHITE};
    const Box line = {34, 14, COLUMN - 2 * 34, 52};
    double scale = fmin(width, height) / PAGE_HEIGHT;
    cairo_surface_t *image = cairo_image_surface_create(CAIRO_FORMAT_ARGB32, 1, 1);
    cairo_t *cairo = cairo_create(image);
    cairo_scale(cairo, scale, scale);
    g_autoptr(PangoLayout) layout = lettering_lay_out(cairo, text, type, line.width, line.height);
    int text_width = 0;
    pango_layout_get_pixel_size(layout, &text_width, NULL);
    cairo_destroy(cairo);
    cairo_surface_destroy(image);

    Box box = {0, 0, text_width + 2 * line.x, line.height + 2 * line.y};
    image = cairo_image_surface_create(CAIRO_FORMAT_ARGB32, (int)ceil(box.width * scale),
                                       (int)ceil(box.height * scale));
    cairo = cairo_create(image);
    cairo_scale(cairo, scale, scale);
    fill_box(cairo, box, 24, CARD);
    write_text(cairo, line, type, text);
    cairo_destroy(cairo);
    cairo_surface_flush(image);
    return image;
}

Button drawing_button_at(double x, double y, unsigned width, unsigned height) {
    cairo_matrix_t matrix = page_to_picture(width, height);
    if (cairo_matrix_invert(&matrix) != CAIRO_STATUS_SUCCESS)
        return BUTTON_NONE;
    cairo_matrix_transform_point(&matrix, &x, &y);
    for (Button each = BUTTON_ACCEPT; each <= BUTTON_REFUSE; each++)
        if (x >= buttons[each].x && x < buttons[each].x + buttons[each].width &&
            y >= buttons[each].y && y < buttons[each].y + buttons[each].height)
            return each;
    return BUTTON_NONE;
}
