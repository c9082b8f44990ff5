/* Parses the "name: value" lines of a Wi-Fi Display message body. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#define WFD_MAX_PARAMS 256
#define WFD_INPUT_CAPABILITY "wfd_uibc_capability"
#define WFD_INPUT_SETTING "wfd_uibc_setting"

typedef struct {
    char *name;
    char *value; /* empty for a bare name */
} WfdParam;

/* The lines of a text/parameters body as WfdParam, or NULL if there are over WFD_MAX_PARAMS.
 * Names hold only visible ASCII; a line that has no such name is left out. */
GPtrArray *wfd_params_parse(const char *body);

/* The value of the last line with that name in any letter case, or NULL. */
const char *wfd_params_get(const GPtrArray *params, const char *name);
