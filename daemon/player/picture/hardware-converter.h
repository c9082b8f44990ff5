/* Has the decoder's own hardware convert a picture that lies in DMA buffers: from tiles into rows
 * that the processor can read, or from YUV into RGB. One thread at a time may use a converter. */
#pragma once

#include "player/picture/picture.h"
#include "player/pipeline/pipeline.h"

/* Zero is the initial state. It must not move in memory. */
typedef struct {
    Pipeline pipeline;
    const char *element;
} HardwareConverter;

void hardware_converter_clear(HardwareConverter *converter);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(HardwareConverter, hardware_converter_clear)

/* What a Picture of that decoder's has as its converter. */
const char *hardware_converter_for(const char *decoder);

/* Each gives all zero if it fails. A converter serves only one of the two until it is cleared. */
Picture hardware_converter_untile(HardwareConverter *converter, const Picture *picture);
/* The display takes those DrmFormats. */
Picture hardware_converter_make_rgb(HardwareConverter *converter, const Picture *picture,
                                    const GArray *dma_formats);
