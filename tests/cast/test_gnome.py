"""A source that we did not write: GNOME Network Displays casts its desktop."""
import numpy as np
import pytest
from PIL import Image

from harness.gnome import NetworkDisplays
from harness.lan import Laptop, start_avahi
from harness.machine import start_system_bus
from harness.outputs import SoundServer, XScreen
from harness.processes import wait_for

pytestmark = pytest.mark.full

QUARTERS = [[(200, 30, 30), (30, 200, 30)], [(30, 30, 200), (220, 220, 40)]]


def paint_desktop(rig, desktop):
    wallpaper = rig.folder / "wallpaper.png"
    Image.fromarray(np.uint8(QUARTERS)).resize(desktop.pixels.shape[1::-1], Image.NEAREST).save(wallpaper)
    rig.start("gst-launch-1.0", "filesrc", f"location={wallpaper}", *"""! pngdec ! imagefreeze
              is-live=true ! video/x-raw,framerate=2/1 ! videoconvert ! ximagesink""".split(), env=desktop.env)


def wait_for_desktop(sink, television):
    wait_for(lambda: "session 1: playing" in sink.log or not sink.running, "the session", 90)
    assert sink.running
    height, width, _ = television.pixels.shape

    def seen():
        return television.pixels[height // 4::height // 2, width // 4::width // 2].astype(int)
    wait_for(lambda: np.abs(seen() - QUARTERS).max() < 25, lambda: f"the desktop in {seen()}", 60)


def test_desktop_and_tone_arrive(rig):
    rig.start_bus()
    television, speakers = XScreen(rig, (1920, 1080)), SoundServer(rig)
    heard = speakers.record()
    desktop, desktop_sound = XScreen(rig, (1280, 720)), SoundServer(rig)
    # Version 0.96 lists not even its dummy sink without Avahi.
    start_system_bus(rig)
    start_avahi(rig, "laptop")

    gnome = NetworkDisplays(rig, {**desktop.env, **desktop_sound.env, "NETWORK_DISPLAYS_DUMMY": "1"})
    gnome.pick("Dummy WFD Sink")
    paint_desktop(rig, desktop)
    wait_for(lambda: "gnome_network_displays" in rig.run(
        "pactl", "-s", desktop_sound.env["PULSE_SERVER"], "list", "short", "sinks").stdout, "its sound output")
    rig.start("gst-launch-1.0", *"audiotestsrc freq=700 ! pulsesink device=gnome_network_displays".split(),
              env=desktop_sound.env)
    sink = rig.start_sink("--connect=127.0.0.1", "--bus=session", env={**television.env, **speakers.env},
                          settings={"video.sink": None, "audio.sink": None})
    wait_for_desktop(sink, television)
    heard.wait_for_tone(700)

    session = rig.ctl("status")["session"]
    assert (session["video_mode"], session["audio_codec"]) == ("1920x1080p30", "aac")
    figures = session["statistics"]
    assert figures["packets_bad"] == figures["ts_packets_bad"] == figures["frames_damaged"] == 0
    rig.ctl("disconnect")
    assert sink.wait() == 0
    assert gnome.process.running
