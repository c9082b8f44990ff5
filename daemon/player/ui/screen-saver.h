/* Inhibits the desktop's screen saver through org.freedesktop.ScreenSaver. It is no error if the
 * desktop has none. */
#pragma once

#include "base/cleanup.h"

typedef struct ScreenSaver ScreenSaver;

ScreenSaver *screen_saver_new(sd_bus *session_bus);
/* Closing the bus ends any inhibition. */
void screen_saver_free(ScreenSaver *saver);

void screen_saver_hold_off(ScreenSaver *saver, bool wanted);
