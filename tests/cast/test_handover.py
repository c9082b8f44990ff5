"""mpv gives way to a cast. tests/service has the same for a unit."""
import os
import signal

import pytest

from harness import clips
from harness.processes import installed, read_of_process, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send


def start_mpv(rig, *flags):
    """Returns a function that gives its status."""
    def names():
        return {word for word in rig.run("busctl", "--user", "list").stdout.split() if "MediaPlayer2" in word}

    before = names()
    rig.start("mpv", "--no-terminal", "--idle", "--ao=null", "--vo=null", *flags, "av://lavfi:sine")
    [name] = wait_for(lambda: names() - before, "mpv")
    return lambda: rig.run("busctl", "--user", "get-property", name, "/org/mpris/MediaPlayer2",
                           "org.mpris.MediaPlayer2.Player", "PlaybackStatus").stdout.split('"')[1]


@pytest.mark.parametrize("mode", ["pause", "stop-late"])
@pytest.mark.full
def test_what_was_playing_gives_way(rig, mode):
    rig.start_bus()
    playing, paused = start_mpv(rig), start_mpv(rig, "--pause")
    sink = rig.start_sink("--bus=session", settings={"handover.players": "true", "handover.mode": mode})
    sink.wait_for_log("is ready")
    wait_for(lambda: (playing(), paused()) == ("Playing", "Paused"), "both to have started")
    source = Source()
    rig.cleanups.append(source.close)
    rig.run("busctl", "--user", "call", "org.mirasink", "/org/mirasink", "org.mirasink.Sink1", "Connect", "s",
            source.host)
    source.negotiate()
    if mode == "stop-late":
        wait_for(lambda: "packets" in rig.statistics(), "the player")
        assert playing() == "Playing"
        send(source.rtp, Muxer("bounded").timetable(clips.frames(3)))
    wait_for(lambda: playing() == ("Paused" if mode == "pause" else "Stopped"), "it to give way")
    first_player = sink.children()
    rig.ctl("set", "panel.output", rig.folder / "panel")
    wait_for(lambda: sink.children() not in ([], first_player), "a player that may open that file")
    source.trigger("TEARDOWN")
    wait_for(lambda: rig.ctl("status")["state"] == "idle", "the end")
    wait_for(lambda: playing() == ("Playing" if mode == "pause" else "Stopped"), "it to come back")
    assert paused() == "Paused"
    assert not records(rig)


def records(rig):
    return list(rig.folder.glob("run/mirasink/mirasink-handover-*"))


def restorers(rig):
    return [int(pid) for pid in os.listdir("/proc")
            if pid.isdigit() and f"mirasink-restore\0{rig.folder}/" in read_of_process(pid, "cmdline")]


@pytest.mark.parametrize("victims", ["daemon", "player", "player and restorer"])
@pytest.mark.full
def test_what_was_paused_comes_back_after_a_crash(rig, dial, victims):
    rig.start_bus()
    playing = start_mpv(rig)
    wait_for(lambda: playing() == "Playing", "it to have started")
    settings = {"handover.players": "true", "handover.mode": "pause"}
    if victims == "daemon":
        source, victim = dial(settings)
    else:
        source = Source()
        rig.cleanups.append(source.close)
        victim = rig.start(installed("mirasink-player"), "--attach=session")
        rig.start_sink("--bus=session", "--player=attach", settings=settings).wait_for_log("is ready")
        rig.connect(source)
    source.negotiate()
    wait_for(lambda: playing() == "Paused", "it to give way")
    if "restorer" in victims:
        [restorer] = restorers(rig)
        os.kill(restorer, signal.SIGKILL)
    victim.popen.kill()
    if "restorer" in victims:
        source.trigger("TEARDOWN")
        rig.wait_for_idle()
        rig.start(installed("mirasink-player"), "--attach=session")
    wait_for(lambda: playing() == "Playing", "it to come back")
    wait_for(lambda: not records(rig) and not restorers(rig), "nothing to be left")
