/* The three trade-offs between delay and smoothness. The configuration, the bus and Windows sources
 * all use the same names for them. */
#pragma once

#include <stdbool.h>

typedef enum {
    LATENCY_LOW,
    LATENCY_NORMAL,
    LATENCY_HIGH,
} LatencyMode;

/* Leaves *mode alone and returns false for any word but low, normal and high. */
bool latency_mode_parse(const char *word, LatencyMode *mode);
const char *latency_mode_name(LatencyMode mode);
