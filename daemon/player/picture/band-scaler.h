/* Scales a YUV picture one band of rows at a time. The bands join up exactly, so that threads can
 * share them out, and each can be converted while it is still in the processor's cache. */
#pragma once

#include <stdbool.h>

#include "lib/pixels/raster.h"
#include "player/picture/picture-changes.h"

/* It interpolates between neighbours, which would skip pixels below half the size. */
bool band_scaler_suits(const Raster *from, int width, int height);
/* The best height for a band, which is even. */
int band_scaler_rows(const Raster *from, int height);
/* Those rows, from an even one, of the picture at that size, as I420. They last until this thread's
 * next call. */
Raster band_scaler_scale(const Raster *from, int width, int height, Rows rows);
