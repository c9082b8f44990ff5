/* The kernel's CEC device. It carries the messages of the state machine in lib/hdmi/cec.h. */

#pragma once

#include "base/loop.h"
#include "lib/hdmi/cec.h"

typedef struct CecAdapter CecAdapter;

/* The paths of the adapters on HDMI outputs: one that is plugged into a screen, or else all that
 * may be later. Free it with g_strfreev. */
char **cec_adapter_find(void);

/* The callback comes from the loop, after anything may have changed. */
CecAdapter *cec_adapter_open(const char *device, const char *name, bool negotiates,
                             LoopCallback changed, void *data, GError **error);
void cec_adapter_free(CecAdapter *adapter);
/* For adapters that cannot read their physical address from the EDID themselves. */
void cec_adapter_set_physical_address(CecAdapter *adapter, uint16_t physical_address);
/* The CEC state machine, or NULL while there is no logical address, as when the screen is
 * unplugged. */
Cec *cec_adapter_state(CecAdapter *adapter);
/* Sends Image View On with no address, which CEC allows for a television that has dropped its
 * hot-plug line in standby. */
void cec_adapter_wake(CecAdapter *adapter);
/* NULL once the device has gone. */
const char *cec_adapter_path(const CecAdapter *adapter);
/* Sends the state machine's output. Call it after each call that changes that. */
void cec_adapter_flush(CecAdapter *adapter);
/* Whether the kernel already makes input events of the remote's keys. */
bool cec_adapter_passes_keys(const CecAdapter *adapter);
