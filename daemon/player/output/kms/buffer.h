/* The buffers that a graphics card shows: its own, which the processor writes, and a decoder's. */
#pragma once

#include <cairo.h>

#include "player/output/plan.h"

/* All zero means that there is none. */
typedef struct {
    uint32_t framebuffer;
    GstBuffer *imported; /* a reference, if the memory is a picture's */

    /* If the memory is the card's own. */
    uint32_t handle;
    size_t size;
    Canvas canvas;
} KmsBuffer;

/* The memory starts as zeros. BGRA is laid out as BGRx. Each of these four leaves the buffer all
 * zero if it fails. */
bool kms_buffer_create(KmsBuffer *buffer, int card, GstVideoFormat format, int width, int height);
/* A square with alpha, for the cursor plane, which needs no framebuffer. */
bool kms_buffer_create_for_cursor(KmsBuffer *buffer, int card, int side);
/* A copy of an image with alpha. */
bool kms_buffer_create_from_image(KmsBuffer *buffer, int card, cairo_surface_t *image);
bool kms_buffer_import(KmsBuffer *buffer, int card, const Picture *picture);
/* A plane that still shows it is switched off. */
void kms_buffer_clear(KmsBuffer *buffer, int card);
