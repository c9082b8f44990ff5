"""A player that attaches from a desktop, and what the daemon tells systemd. tests/service has the real units."""
import os
import socket

import pytest

from harness import clips, group
from harness.outputs import XScreen
from harness.processes import PATIENCE, installed, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send

SAVER = """
import dbus, dbus.service, dbus.mainloop.glib, gi.repository.GLib
NAME = "org.freedesktop.ScreenSaver"
class Saver(dbus.service.Object):
    @dbus.service.method(NAME, "ss", "u")
    def Inhibit(self, program, reason):
        print("held by", program, flush=True)
        return 77
    @dbus.service.method(NAME, "u")
    def UnInhibit(self, cookie):
        print("lifted", cookie, flush=True)
name = dbus.service.BusName(NAME, dbus.SessionBus(mainloop=dbus.mainloop.glib.DBusGMainLoop()))
saver = Saver(name, "/org/freedesktop/ScreenSaver")
print("listening", flush=True)
gi.repository.GLib.MainLoop().run()
"""


def attach(rig):
    return rig.start(installed("mirasink-player"), "--attach=session")


def has_window(rig):
    return rig.run("xdotool", "search", "--onlyvisible", "--class", "mirasink", check=False).returncode == 0


def test_a_desktop_is_taken_only_for_the_picture(rig):
    screen = XScreen(rig, (640, 360))
    rig.env.update(screen.env)
    rig.start_bus()
    saver = rig.start("/usr/bin/python3", "-c", SAVER)
    saver.wait_for_log("listening")
    first = attach(rig)
    first.wait_for_log("mirasinkd is not running")
    rig.start_sink("--bus=session", "--player=attach", settings={"video.sink": "auto"}).wait_for_log("is ready")
    attach(rig).wait_for_log("another player is attached")
    assert (rig.ctl("status")["player"], has_window(rig)) == ("desktop", False)

    source = Source()
    rig.cleanups.append(source.close)
    rig.start(installed("mirasinkctl"), "connect", "127.0.0.1")
    source.negotiate()
    muxer = Muxer("bounded")
    rig.run("xset", "s", "1", "s", "noblank", "s", "activate")
    for number in (0, 10):
        wait_for(lambda: "packets" in rig.statistics(), "the player")
        send(source.rtp, muxer.timetable(clips.frames(3, first=number, key_every=1), rate=1.5, start=number))
        wait_for(lambda: screen.number() == number + 2, "the picture, which X11's own saver has left alone")
        # The one that was waiting takes over.
        if first.running:
            first.stop()
            saver.wait_for_log("held by mirasink")
            wait_for(lambda: rig.statistics().get("packets") == 0, "the other player")
    source.trigger("TEARDOWN")
    saver.wait_for_log("lifted 77")
    wait_for(lambda: not has_window(rig), "the window to go")


def test_without_notifications_news_gets_a_window(rig):
    rig.env.update(XScreen(rig, (640, 360)).env)
    rig.start_bus()
    sink = rig.start_sink("--bus=session", "--player=attach", settings={"video.sink": "auto"})
    attach(rig)
    sink.wait_for_log("is ready")
    rig.start(installed("mirasinkctl"), "connect", "127.0.0.1")
    wait_for(lambda: has_window(rig), "the window")


def test_systemd_is_told_and_a_bad_player_does_not_stop_the_daemon(rig):
    rig.start_bus()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(path := str(rig.folder / "notify"))
        manager.settimeout(PATIENCE)
        (rig.folder / "bad.conf").write_text("[video]\ndecoder = nonesuch\n")
        sink = rig.start_sink("--bus=session", "--player=attach", f"--config={rig.folder}/bad.conf",
                              settings={"sink.name": "TV"}, env={"NOTIFY_SOCKET": path, "WATCHDOG_USEC": "400000"})

        def next_status():
            while (message := manager.recv(1000).decode()) == "WATCHDOG=1":
                pass
            return message
        assert next_status().startswith("READY=1\nSTATUS=player: none is attached")
        assert manager.recv(1000) == b"WATCHDOG=1"
        player = attach(rig)
        while "is not an H.264 decoder" not in next_status():
            pass
        rig.ctl("set", "video.decoder", "software")
        assert player.wait() == 0
        attach(rig)
        sink.wait_for_log("is ready")
        while next_status() != 'STATUS=Waiting as "TV"; Wi-Fi Direct is off':
            pass
        assert rig.ctl("status")["problems"] == []


def test_an_idle_screen_blanks_and_wakes_and_can_be_put_away(rig):
    screen = XScreen(rig, (640, 360))
    rig.env.update(screen.env)
    rig.start_sink("--bus=none", settings={"video.sink": "auto", "screen.blank-seconds": 2})
    wait_for(screen.pixels.any, "the idle screen")
    wait_for(lambda: not screen.pixels.any(), "the screen to go black")
    assert has_window(rig)
    rig.run("xdotool", "key", "shift")
    wait_for(screen.pixels.any, "the idle screen")
    rig.run("xdotool", "key", "ctrl+alt+shift+q")
    wait_for(lambda: not has_window(rig), "the window to go")


@pytest.mark.full
def test_sound_alone_wakes_the_screen_and_keeps_it_on(rig):
    screen = XScreen(rig, (640, 360))
    group.start_leader(rig)
    speaker = group.start_follower(rig, "speaker", {
        "video.sink": "auto", "group.plays": "sound", "screen.blank-seconds": 2}, env=screen.env)

    def wait_until_blank():
        wait_for(screen.pixels.any, "the idle screen")
        wait_for(lambda: not screen.pixels.any(), "the screen to go black")
    wait_until_blank()
    tone = speaker.start(installed("mirasinkctl"), "doctor", "--tone")
    wait_until_blank()
    tone.wait_for_log("a tone has played")

    live = group.broadcast(group.connect_source(rig))
    group.play_until(live, screen.pixels.any, "the screen to wake")
    live.run(3)
    assert screen.pixels.any()


@pytest.mark.full
def test_each_system_unit_is_well_confined(rig):
    folder = os.environ["MIRASINK_PREFIX"] + "/lib/systemd/system/"
    units = [name for name in os.listdir(folder) if name.endswith(".service")]
    assert len(units) == 3
    for unit in units:
        rig.run("systemd-analyze", "security", "--offline=true", "--threshold=25", folder + unit)
