/* Mirrors the screen to a small panel over MDDI-style packets, and takes its touches. Main thread
 * only. */

#pragma once

#include "player/settings.h"
#include "player/ui/idle-screen.h"
#include "player/video/video-output.h"

typedef struct {
    InputCallback on_touch; /* positions are fractions of the picture */
    void (*on_touch_screen)(void *data, bool is_there);
    void *data;
} PanelCallbacks;

typedef struct Panel Panel;

/* It keeps trying to reach the panel. The settings must outlive it. */
Panel *panel_new(const PlayerSettings *settings, const PanelCallbacks *callbacks);
void panel_free(Panel *panel);
/* Shows the picture if there is one, else the idle screen as it is now. Each may be NULL. */
void panel_follow(Panel *panel, VideoOutput *video, const IdleScreen *idle);
