/* The sink's lasting identity on the LAN, which is MICE's container id. */
#pragma once

/* The GUID by which sources know this sink again, in braces. It is made at the first call, and kept
 * in the state directory. */
char *identity_container_id(const char *state_dir);
