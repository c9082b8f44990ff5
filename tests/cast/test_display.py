"""What is really on the screen, on X11 and Wayland. tests/lab has KMS."""
import re

import numpy as np
import pytest
from PIL import Image

from harness import banner, clips
from harness.hardware import fake_decoders
from harness.outputs import XScreen, lit_box, start_window_manager, start_xvideo
from harness.processes import installed, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send


def play(source, muxer, screen, size, box, first=0):
    screen.play(source.rtp, muxer.timetable(clips.frames(20, size, first=first), start=first / 30), first, box)
    assert lit_box(screen.pixels) == pytest.approx(box, abs=2)


@pytest.mark.parametrize("video_sink", ["auto", "ximagesink"])
def test_x11_fills_the_screen_through_size_changes(rig, cast, video_sink):
    screen = XScreen(rig, (1280, 800))
    source, sink = cast({"video.sink": video_sink}, env=screen.env)
    assert rig.ctl("status")["display"] == "x11"
    muxer = Muxer()
    play(source, muxer, screen, (640, 360), (0, 40, 1280, 720))
    play(source, muxer, screen, (480, 960), (440, 0, 400, 800), first=20)
    play(source, muxer, screen, (1920, 1080), (0, 40, 1280, 720), first=40)


def test_the_decoder_opens_behind_the_idle_screen(rig):
    screen = XScreen(rig, (640, 360))
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"video.sink": "auto"}, env=screen.env)
    wait_for(screen.pixels.any, "the idle screen")
    for sends_a_picture in (False, True):
        source = Source()
        rig.start(installed("mirasinkctl"), "connect", source.host)
        source.negotiate()
        wait_for(lambda: rig.ctl("status")["session"]["decoder"] == "avdec_h264", "the decoder")
        assert screen.pixels.any()
        if sends_a_picture:
            screen.play(source.rtp, Muxer().timetable(clips.frames(1)))
        source.trigger("TEARDOWN")
        source.close()
        wait_for(lambda: rig.ctl("status")["state"] == "idle", "the session's end")
        wait_for(lambda: screen.pixels.any() and screen.number() is None, "the idle screen")
    assert "warning" not in sink.log


@pytest.mark.full
def test_x11_fills_the_screen_under_a_window_manager(rig, cast):
    screen = XScreen(rig, (1280, 800))
    start_window_manager(rig, screen)
    source, sink = cast({"video.sink": "auto"})
    play(source, Muxer(), screen, (640, 360), (0, 40, 1280, 720))


@pytest.mark.full
def test_xvideo_scales_a_hardware_decoders_pictures(rig, cast):
    screen, env = start_xvideo(rig)
    source, sink = cast({"video.sink": "auto", "video.fit": "fill"},
                        env={**env, **fake_decoders(v4l2h264dec="pi")})
    screen.play(source.rtp, Muxer().timetable(clips.frames(5, (480, 360), within=(640, 360))))
    assert lit_box(screen.pixels) == (0, 0, 800, 600)
    rig.wait_for_frames(5)
    rig.wait_for_path(decoder="v4l2h264dec", scaler="xvideo", copies=1)
    assert clips.read_number(rig.snapshot()[:, :, 1]) == 4


@pytest.mark.parametrize("video_sink", ["auto", "ximagesink"])
def test_x11_window_can_be_resized(rig, cast, video_sink):
    screen = XScreen(rig, (1200, 900))
    rig.env.update(screen.env)
    source, sink = cast({"video.sink": video_sink, "video.fullscreen": "false"})
    muxer = Muxer()
    play(source, muxer, screen, (640, 360), (0, 0, 800, 450))
    rig.run("xdotool", "search", "--class", "mirasink", "windowsize", "480", "470")
    wait_for(lambda: screen.number((0, 100, 480, 270)) == 19, "the still picture at its new size")
    play(source, muxer, screen, (640, 360), (0, 100, 480, 270), first=20)


def test_with_no_window_manager_the_window_follows_the_mode(rig, cast):
    screen = XScreen(rig, (1280, 720))
    rig.env.update(screen.env)
    source, _ = cast({"video.sink": "auto"})
    screen.play(source.rtp, Muxer("bounded").timetable(clips.frames(2)))
    for words in ("--newmode small 20 640 640 640 640 360 360 360 360", "--addmode screen small",
                  "--output screen --mode small"):
        rig.run("xrandr", *words.split())
    wait_for(lambda: screen.number((0, 0, 640, 360)) == 1, "the whole picture on the smaller screen")


