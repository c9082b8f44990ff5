/* Asks the kernel which adapters there are, and what they can do. */
#pragma once

#include "link/nl80211/nl80211.h"

/* A new array of Radio, with one for each adapter. */
GPtrArray *nl80211_survey(Nl80211 *nl);
/* The regulatory domain's two letters, as a new string; "00" if none is set. */
char *nl80211_country(Nl80211 *nl);
