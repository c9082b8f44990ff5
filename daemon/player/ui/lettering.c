#include "player/ui/lettering.h"

#include "base/language.h"

#define FAMILIES "Inter, Noto Sans, Sans"
#define SHRINKING_STEPS 10
#define SMALLEST_SHARE 0.5

static PangoLayout *new_layout(cairo_t *cairo, const char *text) {
    PangoLayout *layout = pango_cairo_create_layout(cairo);
    pango_context_set_language(pango_layout_get_context(layout),
                               pango_language_from_string(language_code()));
    pango_layout_context_changed(layout);
    pango_layout_set_text(layout, text, -1);
    return layout;
}

static void set_font(PangoLayout *layout, double size, PangoWeight weight) {
    g_autoptr(PangoFontDescription) font = pango_font_description_from_string(FAMILIES);
    pango_font_description_set_absolute_size(font, size * PANGO_SCALE);
    pango_font_description_set_weight(font, weight);
    pango_layout_set_font_description(layout, font);
    pango_layout_set_spacing(layout, (int)(size * 0.2 * PANGO_SCALE));
}

PangoLayout *lettering_lay_out(cairo_t *cairo, const char *text, Type type, double width,
                               double height) {
    PangoLayout *layout = new_layout(cairo, text);
    pango_layout_set_width(layout, (int)(width * PANGO_SCALE));
    /* A negative height is the number of lines in each paragraph. */
    pango_layout_set_height(layout, type.wraps ? (int)(height * PANGO_SCALE) : -1);
    pango_layout_set_wrap(layout, PANGO_WRAP_WORD_CHAR);
    pango_layout_set_ellipsize(layout, PANGO_ELLIPSIZE_END);
    pango_layout_set_alignment(layout, type.centred ? PANGO_ALIGN_CENTER : PANGO_ALIGN_LEFT);
    for (int step = 0; step <= SHRINKING_STEPS; step++) {
        set_font(layout, type.size * (1 - (1 - SMALLEST_SHARE) * step / SHRINKING_STEPS),
                 type.weight);
        PangoRectangle ink;
        pango_layout_get_pixel_extents(layout, &ink, NULL);
        if (ink.y + ink.height <= height && !pango_layout_is_ellipsized(layout))
            break;
    }
    return layout;
}

char *lettering_list_missing_scripts(void) {
    static const char *const samples[][2] = {
        {"Latin", "Ü"},      {"Cyrillic", "Ж"}, {"Greek", "Ω"},  {"Chinese", "厅"},
        {"Japanese", "の"},  {"Korean", "한"},  {"Arabic", "ش"}, {"Hebrew", "ש"},
        {"Devanagari", "क"}, {"Thai", "ท"},     {"emoji", "📱"},
    };
    cairo_surface_t *surface = cairo_image_surface_create(CAIRO_FORMAT_RGB24, 1, 1);
    cairo_t *cairo = cairo_create(surface);
    GString *missing = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(samples); i++) {
        g_autoptr(PangoLayout) layout = new_layout(cairo, samples[i][1]);
        set_font(layout, 16, PANGO_WEIGHT_NORMAL);
        if (pango_layout_get_unknown_glyphs_count(layout) > 0)
            g_string_append_printf(missing, "%s%s", missing->len ? ", " : "", samples[i][0]);
    }
    cairo_destroy(cairo);
    cairo_surface_destroy(surface);
    return g_string_free(missing, FALSE);
}
