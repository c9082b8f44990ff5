#include "player/video/banner-place.h"

#include <math.h>

/* Clear of a television's overscan. */
#define BOTTOM_MARGIN 0.08
#define LARGEST_SHARE 0.9

void banner_set(Banner *banner, Banner value) {
    cairo_surface_reference(value.image);
    cairo_surface_destroy(banner->image);
    *banner = value;
}

BannerPlace banner_place(Banner banner, Projection picture) {
    cairo_surface_t *image = banner.image;
    if (!image)
        return (BannerPlace){.projection = picture};
    Size size = {cairo_image_surface_get_width(image), cairo_image_surface_get_height(image)};
    /* Over a picture that is too small for it, it shrinks. */
    double height = fmax(placement_fit(banner.area, picture.aspect).size.height,
                         fmax(size.width / picture.aspect, size.height) / LARGEST_SHARE);
    Size page = {height * picture.aspect, height};
    return (BannerPlace){
        {image, {(page.width - size.width) / 2, page.height * (1 - BOTTOM_MARGIN) - size.height}},
        {page, {{0, 0}, {1, 1}}, picture.aspect, picture.rotation}};
}
