"""A source that we did not write: GNOME Network Displays casts its desktop."""
import os
import re
import socket

import numpy as np
import pytest
from PIL import Image

from harness import clips, media_files
from harness.gnome import NetworkDisplays
from harness.lan import Laptop, start_avahi
from harness.machine import start_system_bus
from harness.outputs import SoundServer, XScreen
from harness.processes import PATIENCE, installed, wait_for

pytestmark = pytest.mark.full

QUARTERS = [[(200, 30, 30), (30, 200, 30)], [(30, 30, 200), (220, 220, 40)]]


class Tap:
    """What arrives over TCP in this network from now on."""

    def __init__(self, rig):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_TCP)
        self.socket.settimeout(PATIENCE)
        rig.cleanups.append(self.socket.close)

    def find(self, pattern):
        while not (match := re.search(pattern, self.socket.recv(65536).decode("latin-1"))):
            pass
        return match[1]


def disconnect(rig, at_source, at_sink):
    rig.ctl("disconnect")
    cseq = at_source.find(r"TEARDOWN .*\r\nCSeq: (\d+)")
    assert at_sink.find(rf"RTSP/1.0 (.*)\r\nCSeq: {cseq}\r\n") == "200 OK"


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


def check_recording(rig, path, figures):
    """It has each picture that the sink had received by then, and ends with the desktop and the tone."""
    assert media_files.kinds(rig, path)[1:] == ["h264", "aac"]
    pictures = media_files.pictures(rig, path)
    assert len(pictures) >= figures["frames_shown"] + figures["frames_dropped"]
    height, width, _ = pictures[-1].shape
    assert np.abs(pictures[-1][height // 4::height // 2, width // 4::width // 2].astype(int) - QUARTERS).max() < 25
    sound = media_files.samples(rig, path)
    assert 700 in [clips.strongest_tone(sound[at:at + 12000]) for at in range(0, len(sound), 2400)]


def test_desktop_and_tone_arrive_and_are_recorded(rig):
    rig.start_bus()
    television, speakers = XScreen(rig, (1920, 1080)), SoundServer(rig)
    heard = speakers.record()
    desktop, desktop_sound = XScreen(rig, (1280, 720)), SoundServer(rig)
    # Version 0.96 lists not even its dummy sink without Avahi.
    start_system_bus(rig)
    start_avahi(rig, "laptop")

    gnome = NetworkDisplays(rig, {
        **desktop.env, **desktop_sound.env, "NETWORK_DISPLAYS_DUMMY": "1",
        "LD_PRELOAD": os.environ["MIRASINK_PREFIX"] + "/../tests/cast/liblate-pulse-thread.so"})
    gnome.pick("Dummy WFD Sink")
    paint_desktop(rig, desktop)
    wait_for(lambda: "gnome_network_displays" in rig.run(
        "pactl", "-s", desktop_sound.env["PULSE_SERVER"], "list", "short", "sinks").stdout, "its sound output")
    rig.start("gst-launch-1.0", *"audiotestsrc freq=700 ! pulsesink device=gnome_network_displays".split(),
              env=desktop_sound.env)
    sink = rig.start_sink("--connect=127.0.0.1", "--bus=session", env={**television.env, **speakers.env},
                          settings={"video.sink": None, "audio.sink": None})
    sink.wait_for_log("is ready")
    recorder = rig.start(installed("mirasinkctl"), "record", "--wait", rig.folder / "cast.mp4")
    sink.wait_for_log("is armed")
    wait_for_desktop(sink, television)
    heard.wait_for_tone(700)

    session = rig.ctl("status")["session"]
    assert (session["video_mode"], session["audio_codec"]) == ("1920x1080p30", "aac")
    figures = session["statistics"]
    assert figures["packets_bad"] == figures["ts_packets_bad"] == figures["frames_damaged"] == 0
    disconnect(rig, Tap(rig), Tap(rig))
    assert sink.wait() == 0
    assert gnome.process.running
    assert (recorder.wait(), recorder.log) == (0, "")
    check_recording(rig, rig.folder / "cast.mp4", figures)


@pytest.mark.debian13
def test_it_lists_the_sink_once_and_casts_over_the_lan(rig):
    """The sink has two addresses, as one with both a cable and Wi-Fi does."""
    rig.start_bus()
    laptop = Laptop(rig)
    laptop.add_cable(1, "198.51.100.", "2001:db8:1::")
    start_system_bus(rig)
    start_avahi(rig, "telly")
    television = XScreen(rig, (640, 360))
    sink = rig.start_sink("--bus=session", env=television.env, settings={
        "video.sink": "auto", "sink.name": "Lounge", "lan.enabled": "true", "pairing.mode": "open"})
    laptop.start_avahi()
    with laptop.inside():
        desktop = XScreen(rig, (640, 360))
        gnome = NetworkDisplays(rig, {**laptop.env, **desktop.env, **rig.start_session_bus("laptop-session")})
        for address in ("192.0.2.1", "198.51.100.1"):
            gnome.process.wait_for_log(f"Resolved telly.local to {address}")
        assert gnome.sinks() == ["Lounge"]
        gnome.pick("Lounge")
        paint_desktop(rig, desktop)
    wait_for_desktop(sink, television)

    with laptop.inside():
        at_source = Tap(rig)
    disconnect(rig, at_source, Tap(rig))
    gnome.process.wait_for_log("to state ND_SINK_STATE_DISCONNECTED")
    wait_for(lambda: rig.ctl("status")["state"] == "idle", "the end of the session")
    assert rig.ctl("status")["last_error"] == "" and gnome.sinks() == ["Lounge"]
