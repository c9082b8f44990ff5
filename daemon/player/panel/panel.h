/* Mirrors the screen to a small panel over MDDI-style packets, and takes its touches. Main thread
 * only. */

#pragma once

#include "player/setup/settings.h"
#include "player/ui/idle-screen.h"

typedef struct {
    InputCallback on_touch; /* positions are fractions of the picture */
    void (*on_touch_screen)(void *data, bool is_there);
    void *data;
} PanelCallbacks;

typedef struct Panel Panel;

/* It keeps trying to reach the panel. The settings and the output must outlive it. */
Panel *panel_new(const PlayerSettings *settings, Output *output, const PanelCallbacks *callbacks);
void panel_free(Panel *panel);
/* Shows a cast's picture, or else the idle screen as it is now, which may be NULL. */
void panel_follow(Panel *panel, bool is_casting, const IdleScreen *idle);
