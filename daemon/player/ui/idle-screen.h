/* Shows the idle screen's drawing through the same video sink as the picture, and takes the answer
 * to its prompt. Main thread only. */
#pragma once

#include "player/display/display.h"
#include "player/ui/drawing.h"

typedef void (*AnswerCallback)(void *data, unsigned serial, bool accept);

typedef struct IdleScreen IdleScreen;

/* The strings must outlive it. */
IdleScreen *idle_screen_new(const char *name, const char *sink, AnswerCallback callback,
                            void *data);
void idle_screen_free(IdleScreen *idle);

/* Copies the notice. */
void idle_screen_set_notice(IdleScreen *idle, const Notice *notice);
const Notice *idle_screen_notice(const IdleScreen *idle);
/* Switches the console's screen off, or makes a window black. */
void idle_screen_set_blank(IdleScreen *idle, bool blank);
/* Draws on this display from now on, or with NULL leaves it to the picture. */
void idle_screen_set_display(IdleScreen *idle, Output *display);
/* Makes it white for a moment, while the notice is that of a calibration. */
void idle_screen_set_flash(IdleScreen *idle, bool on);
/* The display's area has changed. */
void idle_screen_redraw(IdleScreen *idle);
void idle_screen_handle_input(IdleScreen *idle, const InputEvent *event);

/* What it shows, or would show if it had a display. */
GstSample *idle_screen_picture(const IdleScreen *idle);
