/* Draws the idle screen and the banner. */
#pragma once

#include <cairo.h>
#include <gst/gst.h>
#include <stdbool.h>

/* What the daemon wants the idle screen to say. The strings are borrowed. */
typedef struct {
    const char *kind; /* ready, progress, problem, pin, prompt or calibration */
    const char *heading, *text, *pin, *footnote;
    unsigned serial;
    bool is_news; /* it reports an event, and not just the idle state */
} Notice;

typedef enum {
    BUTTON_NONE,
    BUTTON_ACCEPT,
    BUTTON_REFUSE,
} Button;

/* The idle screen as one BGRx picture; without a notice, black. */
GstSample *drawing_draw(const char *name, const Notice *notice, unsigned width, unsigned height);

GstSample *drawing_draw_white(unsigned width, unsigned height);
/* An image with alpha, for a screen of that size. */
cairo_surface_t *drawing_draw_banner(const char *text, double width, double height);
/* The prompt's button at a point of that picture. */
Button drawing_button_at(double x, double y, unsigned width, unsigned height);
