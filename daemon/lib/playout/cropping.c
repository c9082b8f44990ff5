/* Black bars are accepted only where they have a long straight edge on both sides, so that a dark
 * scene is not taken for one; and kept until something lights up within them, so that a dark app
 * does not make the picture jump. One picture is enough for either, since a still screen sends no
 * second. */
#include "lib/playout/cropping.h"

#include <glib.h>
#include <math.h>
#include <stdbool.h>

#define LINES 64
/* Video's black is 16, and an encoder's ringing adds to it. */
#define BRIGHTEST_BLACK 40
#define EDGE_BLUR 4
#define NARROWEST_BAR 8

static unsigned even(double pixels) {
    return 2 * (unsigned)lround(fmax(pixels, 0) / 2);
}

Margins cropping_fill(unsigned width, unsigned height, double picture_aspect,
                      double display_aspect) {
    double kept = CLAMP(display_aspect / picture_aspect, 0.125, 8);
    return (Margins){even(width * (1 - kept) / 2), even(height * (1 - 1 / kept) / 2)};
}

static unsigned count_black(const uint8_t *pixel, ptrdiff_t step, unsigned most) {
    unsigned count = 0;
    while (count < most && pixel[count * step] <= BRIGHTEST_BLACK)
        count++;
    return count;
}

/* Looks inward from both ends of some lines, which are `length` steps long and `across` apart. */
static unsigned find_bar(const uint8_t *pixels, unsigned length, ptrdiff_t step, unsigned count,
                         ptrdiff_t across, unsigned before) {
    /* The narrowest phone still fills a fifth of a wide picture. */
    unsigned widest = length * 2 / 5;
    unsigned black[2][LINES];
    unsigned bar = widest;
    for (unsigned i = 0; i < LINES; i++) {
        const uint8_t *line = pixels + (2 * i + 1) * count / (2 * LINES) * across;
        black[0][i] = count_black(line, step, widest);
        black[1][i] = count_black(line + (length - 1) * step, -step, widest);
        bar = MIN(bar, MIN(black[0][i], black[1][i]));
    }
    unsigned on_edge[2] = {0};
    for (unsigned i = 0; i < 2 * LINES; i++)
        on_edge[i % 2] += black[i % 2][i / 2] <= bar + EDGE_BLUR;

    bool is_lit_within = bar + EDGE_BLUR < before;
    bool has_edges = bar >= NARROWEST_BAR && bar + EDGE_BLUR < widest &&
                     MIN(on_edge[0], on_edge[1]) > LINES * 3 / 5;
    if (has_edges && (is_lit_within || bar > before + EDGE_BLUR))
        return bar & ~1U;
    return is_lit_within || before > widest ? 0 : before;
}

/* A phone's bars are one pair or the other. Both would mean a window on a black desktop. */
Margins cropping_find_bars(const Luma *luma, Margins before) {
    ptrdiff_t stride = (ptrdiff_t)luma->stride;
    unsigned sides = find_bar(luma->pixels, luma->width, 1, luma->height, stride, before.sides);
    return (Margins){
        sides,
        sides ? 0 : find_bar(luma->pixels, luma->height, stride, luma->width, 1, before.ends)};
}
