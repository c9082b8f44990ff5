/* Decides who has the screen: the picture, the idle screen, or whatever else runs on the machine.
 */
#pragma once

#include "player/ui/idle-screen.h"

typedef struct Presenter Presenter;

/* The settings and the output must outlive it. */
Presenter *presenter_new(const PlayerSettings *settings, Output *output, AnswerCallback on_answer,
                         void *data);
void presenter_free(Presenter *presenter);

/* The settings have changed. */
void presenter_follow_settings(Presenter *presenter);
/* The output's, or NULL. */
void presenter_set_backend(Presenter *presenter, Backend *backend);
/* A screen has been plugged in, and is woken. */
void presenter_note_new_screen(Presenter *presenter);
bool presenter_is_blank(const Presenter *presenter);
/* Copies it. */
void presenter_set_notice(Presenter *presenter, const Notice *notice);
/* While this is set, the display is visible and left to the caller. */
void presenter_set_casting(Presenter *presenter, bool casting);
/* While this is set, the screen stays on, since the sound may go through it. */
void presenter_set_sound(Presenter *presenter, bool has_sound);
/* The user wants the idle screen out of the way until the next cast, or wants it back. */
void presenter_toggle_idle_screen(Presenter *presenter);
/* If the window stands in for a notification, this brings that back and returns true. */
bool presenter_return_notice(Presenter *presenter);
void presenter_handle_input(Presenter *presenter, const InputEvent *event);

/* NULL until there has been a notice. */
IdleScreen *presenter_idle_screen(const Presenter *presenter);
