"""The player's life: crashes, decoders that fail, and decoders that are too slow."""
import os
import signal
from pathlib import Path

import pytest

from harness import clips, usage
from harness.outputs import XScreen
from harness.processes import installed, is_running, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send, send_at_once


@pytest.fixture
def live(rig):
    """A sink that plays mirasink-source, which answers requests for key frames."""
    def start(settings=None, env=None, mode="640x360p30"):
        rig.start_bus()
        source = rig.start(installed("mirasink-source"), "--mode", mode)
        source.wait_for_log("waiting")
        sink = rig.start_sink("--bus=session", "--connect=127.0.0.1", settings=settings, env=env)
        sink.wait_for_log("playing")
        return source, sink
    return start


def test_killed_player_is_replaced_and_rtsp_goes_on(rig, live):
    screen = XScreen(rig)
    source, sink = live({"video.sink": "auto"}, screen.env, "1280x720p30")
    for kills in (1, 2):
        wait_for(lambda: (screen.number() or 0) > 15 * kills, "the picture")
        [player] = sink.children()
        os.kill(player, signal.SIGKILL)
        sink.wait_for_log("was ended by SIGKILL", kills)
        wait_for(lambda: screen.number() is None, "the window to go")
        # The source's second key frame of its own is picture 450, so this one was asked for.
        assert wait_for(screen.number, "the picture to come back") < 450
    assert rig.wait_for_figure("player_restarts", 2)["key_frame_requests"] >= 2
    rig.ctl("disconnect")
    assert (sink.wait(), source.wait()) == (0, 0)
    assert sink.log.count("playing") == 1


def test_player_that_keeps_dying_ends_the_session(live):
    source, sink = live()
    for kills in range(1, 6):
        [player] = wait_for(sink.children, "a player")
        os.kill(player, signal.SIGKILL)
        sink.wait_for_log("starting another", kills)
    assert (sink.wait(), source.wait()) == (1, 0)
    assert "error: player: mirasink-player was ended by SIGKILL, again and again" in sink.log


@pytest.mark.full
def test_frozen_player_is_replaced(rig, live):
    source, sink = live()
    rig.wait_for_figure("frames_shown")
    os.kill(sink.children()[0], signal.SIGSTOP)
    rig.wait_for_figure("player_restarts")
    assert "player: it has stopped answering" in sink.log


@pytest.mark.full
@pytest.mark.parametrize("source_comes", [False, True])
def test_a_player_that_freezes_while_idle_keeps_no_source_waiting(rig, pictures, source_comes):
    source = Source()
    rig.cleanups.append(source.close)
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"video.sink": pictures.sink})
    sink.wait_for_log("is ready")
    [frozen] = sink.children()
    os.kill(frozen, signal.SIGSTOP)
    if source_comes:
        rig.connect(source)
        source.negotiate()
        assert is_running(frozen)
    wait_for(lambda: sink.children() not in ([], [frozen]), "another player", patience=30)
    if source_comes:
        wait_for(lambda: "packets" in rig.statistics(), "that to start")
        send(source.rtp, Muxer("bounded").timetable(clips.frames(3, first=7)))
        pictures.wait_for(9)


def test_the_two_processes_keep_to_their_parts(live):
    source, sink = live()
    [player] = sink.children()
    assert "CapPrm:\t0000000000000000" in Path(f"/proc/{player}/status").read_text()
    assert "libgstreamer" not in Path(f"/proc/{sink.pid}/maps").read_text()
    sink.popen.kill()
    wait_for(lambda: not is_running(player), "the player to follow")


def test_hardware_decoder_is_preferred(rig, live, fake_hardware):
    live(env=fake_hardware("works"))
    rig.wait_for_figure("frames_shown", 10)
    assert rig.ctl("status")["session"]["decoder"] == "fakehwh264dec"


@pytest.mark.parametrize("fault", ["fails-to-start", "fails-later", "goes-quiet"])
def test_failing_hardware_falls_back_to_software(rig, live, fake_hardware, fault):
    source, sink = live(env=fake_hardware(fault))
    rig.wait_for_figure("frames_shown", 30)
    status = rig.ctl("status")
    assert status["session"]["decoder"] == "avdec_h264"
    assert status["problem"].startswith("decoder: fakehwh264dec failed")


