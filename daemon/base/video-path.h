/* What the player reports of the way that its pictures take, and of a benchmark; and both as the
 * user gets them. dbus/org.mirasink.xml describes the dictionaries. */
#pragma once

#include "base/failure.h"

/* The decoder, whether it is hardware, its speed, the scaler, the copies, and why the decoder and
 * the display are not faster ones. */
#define VIDEO_PATH_TYPE "(sbusu" FAILURE_TYPE FAILURE_TYPE ")"
/* Pictures a second, pictures sent and shown, the median and the 95th percentile of the delay in
 * microseconds, per cent of a core, and the path. */
#define BENCHMARK_TYPE "(uuuuuu" VIDEO_PATH_TYPE ")"

/* Each gives a floating a{sv} whose text is clean. It is empty for NULL, or for another type. */
GVariant *video_path_to_dictionary(GVariant *path);
GVariant *benchmark_to_dictionary(GVariant *benchmark);

/* One line, such as "avdec_h264 in software, 1 copy, scaled by a plane". Empty for an empty
 * dictionary. */
char *video_path_format(GVariant *dictionary);
