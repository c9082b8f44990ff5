"""What a Wayland compositor is given, and left to do. tests/drivers has DMA buffers."""
import numpy as np
import pytest

from harness import clips, group
from harness.desktops import HEIGHT, WIDTH, Desktop
from harness.hardware import fake_decoders
from harness.outputs import lit_box
from harness.processes import wait_for
from harness.transport import Muxer, send_at_once
from harness.windows import WINDOWS, Cursor, find_flag, flag

pytestmark = pytest.mark.full


@pytest.mark.parametrize("name, rotation, fit, takes_yuv", [
    ("weston-gl", 0, "fill", True), ("weston-gl", 90, "crop", True), ("weston", 270, "crop", False),
    pytest.param("labwc", 180, "fill", False, marks=pytest.mark.debian13),
    pytest.param("mutter", 90, "crop", True, marks=pytest.mark.debian13),
    pytest.param("kwin", 270, "crop", False, marks=pytest.mark.debian13)])
def test_the_compositor_turns_and_scales(rig, cast, name, rotation, fit, takes_yuv):
    desktop = Desktop(rig, name)
    source, _ = cast({"video.sink": "auto", "video.rotation": str(rotation), "video.fit": fit}, env=desktop.env)
    size = (360, 480) if rotation % 180 else (480, 360)
    send_at_once(source.rtp, Muxer("bounded").timetable(clips.frames(3, size, within=(856, size[1]))))
    wait_for(lambda: clips.read_number(np.rot90(desktop.screen.pixels, rotation // 90)[:, :, 1]) == 2,
             "the picture without its bars")
    assert lit_box(desktop.screen.pixels) == pytest.approx((0, 0, WIDTH, HEIGHT), abs=10)
    rig.wait_for_frames(3)
    path = rig.wait_for_path(scaler="compositor", copies=1)
    assert ("the compositor does not take this YUV picture" not in path["passed_over"]) == takes_yuv


@pytest.mark.parametrize("name", ["weston", pytest.param("labwc", marks=pytest.mark.debian13)])
def test_windows_pointer_is_a_subsurface_beside_a_hardware_decoder(rig, cast, name):
    desktop = Desktop(rig, name)
    pixels = desktop.screen.pixels[:, 40:]
    source, _ = cast({"video.sink": "auto"}, env={**desktop.env, **fake_decoders(v4l2h264dec="pi")}, dialect=WINDOWS)
    send_at_once(source.rtp, Muxer("bounded").timetable(clips.grey((512, 384), 1)))
    # A compositor blurs the edges, and its own pointer is somewhere too.
    wait_for(lambda: (abs(pixels[4::8, 4::8].astype(int) - 128) < 5).mean() > 0.99, "the picture")
    cursor = Cursor(rig, source)
    for datagrams, place in [(cursor.shape(1, 100, 50, flag()), (160, 100, 200, 124)),
                             ([cursor.position(502, -2)], (964, 0, 984, 20)), (cursor.shape(2, 0, 0, b""), 0)]:
        cursor.send(*datagrams)
        wait_for(lambda: find_flag(pixels) == pytest.approx(place, abs=2),
                 lambda: f"the pointer at {place}, not {find_flag(pixels)}", interval=0.1)
    assert rig.wait_for_path(copies=1)["passed_over"][0].startswith("the decoder and the display have no kind")


def test_nothing_of_the_idle_screen_stays_beside_the_picture(rig):
    """Sway 1.7, which scripts/test debian12 has, repaints only what it is told to."""
    desktop = Desktop(rig, "sway")
    pixels = desktop.screen.pixels[:, 40:]
    rig.start_sink("--bus=session", settings={"video.sink": "auto"}, env=desktop.env)
    wait_for(lambda: pixels[200:500, 100:900].max() > 200, "the idle screen")
    source, muxer = group.connect_source(rig), Muxer("bounded")
    for start, (size, box) in enumerate([((640, 400), (0, 64, WIDTH - 40, 640)), ((240, 480), (280, 0, 384, HEIGHT))]):
        send_at_once(source.rtp, muxer.timetable(clips.grey(size, 1), start=start))
        left, top, width, height = box
        wait_for(lambda: np.count_nonzero(pixels.any(axis=2)) == pytest.approx(width * height, abs=2 * WIDTH) and
                 lit_box(pixels) == pytest.approx(box, abs=1), f"a picture of {size} between black bars")
