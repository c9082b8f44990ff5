#include "link/nl80211/wakefulness.h"

void wakefulness_set(Wakefulness *wakefulness, int interface) {
    if (interface == wakefulness->interface)
        return;
    Nl80211 *nl = nl80211_new(NULL, NULL);
    if (wakefulness->saved_power)
        nl80211_set_power_save(nl, wakefulness->interface, true);
    *wakefulness =
        (Wakefulness){interface, interface && nl80211_set_power_save(nl, interface, false)};
    nl80211_free(nl);
}
