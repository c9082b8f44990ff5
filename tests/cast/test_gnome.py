"""A source that we did not write: GNOME Network Displays casts its desktop."""
import numpy as np
from PIL import Image

from harness.outputs import SoundServer, XScreen
from harness.processes import wait_for

QUARTERS = [[(200, 30, 30), (30, 200, 30)], [(30, 30, 200), (220, 220, 40)]]


def listening(rig):
    return ":7236" in rig.run("ss", "-ltn").stdout


def start_gnome(rig):
    desktop, desktop_sound = XScreen(rig, (1280, 720)), SoundServer(rig)
    rig.env.update(desktop.env)

    gnome = rig.start("gnome-network-displays", env={
        **desktop_sound.env, "NETWORK_DISPLAYS_DUMMY": "1", "NO_AT_BRIDGE": "1"})

    def choose_sink():
        rig.run("xdotool", "mousemove", "300", "139", "click", "1")
        return listening(rig)
    wait_for(choose_sink, "GNOME Network Displays to listen", patience=60, interval=1)

    wallpaper = rig.folder / "wallpaper.png"
    Image.fromarray(np.uint8(QUARTERS)).resize((1280, 720), Image.NEAREST).save(wallpaper)
    rig.start("gst-launch-1.0", "filesrc", f"location={wallpaper}", *"""! pngdec ! imagefreeze
              is-live=true ! video/x-raw,framerate=2/1 ! videoconvert ! ximagesink""".split())
    rig.start("gst-launch-1.0", *"audiotestsrc freq=700 ! pulsesink device=gnome_network_displays".split(),
              env=desktop_sound.env)
    return gnome


def test_desktop_and_tone_arrive(rig):
    rig.start_bus()
    television, speakers = XScreen(rig, (1920, 1080)), SoundServer(rig)
    heard = speakers.record()

    gnome = start_gnome(rig)
    sink = rig.start_sink("--connect=127.0.0.1", "--bus=session", env={**television.env, **speakers.env},
                          settings={"video.sink": None, "audio.sink": None})
    wait_for(lambda: "session 1: playing" in sink.log or not sink.running, "the session", 90)
    assert sink.running

    def seen():
        return television.pixels[270::540, 480::960].astype(int)
    wait_for(lambda: np.abs(seen() - QUARTERS).max() < 25, lambda: f"the desktop in {seen()}", 60)
    heard.wait_for_tone(700)

    session = rig.ctl("status")["session"]
    assert (session["video_mode"], session["audio_codec"]) == ("1920x1080p30", "aac")
    figures = session["statistics"]
    assert figures["packets_bad"] == figures["ts_packets_bad"] == figures["frames_damaged"] == 0
    rig.ctl("disconnect")
    assert sink.wait() == 0
    assert gnome.running
