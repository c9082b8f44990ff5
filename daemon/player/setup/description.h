/* What a GStreamer description of the user's needs from outside the player. It is read as text,
 * since the player is confined before GStreamer starts. */
#pragma once

#include <glib.h>
#include <stdbool.h>

typedef struct {
    /* Paths. All but an output may be a pattern, as in frame%05d.png. */
    GPtrArray *inputs;
    GPtrArray *outputs;      /* filesink's, which are only written */
    GPtrArray *work_outputs; /* other elements', which may be made by way of a temporary file */
    bool uses_network, names_display;
} DescriptionNeeds;

void description_needs_init(DescriptionNeeds *needs);
void description_needs_clear(DescriptionNeeds *needs);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(DescriptionNeeds, description_needs_clear)

void description_add_needs(DescriptionNeeds *needs, const char *description);

/* Whether an X11 display, or any server of a PulseAudio list, is reached over the network. Both
 * take NULL. */
bool display_name_is_remote(const char *display);
bool sound_server_is_remote(const char *servers);
