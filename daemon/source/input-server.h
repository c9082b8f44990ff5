#pragma once

#include "source/marks.h"
#include "source/muxer.h"

typedef struct InputServer InputServer;

/* Listens beside the RTSP connection, for that sink alone. The options and marks must outlive it.
 */
InputServer *input_server_new(int rtsp, const SourceOptions *options, WfdMode mode, Marks *marks,
                              GError **error);
/* Takes in what has already arrived first. */
void input_server_free(InputServer *server);

uint16_t input_server_port(const InputServer *server);
/* The one that knows when each picture was sent. It must outlive the server. */
void input_server_set_muxer(InputServer *server, Muxer *muxer);
/* Takes the third devices that these parameters announce, if they do. */
void input_server_learn_devices(InputServer *server, const GPtrArray *params);
