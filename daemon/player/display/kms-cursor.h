/* The mouse pointer on the console. An all-zero KmsCursor is the initial state. */
#pragma once

#include <stdint.h>

#include "player/display/display.h"

typedef struct {
    uint32_t buffer;
    uint32_t crtc; /* on which it is shown, or 0 */
} KmsCursor;

/* Puts it where the display's pointer is. Does nothing on a card that has no cursor plane. */
void kms_cursor_show(KmsCursor *cursor, int card, uint32_t connector, const Output *output);
void kms_cursor_hide(KmsCursor *cursor, int card);
