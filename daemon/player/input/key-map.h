/* Which character a key gives, through xkbcommon. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <xkbcommon/xkbcommon.h>

/* Both return NULL on failure. The console's is XKB_DEFAULT_LAYOUT, or else the system's. */
struct xkb_state *key_map_for_console(void);
struct xkb_state *key_map_from_file(int fd, size_t size);

/* Unicode, or 0. The layout may be NULL. */
uint32_t key_map_character(struct xkb_state *key_map, uint32_t key);
