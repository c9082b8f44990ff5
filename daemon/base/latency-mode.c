#include "base/latency-mode.h"

#include "base/text.h"

static const char *const names[] = {"low", "normal", "high"};

bool latency_mode_parse(const char *word, LatencyMode *mode) {
    int index = text_find(word, names, G_N_ELEMENTS(names));
    if (index >= 0)
        *mode = (LatencyMode)index;
    return index >= 0;
}

const char *latency_mode_name(LatencyMode mode) {
    return names[mode];
}
