"""mpv gives way to a cast. tests/service has the same for a unit."""
import pytest

from harness import clips
from harness.processes import wait_for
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
    rig.ctl("set", "video.fit", "fill")
    wait_for(lambda: sink.children() not in ([], first_player), "a player with the new settings")
    source.trigger("TEARDOWN")
    wait_for(lambda: rig.ctl("status")["state"] == "idle", "the end")
    wait_for(lambda: playing() == ("Playing" if mode == "pause" else "Stopped"), "it to come back")
    assert paused() == "Paused"
