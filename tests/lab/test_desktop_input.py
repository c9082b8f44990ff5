"""Fingers and gestures on a desktop: from uinput through a real Xorg or Sway to the bytes at the source."""
import math
import os
import subprocess
import time

import pytest

from harness import clips, uibc, uinput
from harness.processes import wait_for
from harness.transport import Muxer, send
from harness.uibc import BackChannel, wait_for_input

XORG = """Section "Device"
    Identifier "card"
    Driver "dummy"
    VideoRam 16384
EndSection
Section "Screen"
    Identifier "screen"
    Device "card"
    SubSection "Display"
        Modes "1024x768"
        Virtual 1024 768
    EndSubSection
EndSection
"""


@pytest.fixture(scope="module", autouse=True)
def input_modules(guest):
    subprocess.run(["modprobe", "-a", "uinput", "evdev"], check=True)


def start_xorg(rig):
    config = rig.folder / "xorg.conf"
    config.write_text(XORG)
    reader, writer = os.pipe()
    xorg = rig.start("Xorg", "-displayfd", writer, "-config", config, "-noreset", "-sharevts", "-novtswitch",
                     "-extension", "GLX", pass_fds=[writer])
    os.close(writer)
    with open(reader) as pipe:
        number = pipe.readline().strip()
    assert number, xorg.log
    return {"DISPLAY": ":" + number}


def start_sway(rig):
    config = rig.folder / "sway.conf"
    config.write_text("xwayland disable\nswaybg_command -\noutput * mode --custom 1024x768\n")
    rig.start("seatd", "-l", "info", env={"SEATD_VTBOUND": "0"}).wait_for_log("seatd started")
    # It refuses to run as root, and in a user namespace it would not believe udev.
    rig.start("setpriv", "--reuid=1", "--regid=1", "--clear-groups", "--inh-caps=+dac_override",
              "--ambient-caps=+dac_override", "sway", "--config", config,
              env={"WLR_BACKENDS": "headless,libinput", "WLR_RENDERER": "pixman"})
    socket = rig.folder / "run/wayland-1"
    wait_for(socket.exists, "Sway")
    socket.chmod(0o777)
    return {"WAYLAND_DISPLAY": "wayland-1"}


def on_picture(x, y):
    """The picture of 1280x720 leaves 96 of the screen's 768 rows above it and below."""
    return (x + 0.5) / 1280, (96 + (y + 0.5) * 0.8) / 768


def expect(channel, kind, *pointers):
    """One pixel of this screen is more than one of the picture."""
    assert channel.read() == (kind, *[pytest.approx(pointer, abs=2) for pointer in pointers])


@pytest.mark.parametrize("start_desktop", [start_xorg, start_sway])
def test_fingers_and_gestures(rig, cast, start_desktop):
    screen, touchpad, channel = uinput.TouchScreen(rig), uinput.Touchpad(rig), BackChannel(rig)
    source, sink = cast({"video.sink": "auto", "audio.codecs": "none", "video.decoder": "openh264dec"},
                        env=start_desktop(rig), dialect=uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    assert "SingleTouch, MultiTouch, Gesture;" in source.offer["wfd_uibc_capability"]
    send(source.rtp, Muxer("bounded").timetable(clips.frames(3, (160, 90), key_every=1), rate=10))
    rig.wait_for_figure("frames_shown")
    wait_for_input(rig, state="active", captured=True)
    channel.accept()

    screen.tap(0.5, 0.05)
    screen.touch(on_picture(320, 360))
    expect(channel, "down", (0, 320, 360))
    screen.touch(on_picture(320, 360), on_picture(960, 100))
    expect(channel, "down", (1, 960, 100))
    screen.touch(None, on_picture(960, 100))
    expect(channel, "up", (0, 320, 360))
    screen.touch(None, (0.5, 0.99))
    expect(channel, "move", (1, 640, 719))
    screen.touch()
    expect(channel, "up", (1, 640, 719))

    # A gesture counts where the pointer is, and X11 has left that under the first finger.
    screen.tap(0.5, 0.5)
    for kind in ("down", "up"):
        expect(channel, kind, (0, 640, 360))
    for step in range(30):
        touchpad.touch((0.3 + step / 200, 0.3 + step / 200))
        time.sleep(0.012)
    touchpad.touch()
    time.sleep(1)
    touchpad.pinch_and_twist()
    screen.touch((0.5, 0.5))
    gestures = channel.read_until(("down", pytest.approx((0, 640, 360), abs=2)))
    assert 1.5 < math.prod(each[3] for each in gestures if each[0] == "zoom") < 2.05, gestures
    assert sum(each[1] for each in gestures if each[0] == "rotate") == pytest.approx(1, abs=0.1)

    screen.unplug()
    expect(channel, "up", (0, 640, 360))
