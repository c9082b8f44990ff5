#pragma once

#include <stddef.h>
#include <stdint.h>

/* How many leading bytes are a whole EDID, with every block that it announces and sound checksums;
 * 0 if none are. */
size_t edid_valid_size(const uint8_t *data, size_t size);
