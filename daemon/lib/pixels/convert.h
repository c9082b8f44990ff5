/* The one converter of formats and colours. The player and wfdconvert both use it. */
#pragma once

#include "lib/pixels/raster.h"

/* Both have one size, and the colour that each names. BGRx converts only to BGRx. The target is
 * never read, since a graphics card's memory is slow at that. Any thread may call it. */
void raster_convert(const Raster *from, const Raster *to);
