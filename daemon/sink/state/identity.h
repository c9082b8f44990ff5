/* The sink's lasting identity on the LAN, which is MICE's container id. */
#pragma once

#include "sink/state/store.h"

/* The GUID by which sources know this sink again, in braces. If the state directory has none, it is
 * made and saved. Keep the result, since saving takes a while. */
char *identity_container_id(Store *store);
