/* One command on wpa_supplicant's control socket, for what its bus API cannot do. */
#pragma once

#include "base/bus-client.h"

/* Gets the answer, and after ATTACH each event. The text is NULL if there is no socket that we may
 * use, and then nothing was sent. The callback may free the command. */
typedef void (*ControlCallback)(void *data, const char *text);

typedef struct Control Control;

/* The path is an interface in wpa_supplicant. The command reaches it after every call that has been
 * made on this bus so far. */
Control *control_new(sd_bus *bus, const char *path, const char *command, ControlCallback callback,
                     void *data);
void control_free(Control *control);
/* What follows the name, if the text is that event; or NULL. */
const char *control_read_event(const char *text, const char *name);
/* Until it is sent, freeing it takes it back. */
bool control_is_sent(const Control *control);
