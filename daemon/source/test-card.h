/* Draws the changing parts of the test card. */
#pragma once

#include <gst/video/video.h>

#include "source/marks.h"

/* Draws the picture's number over a BGRx frame, in digits and as a bar code, and the marks. */
void test_card_draw(GstVideoFrame *frame, unsigned number, Marks *marks);
