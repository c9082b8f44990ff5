/* The unit tests. Time is simulated in all of them. Each file is one Check case, named after its
 * path: CK_RUN_CASE=lib/media/reorder runs lib/media/reorder-test.c. */
#include <glib.h>
#include <stdlib.h>

#include "suites.h"

int main(void) {
    static const struct {
        const char *name;
        void (*add)(TCase *tests);
    } cases[] = {
        {"base/address", address_tests},
        {"base/failure", failure_tests},
        {"base/text", text_tests},
        {"lib/discovery/app-start", app_start_tests},
        {"lib/discovery/mice", mice_tests},
        {"lib/discovery/p2p-frames", p2p_frames_tests},
        {"lib/discovery/wfd-ie", wfd_ie_tests},
        {"lib/hdmi/cec", cec_tests},
        {"lib/hdmi/edid", edid_tests},
        {"lib/hdmi/eld", eld_tests},
        {"lib/hdmi/lip-sync", lip_sync_tests},
        {"lib/hdmi/output-latencies", output_latencies_tests},
        {"lib/mddi/mddi", mddi_tests},
        {"lib/media/access-units", access_units_tests},
        {"lib/media/cursor", cursor_tests},
        {"lib/media/demux-loss", demux_loss_tests},
        {"lib/media/demux", demux_tests},
        {"lib/media/nal", nal_tests},
        {"lib/media/sps", sps_tests},
        {"lib/media/reorder", reorder_tests},
        {"lib/media/rtcp", rtcp_tests},
        {"lib/media/rtp", rtp_tests},
        {"lib/media/timeline", timeline_tests},
        {"lib/multiroom/abilities", abilities_tests},
        {"lib/multiroom/clock", clock_tests},
        {"lib/multiroom/join", join_tests},
        {"lib/multiroom/message", message_tests},
        {"lib/multiroom/piece-window", piece_window_tests},
        {"lib/multiroom/presentation-time", presentation_time_tests},
        {"lib/pixels/convert", convert_tests},
        {"lib/playout/backlog", backlog_tests},
        {"lib/playout/decoder-watch", decoder_watch_tests},
        {"lib/playout/cropping", cropping_tests},
        {"lib/playout/drift", drift_tests},
        {"lib/playout/placement", placement_tests},
        {"lib/playout/playout", playout_tests},
        {"lib/playout/sound-buffer", sound_buffer_tests},
        {"lib/playout/threading", threading_tests},
        {"lib/rtsp/audio-format", audio_format_tests},
        {"lib/rtsp/machine", machine_tests},
        {"lib/rtsp/selection", selection_tests},
        {"lib/rtsp/video-format", video_format_tests},
        {"lib/uibc/capability", capability_tests},
        {"lib/uibc/input-queue", input_queue_tests},
        {"lib/uibc/key-codes", key_codes_tests},
        {"lib/uibc/packet", packet_tests},
        {"lib/uibc/translator", translator_tests},
        {"lib/uibc/wheel-drag", wheel_drag_tests},
        {"link/net/netif", netif_tests},
        {"link/nl80211/radio", radio_tests},
        {"player/output/output", output_tests},
        {"player/picture/picture-writer", picture_writer_tests},
        {"plugins/converter", converter_tests},
        {"plugins/stream-copy", stream_copy_tests},
        {"sink/admission/consent", consent_tests},
        {"sink/admission/prompt-limit", prompt_limit_tests},
        {"sink/state/history", history_tests},
    };
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL);
    Suite *suite = suite_create("mirasink");
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        TCase *tests = tcase_create(cases[i].name);
        tcase_set_timeout(tests, 120);
        cases[i].add(tests);
        suite_add_tcase(suite, tests);
    }
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
