"""The elements for small panels, and the player's use of them."""
import os
import pty
import socket

import numpy as np
import pytest

from harness import clips, panel, uibc
from harness.processes import wait_for
from harness.transport import Muxer, send_in_step

BALL = "videotestsrc pattern=ball num-buffers={} ! video/x-raw,format={},width={},height={},framerate=30/1"


def round_trip(rig, source, properties=""):
    """What went in, the packets, and what came out."""
    paths = [rig.folder / name for name in ("raw", "packets", "decoded")]
    taps = [f"tee name={path.name} ! filesink async=false location={path} {path.name}." for path in paths]
    assert rig.launch(f"{source} ! {taps[0]} ! mddienc {properties} ! {taps[1]} ! mddidec ! {taps[2]} ! "
                      "fakesink async=false", ["videotestsrc"]).wait() == 0
    return [path.read_bytes() for path in paths]


def test_a_moving_ball_is_exact_and_cheap(rig):
    raw, packets, decoded = round_trip(rig, BALL.format(120, "RGB16", 320, 240))
    print(f"{len(packets) / len(raw):.1%} of raw")
    assert decoded == raw and len(raw) == 120 * 320 * 240 * 2 and len(packets) <= 0.15 * len(raw)


@pytest.mark.parametrize("mode", ["fixed", "flexible", "unlimited"])
def test_sub_frames(rig, mode):
    raw, packets, decoded = round_trip(rig, BALL.format(20, "RGB", 100, 80),
                                       f"sub-frames={mode} sub-frame-size=3000 refresh-interval=0")
    seen = panel.Panel().add(packets)
    assert decoded == raw == np.array(seen.pictures).tobytes()
    headers = [offset for offset, kind, _ in seen.packets if kind == panel.HEADER]
    assert any(kind == panel.FILLER for _, kind, _ in seen.packets) == (mode == "fixed")
    if mode == "unlimited":
        assert headers == [0]
    else:
        # A flexible one's header follows the packet that crosses the boundary, and the boundaries do not move.
        others = [offset + size for offset, kind, size in seen.packets if kind != panel.HEADER]
        boundaries = range(3000, 3000 * len(headers), 3000)
        due = list(boundaries) if mode == "fixed" else [min(end for end in others if end >= at) for at in boundaries]
        assert headers == [0] + due and len(headers) > 20


def test_a_cast_reaches_a_serial_panel_and_a_touch_the_source(rig, cast, pictures):
    ours, theirs = pty.openpty()
    rig.cleanups += [lambda: os.close(ours), lambda: os.close(theirs)]
    channel, line = uibc.BackChannel(rig), panel.Line(ours)
    source, _ = cast({"panel.output": os.ttyname(theirs), "panel.size": "64x48", "video.sink": pictures.sink},
                     dialect=uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    channel.accept()
    line.wait_for(lambda picture: picture.shape == (48, 64, 2), "a picture of the size that is set")
    os.write(ours, b"\xff noise" + panel.slot((panel.CAPABILITY, 160, 128, panel.RGB, 2)))
    assert "MultiTouch" in wait_for(lambda: rig.ctl("input")["input"]["offered"], "its touch screen")

    # While the panel reads nothing, the screen gets everything.
    timetable = Muxer("bounded").timetable(clips.frames(30, (320, 192)))
    send_in_step(source.rtp, timetable, lambda index: pictures.numbers()[-1:] == [index])
    line.wait_for(lambda picture: picture.shape == (128, 160, 3) and clips.read_number(picture[16:112, :, 1]) == 29,
                  "the last picture")

    os.write(ours, panel.slot((panel.TOUCH, 0, 1, 80, 5), (panel.TOUCH, 0, 0, 80, 5), (panel.TOUCH, 1, 1, 40, 64),
                              (panel.TOUCH, 1, 1, 120, 127), (panel.TOUCH, 1, 0, 120, 127)))
    assert channel.read() == ("down", pytest.approx((0, 324, 364), abs=1))
    assert channel.read() == ("move", pytest.approx((0, 964, 716), abs=1))
    assert channel.read()[0] == "up"


def test_the_decoder_is_a_panel_on_a_socket_that_comes_late(rig):
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"panel.output": rig.folder / "panel"})
    sink.wait_for_log("cannot be opened as a serial line, socket or pipe")
    seen = rig.folder / "seen"
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(rig.folder / "panel"))
        listener.listen()
        listener.settimeout(20)
        with listener.accept()[0] as connection:
            fd = connection.fileno()
            viewer = rig.launch(f"fdsrc fd={fd} ! mddidec reverse-fd={fd} panel-width=100 panel-height=50 ! "
                                f"filesink buffer-mode=unbuffered location={seen}", pass_fds=[fd])
    wait_for(lambda: seen.exists() and seen.stat().st_size % (320 * 240 * 2) == 100 * 50 * 2, "its own size")
    assert len(set(seen.read_bytes()[-100 * 50 * 2:])) > 20, "the idle screen has its text"
    assert "SingleTouch" in rig.ctl("input")["input"]["offered"]
    viewer.stop()
    sink.wait_for_log("panel: it has hung up")
    assert rig.ctl("input")["input"]["offered"] == []
