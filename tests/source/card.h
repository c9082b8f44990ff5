#pragma once

#include <gst/video/video.h>

/* Draws the picture's number over a BGRx frame, in digits and as a bar code. */
void card_draw(GstVideoFrame *frame, unsigned number);
