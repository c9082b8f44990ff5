/* Finds which character a key code gives, through xkbcommon. On the console we load the key map
 * ourselves, whereas a Wayland compositor sends its own. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <xkbcommon/xkbcommon.h>

/* Both return NULL on failure. The console's is XKB_DEFAULT_LAYOUT, or else the system's. */
struct xkb_state *key_map_for_console(void);
struct xkb_state *key_map_from_file(int fd, size_t size);

/* Takes an evdev key code, and returns a Unicode character or 0. The key map may be NULL. */
uint32_t key_map_character(struct xkb_state *key_map, uint32_t key);
