/* All that the user sees and touches: the display, the idle screen, the input devices, the HDMI
 * output and the small panel. It keeps looking for a display while there is none. Main thread only.
 */
#pragma once

#include "base/failure.h"
#include "player/audio/sound-target.h"
#include "player/input/capture.h"
#include "player/setup/settings.h"
#include "player/ui/idle-screen.h"

typedef struct UserInterface UserInterface;

/* It signals the daemon on the bus. The settings must outlive it. `dismissed` means that the user
 * wants the playback ended. */
UserInterface *ui_new(sd_bus *bus, const PlayerSettings *settings, LoopCallback dismissed,
                      void *data);
/* There must be no playback. */
void ui_free(UserInterface *ui);

/* The settings have changed from those. */
void ui_follow_settings(UserInterface *ui, const PlayerSettings *before);

/* The UserInterface owns both. */
Output *ui_output(const UserInterface *ui);
Capture *ui_capture(const UserInterface *ui);
/* It follows the screen, and lasts as long as the UserInterface. */
const SoundWish *ui_sound_wish(const UserInterface *ui);
/* Looks for a display, or reads the present one afresh. Returns why there is no screen. */
Failure ui_find_display(UserInterface *ui);

/* Comes before ui_show_notice, and returns whether a follower's picture must make way for it. */
bool ui_expect_notice(UserInterface *ui, const Notice *notice);
void ui_show_notice(UserInterface *ui, const Notice *notice);
/* Shows it over the picture for a moment, if there is a picture. */
void ui_show_banner(UserInterface *ui, const char *text);
bool ui_has_idle_screen(const UserInterface *ui);
/* For the lip-sync calibration. A positive shift delays the picture. */
void ui_adjust(UserInterface *ui, Usec shift, double volume, bool mute);

/* The tone may go to the television, so this wakes that. It returns whether the screen was off. */
bool ui_set_tone(UserInterface *ui, bool has_tone);

void ui_begin_playback(UserInterface *ui, bool has_picture);
/* While this is set, the output is left to a playback's picture. */
void ui_set_casting(UserInterface *ui, bool is_casting);
void ui_end_playback(UserInterface *ui);

/* What is on the screen, or all zero; and the rotation that a snapshot of it is to have. */
Picture ui_last_picture(const UserInterface *ui, unsigned *rotation);
