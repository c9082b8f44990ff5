/* All that the user sees and touches: the display, the idle screen, the input devices, the HDMI
 * output and the small panel. It keeps looking for a display while there is none. Main thread only.
 */
#pragma once

#include "base/failure.h"
#include "player/audio/sound-target.h"
#include "player/input/capture.h"
#include "player/settings.h"
#include "player/ui/idle-screen.h"

typedef struct UserInterface UserInterface;

/* It signals the daemon on the bus. The settings must outlive it. `dismissed` means that the user
 * wants the playback ended. */
UserInterface *ui_new(sd_bus *bus, const PlayerSettings *settings, LoopCallback dismissed,
                      void *data);
/* There must be no playback. */
void ui_free(UserInterface *ui);

/* The UserInterface owns both. The display may be NULL. */
Output *ui_display(const UserInterface *ui);
Capture *ui_capture(const UserInterface *ui);
/* Where pictures can go now. A video sink does not start without a screen, so meanwhile these are
 * NULL and "auto". */
Output *ui_usable_display(const UserInterface *ui);
const char *ui_video_sink(const UserInterface *ui);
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

/* A playback goes through these in this order. One without a picture leaves out the middle three.
 */
void ui_begin_playback(UserInterface *ui, bool has_picture);
/* For a video that is built while the idle screen still shows. It is borrowed as the next is. */
void ui_expect_video(UserInterface *ui, VideoOutput *video);
void ui_clear_screen(UserInterface *ui);
/* The video is borrowed until ui_set_video is given NULL, which must come before it is freed. */
void ui_set_video(UserInterface *ui, VideoOutput *video);
/* Gives the screen back in mid-playback. The video is then expected, as before ui_clear_screen. */
void ui_suspend_video(UserInterface *ui);
void ui_end_playback(UserInterface *ui);

/* Whether the display has left a picture or a question unanswered for seconds. Call it regularly.
 */
bool ui_display_has_stalled(UserInterface *ui);
/* What is on the screen, or all zero; and the rotation that a snapshot of it is to have. */
Picture ui_last_picture(const UserInterface *ui, unsigned *rotation);