def test_chosen_decoder(rig, cast, pictures):
    source, sink = cast({"video.decoder": "openh264dec", "video.sink": pictures.sink})
    assert pictures.play(source.rtp, Muxer().timetable(clips.frames(30))) == list(range(30))
    assert rig.ctl("status")["session"]["decoder"] == "openh264dec"


def test_missing_decoder_is_found_at_start(rig):
    plugins = rig.folder / "plugins"
    plugins.mkdir()
    sink = rig.start_sink("--bus=none", settings={"video.sink": "auto", "audio.sink": "auto"}, env={
        "GST_PLUGIN_SYSTEM_PATH": str(plugins), "GST_REGISTRY": str(rig.folder / "registry")})
    assert sink.wait() == 1
    assert "no H.264 decoder; install gstreamer1.0-libav" in sink.log


def test_slow_screen_skips_pictures_without_a_key_frame(rig, cast, pictures):
    source, sink = cast({"video.sink": "identity sleep-time=70000 ! " + pictures.sink})
    send(source.rtp, Muxer().timetable(clips.frames(120)))
    numbers = pictures.wait_for(119)
    assert numbers == sorted(numbers) and len(numbers) < 80


def test_slow_decoder_drops_to_a_key_frame(rig, live, fake_hardware):
    source, sink = live(env=fake_hardware("slow"))
    figures = rig.wait_for_figure("frames_dropped", 60)
    received = sum(count for name, count in figures.items() if name.startswith("frames_by_"))
    assert received - figures["frames_shown"] - figures["frames_dropped"] < 25
    assert figures["key_frame_requests"] >= 2


@pytest.mark.parametrize("setting, asked, held", [("auto", "low", False), ("auto", "high", True), ("high", None, True)])
def test_a_stream_that_stalls_is_held_in_high_mode(rig, cast, pictures, setting, asked, held):
    source, sink = cast({"video.sink": pictures.sink, "latency.mode": setting})
    assert not asked or source.set(f"microsoft_latency_management_capability: {asked}").status == 200
    assert rig.ctl("status")["session"]["latency_mode"] == (asked or setting)
    # Twice, nothing comes for 0.3 s and then all that was held back.
    send(source.rtp, [(max(seconds, seconds // 0.6 * 0.6 + 0.3 * (0.6 <= seconds < 1.8)), number, datagrams)
                      for seconds, number, datagrams in Muxer().timetable(clips.frames(90, key_every=1))])
    assert (pictures.account_for(rig, 90)["video_delay_us"] > 200000) == held


@pytest.mark.full
def test_frame_threads_come_when_one_core_is_too_slow_and_keep_no_picture_back(rig, cast, pictures):
    """No core decodes 1080p at the 2,000 pictures a second that these stamps claim."""
    source, sink = cast({"video.sink": pictures.sink, "log.level": "debug"})
    muxer, frames = Muxer("bounded"), clips.frames(10, (1920, 1080), x264="slices=1")
    for turn in range(60):
        send_at_once(source.rtp, muxer.timetable(frames, rate=2000, start=turn / 200))
        rig.wait_for_frames(10 * turn + 10)
        if "decoding with 2 frame threads" in sink.log:
            break
    assert "decoding with 2 frame threads" in sink.log and source.poll() > 0
    before = pictures.count()
    numbers = pictures.play(source.rtp, muxer.timetable(clips.frames(5, first=100), start=1))
    assert numbers[before:] == list(range(100, 105))
    assert rig.statistics()["frames_concealed"] == 0


def test_a_cast_that_ends_while_the_player_is_held_up_still_shows_its_key_frame(cast, pictures):
    """The screen is slow, so that the picture is counted well before it is there."""
    source, sink = cast({"video.sink": "identity sleep-time=100000 ! " + pictures.sink})
    player = usage.family(sink)[1]
    os.kill(player, signal.SIGSTOP)
    send_at_once(source.rtp, Muxer().timetable(clips.frames(1)))
    source.trigger("TEARDOWN")
    os.kill(player, signal.SIGCONT)
    assert sink.wait() == 0 and pictures.numbers() == [0] and "1 pictures shown" in sink.log
