"""One table of colour cases on every kind of display, against ffmpeg."""
import shutil

import numpy as np
import pytest

from harness import clips, colour_protocol as protocol, colours
from harness.card import KINDS, Card
from harness.desktops import COMPOSITORS, SOCKET, Desktop
from harness.hardware import fake_decoders
from harness.outputs import XScreen, start_xvideo
from harness.processes import wait_for
from harness.transport import Muxer, send_at_once

ALL = colours.CASES + colours.ODD_CASES
AUTO = {"video.sink": "auto"}
debian13 = pytest.mark.debian13


def test_xvfb(rig, cast):
    screen = XScreen(rig, (1024, 768))
    colours.check(cast(AUTO, env=screen.env)[0], lambda: screen.pixels, ALL)


def test_h265(rig, cast):
    screen = XScreen(rig, (1024, 768))
    source, _ = cast({**AUTO, "video.release2": "true"}, env=screen.env)
    colours.check(source, lambda: screen.pixels, colours.CASES[:9], "hevc")


@pytest.mark.full
def test_xvideo(rig, cast):
    screen, env = start_xvideo(rig)
    colours.check(cast(AUTO, env=env)[0], lambda: screen.pixels, ALL)
    rig.wait_for_path(scaler="xvideo", copies=2)


@pytest.mark.full
@pytest.mark.parametrize("name, takes_yuv", [
    ("weston-gl", True), pytest.param("mutter", True, marks=debian13), pytest.param("labwc", False, marks=debian13),
    pytest.param("kwin", False, marks=debian13)])
def test_compositors(rig, cast, name, takes_yuv):
    desktop = Desktop(rig, name)
    # Without GL, wlroots 0.18 blends the rim of whatever it scales with what lies behind.
    colours.check(cast(AUTO, env=desktop.env)[0], lambda: desktop.screen.pixels, rim=int(name == "labwc"))
    rig.wait_for_frames(len(colours.CASES))
    assert len(rig.wait_for_path(scaler="compositor", copies=1)["passed_over"]) == 1 + (not takes_yuv)


@pytest.mark.full
def test_an_unknown_compositor_gets_rgb(rig, cast, monkeypatch):
    command, *rest = COMPOSITORS["weston-gl"]
    (rig.folder / "stranger").symlink_to(shutil.which("weston"))
    monkeypatch.setitem(COMPOSITORS, "stranger", (command.replace("weston", f"{rig.folder}/stranger", 1), *rest))
    desktop = Desktop(rig, "stranger")
    colours.check(cast(AUTO, env=desktop.env)[0], lambda: desktop.screen.pixels, colours.CASES[:4])
    assert "does not say which colours" in rig.wait_for_path(scaler="compositor")["passed_over"][1]


@pytest.mark.full
@debian13
def test_a_compositor_that_can_be_told_is_told(rig, cast):
    Desktop(rig, "weston-gl")
    usual, full = (protocol.BT709, protocol.LIMITED), (protocol.BT601, protocol.FULL)
    compositor = protocol.ColourProtocol(rig, SOCKET, [usual, full])
    source, _ = cast(AUTO, env=compositor.env)
    muxer = Muxer("bounded")
    # The third is converted to what the compositor has, and the fourth to RGB for its odd size.
    for index, (case, told) in enumerate([(colours.CASES[0], usual), (colours.CASES[2], full),
                                          (colours.CASES[5], usual), (colours.ODD_CASES[0], None)]):
        send_at_once(source.rtp, muxer.timetable([colours.encode(index, case)[0]], start=index))
        wait_for(lambda: compositor.told == told, lambda: f"{told} for {case}, not {compositor.told}")


@pytest.mark.parametrize("kind, decoders", [
    *[pytest.param(kind, {}, marks=[] if kind == "meson" else pytest.mark.full) for kind in KINDS],
    ("vc4", {"v4l2h264dec": "pi"}), pytest.param("i915", {"vah264dec": "intel"}, marks=pytest.mark.full)])
def test_cards(rig, cast, kind, decoders):
    card = Card(rig, kind, ["1024x768p60"])
    source, _ = cast(AUTO, env={**card.env, **fake_decoders(**decoders)})
    colours.check(source, lambda: card.pixels() if card.flips else np.zeros((1, 1, 3)))
    rig.wait_for_path(scaler="processor" if kind == "simple" else "plane", hardware=bool(decoders))
    assert (card.top.fourcc == "XR24") == (kind == "simple") and not card.driver.faults


@pytest.mark.parametrize("decoders", [{"v4l2h264dec": "pi"}, {"vah264dec": "intel"}])
def test_a_decoders_own_hardware_converts_what_a_plane_would_show_wrongly(rig, cast, decoders):
    card = Card(rig, "rockchip", ["1024x768p60"])
    source, _ = cast(AUTO, env={**card.env, **fake_decoders(**decoders)})
    colours.check(source, lambda: card.pixels() if card.flips else np.zeros((1, 1, 3)),
                  [colours.CASES[index] for index in (3, 1, 4, 0)])
    wait_for(lambda: card.top.is_imported and card.top.fourcc == "XR24", "the converter's own buffer")
    rig.wait_for_path(copies=0, scaler="plane", passed_over=[])


@pytest.mark.parametrize("sink", ["ximagesink", pytest.param("glimagesink", marks=pytest.mark.full)])
def test_a_video_sink(rig, cast, sink):
    screen = XScreen(rig, (1024, 768))
    colours.check(cast({"video.sink": sink}, env=screen.env)[0], lambda: screen.pixels)


@pytest.mark.full
def test_waylandsink(rig, cast):
    desktop = Desktop(rig, "weston-gl")
    colours.check(cast({"video.sink": "waylandsink"}, env=desktop.env)[0], lambda: desktop.screen.pixels,
                  colours.CASES[:4])


def test_snapshots(rig, cast):
    source, _ = cast(AUTO, env=XScreen(rig, (640, 360)).env)
    send_at_once(source.rtp, Muxer("bounded", sequence=65500).timetable(clips.grey((64, 64), 1)))
    rig.wait_for_frames(1)
    colours.check(source, rig.snapshot, ALL)
