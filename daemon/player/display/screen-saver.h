#pragma once

#include "base/cleanup.h"

/* The desktop's screen saver, as org.freedesktop.ScreenSaver. A desktop that has none is no error.
 */
typedef struct ScreenSaver ScreenSaver;

ScreenSaver *screen_saver_new(sd_bus *session_bus);
/* The bus's end lifts any hold. */
void screen_saver_free(ScreenSaver *saver);

void screen_saver_hold_off(ScreenSaver *saver, bool wanted);
