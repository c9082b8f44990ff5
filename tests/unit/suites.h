#pragma once

#include <check.h>

/* Each adds its tests to the case. */
void app_start_tests(TCase *tests);
void cec_tests(TCase *tests);
void day_tests(TCase *tests);
void demux_tests(TCase *tests);
void formats_tests(TCase *tests);
void access_units_tests(TCase *tests);
void cropping_tests(TCase *tests);
void multiroom_tests(TCase *tests);
void input_tests(TCase *tests);
void lip_sync_tests(TCase *tests);
void pairing_tests(TCase *tests);
void panel_tests(TCase *tests);
void playout_tests(TCase *tests);
void radio_tests(TCase *tests);
void reorder_tests(TCase *tests);
void machine_tests(TCase *tests);
void sound_buffer_tests(TCase *tests);
void stream_copy_tests(TCase *tests);
void text_tests(TCase *tests);
void uibc_tests(TCase *tests);
void windows_tests(TCase *tests);

#define assert_contains(text, part) \
    ck_assert_msg(strstr(text, part), "no \"%s\" in \"%s\"", part, text)
