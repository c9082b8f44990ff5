/* A pointer that circles the picture, sent over the hardware cursor channel. */
#pragma once

#include "base/loop.h"
#include "lib/rtsp/video-format.h"

typedef struct CursorSender CursorSender;

/* Takes the connected socket. The mode is the caller's, and may change. */
CursorSender *cursor_sender_new(OwnedFd socket, const WfdMode *mode);
void cursor_sender_free(CursorSender *sender);
