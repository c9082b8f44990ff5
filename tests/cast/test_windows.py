"""Microsoft's extensions and release 2. Expected values are worked out from MS-WFDPE and MS-WDHCE."""
import socket
import struct
import threading
import time

import numpy as np
import pytest

from harness import banner, clips, tshark
from harness.outputs import NO_SCREEN, XScreen
from harness.processes import PATIENCE, installed, wait_for
from harness.transport import Muxer, send
from harness.windows import WINDOWS, Cursor, find_flag, flag


def test_the_answers(dial):
    source, _ = dial({**NO_SCREEN, "sink.name": "Lounge", "video.max-bitrate": "25000"}, dialect=WINDOWS)
    source.greet()
    answers = source.ask()
    assert len(answers) == 27
    assert {name: value for name, value in answers.items() if not name.startswith("wfd_") and value != "none"} == {
        "intel_friendly_name": "Lounge", "intel_sink_manufacturer_name": "mirasink",
        "intel_sink_model_name": "mirasink",
        "intel_sink_version": "product_ID=mirasink hw_version=0.0.0.0 sw_version=0.3.0.0",
        "microsoft_latency_management_capability": "supported", "microsoft_format_change_capability": "supported",
        "microsoft_diagnostics_capability": "supported", "microsoft_rtcp_capability": "supported",
        "microsoft_cursor": "none 0100 0100 4A3A", "microsoft_video_formats": "0000001FFFFF",
        "microsoft_max_bitrate": "25000000"}


@pytest.mark.parametrize("mode, sizes, h264, h265", [
    ("auto", "000000000000", "0020 00000001BDEB 00001FFFFFFF 000000000FFF",
     "0002 0000000194A1 000005155555 000000000555"),
    ("3840x2160p30", "00000002DB6D", "0040 0000000F94A1 000155555555 000000000555",
     "0008 0000000F94A1 000155555555 000000000555")])
def test_large_modes_need_the_users_word_in_software_that_is_not_timed(dial, mode, sizes, h264, h265):
    source, _ = dial({"video.measure-speed": "false", "video.release2": "true", "video.max-mode": mode,
                      "video.cursor": "false", **NO_SCREEN}, dialect=WINDOWS)
    source.greet()
    answers, tail = source.ask(), "00 0000 0000 11"
    assert answers["wfd2_video_formats"][3:] == f"01 02 {h264} {tail}, 01 01 {h264} {tail}, 02 01 {h265} {tail} 00"
    assert (answers["microsoft_video_formats"], answers["microsoft_cursor"]) == (sizes, "none")
    assert answers["wfd2_audio_codecs"] == answers["wfd_audio_codecs"]


def test_size_and_latency_change_without_a_black_frame(rig, cast):
    screen = XScreen(rig, (640, 360))
    source, _ = cast({"video.sink": "auto"}, env=screen.env, dialect=WINDOWS)
    parts = [clips.frames(12, size, first=12 * index)
             for index, size in enumerate([(640, 360), (1280, 720), (320, 180), (960, 540)])]
    muxer, seen, done = Muxer("marked"), set(), threading.Event()

    def watch():
        while not done.wait(0.0005):
            seen.add(screen.number() if screen.pixels[100:300:20, 100:500:20].any() else "black")
    screen.play(source.rtp, muxer.timetable(parts[0]))
    watcher = threading.Thread(target=watch)
    watcher.start()
    rig.cleanups.append(done.set)
    began = time.monotonic()
    for index, mode in enumerate(["high", "normal", "low"], 1):
        assert source.set(f"microsoft_latency_management_capability: {mode}").status == 200
        screen.play(source.rtp, muxer.timetable(parts[index], start=0.4 + time.monotonic() - began), 12 * index)
        wait_for(lambda: 12 * index + 11 in seen, "the part's last picture")
        assert rig.ctl("status")["session"]["latency_mode"] == mode
    done.set()
    watcher.join()
    assert "black" not in seen and rig.wait_for_figure("frames_shown", 48)["frames_concealed"] == 0


@pytest.mark.parametrize("size, rotation, places", [
    ((640, 360), 0, [(100, 50, 120, 62), (0, 200, 15, 212), (300, 100, 320, 112)]),
    ((1280, 800), 0, [(200, 140, 240, 164), (0, 440, 30, 464), (600, 240, 640, 264)]),
    ((360, 640), 90, [(298, 100, 310, 120), (148, 0, 160, 15), (248, 300, 260, 320)])])
