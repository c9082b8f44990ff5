/* The application IE of docs/wire-formats.md: this adds ours to discovery and association, and
 * keeps a table of what peers say in theirs. */
#pragma once

#include "base/loop.h"
#include "lib/discovery/app-start.h"
#include "link/p2p/supplicant.h"

typedef struct {
    Peer peer;
    bool has_ie;
    AppIe ie;
} AppPeer;

typedef struct Apps Apps;

/* With an OUI of 0, no IE is added or read. The callback says that the table has been read afresh.
 */
Apps *apps_new(sd_bus *bus, const char *path, uint32_t oui, LoopCallback changed, void *data);
void apps_free(Apps *apps);

void apps_set_oui(Apps *apps, uint32_t oui);
/* Says that we are a client of that GO, on the interface with that path. A NULL path means of
 * none. */
void apps_set_go(Apps *apps, Mac go, const char *group_path);
/* A peer has come or gone. */
void apps_refresh_soon(Apps *apps);
/* Of AppPeer. */
const GArray *apps_peers(const Apps *apps);
