/* The panel's end of the link: turns packets back into pictures. The bytes may be split anywhere,
 * and may be damaged. */
#pragma once

#include "lib/mddi/packet.h"

typedef struct {
    void (*picture)(void *data, const MddiPicture *picture);
    /* The panel may use one slot of that size on the reverse link. */
    void (*grant)(void *data, unsigned size, bool asks_capability);
} MddiCallbacks;

typedef struct {
    const MddiCallbacks *callbacks;
    void *data;
    GByteArray *unread;
    unsigned width, height; /* from the last header */
    MddiPicture picture;
    uint16_t fields[MDDI_FIELDS];
    bool fields_are_known;
    size_t position; /* of the next windowless pixel; SIZE_MAX until a vertical sync */
    size_t skipped, expected_skip;
    bool is_damaged; /* since the last full refresh began */
    uint64_t header_errors, pixel_errors;
} MddiReader;

void mddi_reader_init(MddiReader *reader, const MddiCallbacks *callbacks, void *data);
void mddi_reader_deinit(MddiReader *reader);
void mddi_reader_add(MddiReader *reader, const uint8_t *bytes, size_t count);
