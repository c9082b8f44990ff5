/* Reads an H.265 sequence parameter set (7.3.2.2.1) as far as its colour. */
#pragma once

#include "lib/media/sps.h"

/* Fails unless it is the base layer's, and can be read as far as its references. */
bool sps_h265_read_pictures(BitReader *reader, SpsPictures *pictures);