@pytest.mark.full
def test_closing_the_window_ends_the_session(rig, cast):
    start_window_manager(rig, XScreen(rig))
    source, sink = cast({"video.sink": "auto", "video.fullscreen": "false"})
    send(source.rtp, Muxer().timetable(clips.frames(20)))
    window = rig.run("xdotool", "search", "--sync", "--onlyvisible", "--class", "mirasink").stdout.strip()
    place = dict(re.findall(r"^ *(.+): +(\d+)$", rig.run("xwininfo", "-id", window).stdout, re.M))
    close_button = (int(place["Absolute upper-left X"]) + int(place["Width"]) - 10,
                    int(place["Absolute upper-left Y"]) - 10)
    rig.run("xdotool", "mousemove", *close_button, "click", "1")
    source.reply(source.expect("TEARDOWN"))
    assert sink.wait() == 0


def cast_on_weston(rig, cast, settings):
    """Returns once the compositor has nothing left to redraw."""
    screen = XScreen(rig, (1280, 800))
    (rig.folder / "weston.ini").write_text("[shell]\nstartup-animation=none\npanel-position=none\n")
    weston = rig.start("weston", "--backend=x11-backend.so", "--use-pixman", f"--config={rig.folder}/weston.ini",
                       "--width=1280", "--height=800", "--socket=wayland-test", "--logger-scopes=log,timeline",
                       env=screen.env)
    wait_for(lambda: screen.pixels[400, 640].any(), "Weston's desktop")
    source, sink = cast(settings, env={"WAYLAND_DISPLAY": "wayland-test"})
    assert rig.ctl("status")["display"] == "wayland"
    wait_for(lambda: not screen.pixels[0].any() and "core_repaint_exit_loop" in weston.log.splitlines()[-1],
             "Weston to have drawn the sink's window, and to rest")
    return screen, source, sink


@pytest.mark.full
@pytest.mark.parametrize("video_sink", ["auto", "waylandsink"])
def test_wayland_fills_the_screen_through_size_changes(rig, cast, video_sink):
    screen, source, sink = cast_on_weston(rig, cast, {"video.sink": video_sink})
    muxer = Muxer()
    play(source, muxer, screen, (640, 360), (0, 40, 1280, 720), first=40)
    play(source, muxer, screen, (480, 960), (440, 0, 400, 800), first=60)
    source.trigger("TEARDOWN")
    assert sink.wait() == 0


@pytest.mark.full
@pytest.mark.parametrize("video_sink", ["auto", "waylandsink"])
def test_with_the_banner_off_wayland_shows_a_last_picture_by_itself(rig, cast, video_sink):
    """The banner has it drawn again, which would hide a fault."""
    screen, source, sink = cast_on_weston(rig, cast, {"video.sink": video_sink, "video.banner": "false"})
    muxer = Muxer()
    send(source.rtp, muxer.timetable(clips.frames(3, first=500)))
    wait_for(lambda: screen.number((0, 40, 1280, 720)) == 502, "the first pictures")
    rig.wait_for_figure("frames_shown")

    # In a burst the compositor takes only the first; the last must still be what stays.
    send(source.rtp, muxer.timetable(clips.frames(8, first=80, key_every=1), start=3), speed=1000)
    wait_for(lambda: screen.number((0, 40, 1280, 720)) == 87, "the last picture of a burst")
    assert not banner.is_on(screen.pixels)
    source.trigger("TEARDOWN")
    assert sink.wait() == 0


def test_without_a_display_the_reason_is_given_and_snapshots_work(rig, cast):
    source, sink = cast({"video.sink": "auto"}, env={"DISPLAY": ":987"})
    assert 'display: cannot open the X display ":987"' in rig.ctl("status")["problem"]
    send(source.rtp, Muxer().timetable(clips.frames(20, key_every=1)))
    rig.wait_for_frames(20)
    path = rig.folder / "snapshot.png"
    assert rig.ctl("snapshot", path) == {"file": str(path), "bytes": path.stat().st_size}
    assert clips.read_number(np.array(Image.open(path).convert("L"))) == 19
