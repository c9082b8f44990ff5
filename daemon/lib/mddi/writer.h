/* Turns pictures into packets: a full refresh now and then, and between those what has changed. */

#pragma once

#include "lib/mddi/packet.h"

#define MDDI_MIN_SUB_FRAME 256

/* Set the first four members, and leave the rest zero. */
typedef struct {
    MddiSubFrames sub_frames;
    unsigned sub_frame_size; /* even */
    unsigned threshold; /* a change of no more than this in each colour, out of 255, is not sent */
    unsigned refresh_interval; /* in pictures; 0 for only when it is needed */

    MddiPicture shown;
    bool needs_refresh, knows_panel;
    unsigned since_refresh;
    uint16_t fields[MDDI_FIELDS];
    bool fields_are_known;
    int64_t room; /* in this sub-frame; negative after an overrun */
} MddiWriter;

void mddi_writer_clear(MddiWriter *writer);
/* Appends to the bytes. The picture's rows are `stride` apart. */
void mddi_writer_add(MddiWriter *writer, const MddiPicture *picture, size_t stride,
                     GByteArray *bytes);
