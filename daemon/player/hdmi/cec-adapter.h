/* The kernel's CEC device, with lib/hdmi/cec.c speaking on it. */

#pragma once

#include "base/loop.h"
#include "lib/hdmi/cec.h"

typedef struct CecAdapter CecAdapter;

/* `device` is a path or "auto". Returns NULL if there is none, with an error if one was named. The
 * callback comes from the loop, after anything may have changed. */
CecAdapter *cec_adapter_open(const char *device, const char *name, bool negotiates,
                             LoopCallback changed, void *data, GError **error);
void cec_adapter_free(CecAdapter *adapter);
/* For adapters that cannot read the EDID themselves. */
void cec_adapter_set_place(CecAdapter *adapter, uint16_t place);
/* NULL while it has no address, as when the television is unplugged. */
Cec *cec_adapter_speaker(CecAdapter *adapter);
/* Follows every call that changes the speaker. */
void cec_adapter_flush(CecAdapter *adapter);
/* Whether the kernel already makes input events of the remote's keys. */
bool cec_adapter_passes_keys(const CecAdapter *adapter);
