/* The path that the pictures take, and a benchmark, as the user gets them. dbus/org.mirasink.xml
 * describes the dictionaries. */
#pragma once

#include <glib.h>

/* Each takes the player's fields, and gives a floating a{sv} whose text is clean. It is empty for
 * NULL, or for fields that are not those. */
GVariant *video_path_to_dictionary(GVariant *path);
GVariant *benchmark_to_dictionary(GVariant *benchmark);

/* One line, such as "avdec_h264 in software, 1 copy, scaled by a plane". Empty for an empty
 * dictionary. */
char *video_path_format(GVariant *dictionary);
