/* Each x-test.c has one function x_tests, which adds its tests to the case. main.c lists them. */
#pragma once

#include <check.h>

void abilities_tests(TCase *tests);
void access_units_tests(TCase *tests);
void address_tests(TCase *tests);
void app_start_tests(TCase *tests);
void audio_format_tests(TCase *tests);
void backlog_tests(TCase *tests);
void convert_tests(TCase *tests);
void decoder_watch_tests(TCase *tests);
void output_tests(TCase *tests);
void capability_tests(TCase *tests);
void cec_tests(TCase *tests);
void clock_tests(TCase *tests);
void consent_tests(TCase *tests);
void converter_tests(TCase *tests);
void cropping_tests(TCase *tests);
void cursor_tests(TCase *tests);
void demux_loss_tests(TCase *tests);
void demux_tests(TCase *tests);
void drift_tests(TCase *tests);
void edid_tests(TCase *tests);
void eld_tests(TCase *tests);
void failure_tests(TCase *tests);
void history_tests(TCase *tests);
void input_queue_tests(TCase *tests);
void join_tests(TCase *tests);
void key_codes_tests(TCase *tests);
void lip_sync_tests(TCase *tests);
void machine_tests(TCase *tests);
void mddi_tests(TCase *tests);
void message_tests(TCase *tests);
void mice_tests(TCase *tests);
void nal_tests(TCase *tests);
void netif_tests(TCase *tests);
void output_latencies_tests(TCase *tests);
void p2p_frames_tests(TCase *tests);
void packet_tests(TCase *tests);
void picture_writer_tests(TCase *tests);
void piece_window_tests(TCase *tests);
void placement_tests(TCase *tests);
void playout_tests(TCase *tests);
void presentation_time_tests(TCase *tests);
void prompt_limit_tests(TCase *tests);
void radio_tests(TCase *tests);
void reorder_tests(TCase *tests);
void rtcp_tests(TCase *tests);
void rtp_tests(TCase *tests);
void selection_tests(TCase *tests);
void sound_buffer_tests(TCase *tests);
void sps_tests(TCase *tests);
void stream_copy_tests(TCase *tests);
void text_tests(TCase *tests);
void threading_tests(TCase *tests);
void timeline_tests(TCase *tests);
void translator_tests(TCase *tests);
void video_format_tests(TCase *tests);
void wfd_ie_tests(TCase *tests);
void wheel_drag_tests(TCase *tests);

#define assert_contains(text, part) \
    ck_assert_msg(strstr(text, part), "no \"%s\" in \"%s\"", part, text)
