/* Copies a picture on demand, for a snapshot or the small panel. Any thread may do it. */
#pragma once

#include "player/picture/picture.h"

/* The picture's part as BGRx in plain memory, turned clockwise. NULL if it cannot be read. */
GstSample *picture_copy(const Picture *picture, unsigned rotation);
