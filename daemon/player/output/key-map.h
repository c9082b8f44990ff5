/* Finds which character a key code gives, through xkbcommon. On the console we load the key map
 * ourselves, whereas a Wayland compositor sends its own. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <xkbcommon/xkbcommon.h>

/* An X key code, or an XKB one, is the evdev code plus this. */
#define KEYCODE_OFFSET 8

/* Both return NULL on failure. The console's is XKB_DEFAULT_LAYOUT, or else the system's. */
struct xkb_state *key_map_for_console(void);
struct xkb_state *key_map_from_file(int fd, size_t size);

/* Takes an evdev key code, and returns its keysym or 0. The key map may be NULL. */
uint32_t key_map_symbol(struct xkb_state *key_map, uint32_t key);
/* The Unicode character that a press types, or 0. A dead key leaves its accent, which is 0 at
 * first, for the next. */
uint32_t key_map_character(uint32_t symbol, uint32_t *accent);
