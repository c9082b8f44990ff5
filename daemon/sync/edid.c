/* A display's EDID (VESA E-EDID 1.4). */
#include "sync/edid.h"

#include <string.h>

#define BLOCK_SIZE 128
#define EXTENSION_COUNT_OFFSET 126

size_t edid_valid_size(const uint8_t *data, size_t size) {
    static const uint8_t header[] = {0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00};
    if (size < BLOCK_SIZE || memcmp(data, header, sizeof header) != 0)
        return 0;
    size_t announced = BLOCK_SIZE * (1 + (size_t)data[EXTENSION_COUNT_OFFSET]);
    if (announced > size)
        return 0;

    uint8_t sum = 0;
    for (size_t i = 0; i < announced; i++) {
        sum = (uint8_t)(sum + data[i]);
        if (i % BLOCK_SIZE == BLOCK_SIZE - 1 && sum != 0)
            return 0;
    }
    return announced;
}
