/* The source's side of application start: another session on a P2P group that is still up. */
#pragma once

#include "base/cleanup.h"

typedef struct {
    /* Comes from the loop after restarter_begin: make ready for another session. */
    void (*clear)(void *data);
    void (*failed)(void *data, const char *failure);
    void *data;
} RestarterCallbacks;

typedef struct Restarter Restarter;

/* For the sink at the other end of that RTSP connection. It says "busy" until restarter_begin. */
Restarter *restarter_new(int rtsp, const RestarterCallbacks *callbacks, GError **error);
void restarter_free(Restarter *restarter);
/* The session is over. Agrees to one more, and asks for it if it is told to. */
void restarter_begin(Restarter *restarter, bool asks);