def test_the_cursor_over_a_still_picture(rig, cast, size, rotation, places):
    screen = XScreen(rig, size)
    source, _ = cast({"video.sink": "auto", "video.rotation": str(rotation)}, env=screen.env, dialect=WINDOWS)
    still = clips.grey((640, 360))
    muxer, cursor = Muxer("bounded"), Cursor(rig, source)
    send(source.rtp, muxer.timetable(still))
    shown = rig.wait_for_frames(len(still))["frames_shown"]
    wait_for(lambda: screen.pixels[screen.pixels.shape[0] // 2].min() > 100, "the picture")
    upright = np.rot90(screen.pixels, rotation // 90)
    clean = banner.beside(upright)

    def place():
        return find_flag(screen.pixels)
    pieces = cursor.shape(1, 100, 50, flag())
    assert len(pieces) > 2
    cursor.send(*pieces[:0:-1], *pieces[1:], pieces[0], *pieces)
    wait_for(lambda: place() == places[0], lambda: f"the cursor, which is at {place()}")
    older, newer = cursor.position(7, 7), cursor.position(-5, 200)
    cursor.send(newer, older, *cursor.shape(2, -5, 200, flag()[:60]), *pieces, b"junk")
    wait_for(lambda: place() == places[1], lambda: f"the cursor to move from {place()}")
    assert rig.wait_for_figure("cursor_packets_bad", 2)["frames_shown"] == shown

    cursor.send(cursor.position(300, 100))
    send(source.rtp, muxer.timetable(still, start=1))
    rig.wait_for_frames(2 * len(still))
    wait_for(lambda: place() == places[2], "the cursor over new pictures")
    cursor.send(*cursor.shape(3, 0, 0, b""))
    wait_for(lambda: (banner.beside(upright) == clean).all(), "the picture as it was")


@pytest.mark.full
def test_reports_and_the_teardown_reason_as_tshark_reads_them(rig, cast):
    capture = tshark.Capture(rig, "lo")
    reports = socket.socket(type=socket.SOCK_DGRAM)
    rig.cleanups.append(reports.close)
    reports.bind(("127.0.0.1", 5001))
    reports.settimeout(PATIENCE)
    transport = "RTP/AVP/UDP;unicast;client_port=19000;server_port=5000-5001"
    source, sink = cast(dialect={**WINDOWS, "setup_reply": {"Session": "1", "Transport": transport}})
    muxer = Muxer("marked", sequence=65530)
    datagrams = [datagram for _, _, frame in muxer.timetable(clips.frames(10)) for datagram in frame]
    send(source.rtp, [(0, None, datagrams[:10] + datagrams[13:])])
    while struct.unpack_from(">I", reports.recv(1500), 16)[0] != muxer.sequence - 1:
        pass
    send(source.rtp, Muxer("marked", sequence=muxer.sequence, hdcp=True).timetable(clips.frames(2)))
    teardown = source.expect("TEARDOWN")
    source.reply(teardown)
    assert teardown.params["microsoft_teardown_reason"].startswith("C00D3E8C ") and sink.wait() == 1

    packets = capture.read("rtsp || rtcp", "rtsp.method", "rtcp.ssrc.identifier", "rtcp.ssrc.cum_nr", "rtcp.sdes.text",
                           ports={"tcp.port==7236": "rtsp", "udp.port==5001": "rtcp"})
    assert {"OPTIONS", "SETUP", "PLAY", "TEARDOWN"} <= {method for method, *_ in packets}
    assert ("0xdeadbeef", "3", "mirasink") in [(ssrc[:10], lost, name) for _, ssrc, lost, name in packets]


def test_h265_and_back(rig, cast, pictures):
    choice = "wfd2_video_formats: 00 02 01 0001 000000000000 000000000000 000000000040 00 0000 0000 00 00"
    source, _ = cast({"video.release2": "true", "video.sink": pictures.sink},
                     dialect={**WINDOWS, "m4": [choice, "wfd2_audio_codecs: LPCM 00000002 00"]})
    muxer = Muxer("open", video_type=0x24)
    assert pictures.play(source.rtp, muxer.timetable(clips.as_h265(clips.frames(20)))) == list(range(20))
    session = rig.ctl("status")["session"]
    assert (session["decoder"], session["video_profile"]) == ("avdec_h265", "h265-main")
    assert "640x360p30 H.265 main" in rig.run(installed("mirasinkctl")).stdout

    other = Muxer("open", sequence=muxer.sequence)
    other.counters = muxer.counters
    send(source.rtp, other.timetable(clips.frames(10, first=100, key_every=1), start=1))
    pictures.wait_for(109)


def test_a_codec_that_we_have_no_decoder_for(cast):
    source, sink = cast()
    send(source.rtp, Muxer(video_type=0x02).timetable(clips.frames(2)))
    teardown = source.expect("TEARDOWN")
    source.reply(teardown)
    assert teardown.body == "" and sink.wait() == 1 and "a codec that was not offered" in sink.log


@pytest.mark.full
def test_our_source_uses_them_all(rig):
    rig.start_bus()
    screen = XScreen(rig, (640, 360))
    source = rig.start(installed("mirasink-source"), "--style=windows", "--codec=h265", "--mode=848x480p30",
                       "--then=640x360p30", "--latency=normal", "--cursor", "--bitrate=2000",
                       env={"ASAN_OPTIONS": "detect_leaks=0"})  # x265 and its element leak
    source.wait_for_log("waiting for a sink")
    rig.start_sink("--bus=session", "--connect=127.0.0.1", env=screen.env,
                   settings={"video.sink": "auto", "video.release2": "true", "video.max-bitrate": "1000"})
    wait_for(lambda: (screen.pixels == (255, 128, 0)).all(axis=2).sum() > 500, "the pointer")
    wait_for(lambda: rig.statistics().get("width") == 640, "the second size", interval=0.2)
    session = rig.ctl("status")["session"]
    assert (session["video_mode"], session["decoder"], session["latency_mode"]) == (
        "848x480p30", "avdec_h265", "normal")
    rig.run("nft", "add table ip lossy; add chain ip lossy in { type filter hook input priority 0; };"
                   "add rule ip lossy in udp dport 19000 numgen inc mod 10 0 drop")
    source.wait_for_log("sending 750 kbit/s")
    rig.ctl("disconnect")
    assert source.wait() == 0 and "the sink's reason: 20000000" in source.log
