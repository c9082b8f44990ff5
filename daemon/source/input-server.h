/* The source's end of the UIBC connection. It prints, draws and injects what arrives. */
#pragma once

#include "source/marks.h"
#include "source/muxer.h"

typedef struct InputServer InputServer;

/* Listens on the RTSP connection's local address, and accepts only that sink. The options and marks
 * must outlive it. */
InputServer *input_server_new(int rtsp, const SourceOptions *options, WfdMode mode, Marks *marks,
                              GError **error);
/* First handles the input that has already arrived. */
void input_server_free(InputServer *server);

uint16_t input_server_port(const InputServer *server);
/* The one that knows when each picture was sent. It must outlive the server. */
void input_server_set_muxer(InputServer *server, Muxer *muxer);
/* Takes the third devices that these parameters announce, if they do. */
void input_server_learn_devices(InputServer *server, const GPtrArray *params);
