/* Plays the built-in clip for a few seconds as if a source sent it, and measures the delay and the
 * processor's use. Main thread only. */
#pragma once

#include "player/playback/playback.h"

typedef struct {
    unsigned rate, sent, shown;
    Usec median, percentile_95; /* from a whole frame until the display has its picture */
    unsigned processor_percent; /* of one core, by this process */
} BenchmarkResult;

/* The result is NULL if no picture was shown. It may free the benchmark and the playback. */
typedef void (*BenchmarkCallback)(void *data, const BenchmarkResult *result);

typedef struct Benchmark Benchmark;

/* Borrows a playback that has no socket. The rate is in pictures a second, and not 0. */
Benchmark *benchmark_new(Playback *playback, unsigned rate, BenchmarkCallback callback, void *data);
void benchmark_free(Benchmark *benchmark);
