/* Injects the sink's UIBC input into this machine, for --inject. */
#pragma once

#include "lib/rtsp/video-format.h"
#include "lib/uibc/packet.h"

typedef struct Injector Injector;

/* Fails if this user may not make input devices. */
Injector *injector_new(WfdMode mode, GError **error);
/* Removes the devices, and with them whatever they held. */
void injector_free(Injector *injector);

void injector_add(Injector *injector, const UibcMessage *message);
