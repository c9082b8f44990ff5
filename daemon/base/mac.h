/* MAC addresses. They are kept as text, which is the form that most code needs. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define MAC_SIZE 6

/* A MAC address in its one written form, aa:bb:cc:dd:ee:ff; empty for none. A plain value. */
typedef struct {
    char text[3 * MAC_SIZE];
} Mac;

/* Takes twelve hex digits in either case, with or without colons or hyphens between the pairs. */
bool mac_parse(const char *text, Mac *mac);
Mac mac_from_bytes(const uint8_t *bytes);
void mac_to_bytes(Mac mac, uint8_t *bytes);
/* Without the colons, as in an object path. */
Mac mac_compact(Mac mac);
bool mac_equal(Mac a, Mac b);
