/* Sets text with Pango. It is always plain text, never markup. */
#pragma once

#include <pango/pangocairo.h>
#include <stdbool.h>

typedef struct {
    double size;
    PangoWeight weight;
    unsigned colour;
    bool wraps;
    bool centred;
} Type;

/* The text in the type, made smaller if it would not fit that area. Only when it is half its size,
 * and still too long, is its end left out. */
PangoLayout *lettering_lay_out(cairo_t *cairo, const char *text, Type type, double width,
                               double height);
/* A list such as "Chinese, emoji" of what no font can draw. It is empty if all is well. */
char *lettering_list_missing_scripts(void);
