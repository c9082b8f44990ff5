/* Shows the idle screen's drawing on the output, and takes the answer to its prompt.
 * Main thread only. */
#pragma once

#include "player/output/output.h"
#include "player/setup/settings.h"
#include "player/ui/drawing.h"

typedef void (*AnswerCallback)(void *data, unsigned serial, bool accept);

typedef struct IdleScreen IdleScreen;

/* The settings and the output must outlive it. */
IdleScreen *idle_screen_new(const PlayerSettings *settings, Output *output, AnswerCallback callback,
                            void *data);
void idle_screen_free(IdleScreen *idle);

/* Copies the notice. */
void idle_screen_set_notice(IdleScreen *idle, const Notice *notice);
const Notice *idle_screen_notice(const IdleScreen *idle);
/* Switches the console's screen off, or makes a window black. */
void idle_screen_set_blank(IdleScreen *idle, bool blank);
/* Takes the output, whose back end this is; or with NULL gives it back. */
void idle_screen_set_backend(IdleScreen *idle, Backend *backend);
/* Makes it white for a moment, while the notice is that of a calibration. */
void idle_screen_set_flash(IdleScreen *idle, bool on);
/* The area or the settings have changed. */
void idle_screen_redraw(IdleScreen *idle);
void idle_screen_handle_input(IdleScreen *idle, const InputEvent *event);

/* What it shows, or would show if it had a display. */
GstSample *idle_screen_picture(const IdleScreen *idle);
