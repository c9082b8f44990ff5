/* The screens that are connected to a graphics card, with the mode to set on each. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <xf86drmMode.h>

typedef struct {
    uint32_t connector;
    char name[32]; /* such as HDMI-A-1 */
    bool is_built_in;
    bool needs_mode_set; /* its DisplayPort link has failed */
    drmModeModeInfo mode;
    GBytes *edid; /* or NULL */
} KmsScreen;

/* A new array of KmsScreen. Probing reads each EDID afresh, which takes tens of milliseconds. */
GArray *kms_screens_list(int card, bool probes);
/* The one of that name, or else an external one; of equals, the one on the current connector, which
 * may be 0. NULL if there is none. */
const KmsScreen *kms_screens_choose(const GArray *screens, const char *name, uint32_t current);
/* For comparing the choices of two cards. It is 0 for NULL. */
int kms_screen_merit(const KmsScreen *screen, const char *name);
/* The index of that property among the connector's, or -1. */
int kms_connector_find_property(int card, const drmModeConnector *connector, const char *name);
/* Any driver matches NULL. */
bool kms_card_has_driver(int card, const char *name);
