"""A leader and its followers. The benchmark measures how well they keep together."""
import os
import signal
import socket
import threading

import numpy as np
import pytest

from harness import clips, group, radio, uibc
from harness.outputs import PictureLog, Recording, XScreen
from harness.processes import installed, wait_for
from harness.rtsp import Source
from harness.transport import Muxer

LEADER = {"group.role": "leader", "group.key": group.KEY}
WIRE_PORT = 6000


@pytest.fixture
def wire(rig):
    """What passes between the leader and a follower that goes through WIRE_PORT, as (from the leader, bytes)."""
    seen, done = [], threading.Event()
    thread = threading.Thread(target=group.carry, args=({WIRE_PORT: 0.01}, done.is_set, seen))
    thread.start()
    yield seen
    done.set()
    thread.join()


def broadcast(source):
    stereo = np.stack([clips.tone(1, 500)[:, 0], clips.tone(1, 2000)[:, 0]], axis=1)
    return radio.Broadcast(source, Muxer(audio="lpcm"), radio.in_groups(clips.frames(60, (320, 192), 15), 60), 15,
                           (0.01, [payload for _, payload in clips.encode_sound("lpcm", stereo)]))


def play_until(live, condition, what):
    wait_for(lambda: live.run(0.25) or condition(), what, interval=0)


@pytest.mark.parametrize("timing", ["sink", "source"])
def test_followers_join_play_their_parts_and_go(rig, cast, pictures, wire, timing):
    source, sink = cast({**LEADER, "group.timing": timing, "video.sink": pictures.sink})
    live, seen, heard = broadcast(source), PictureLog(rig.folder / "seen"), Recording(rig.folder / "heard")
    live.run(0.5)
    screen = group.start_follower(rig, "screen", {"video.sink": seen.sink, "group.plays": "picture"},
                                  f"localhost:{WIRE_PORT}")
    speaker = group.start_follower(rig, "speaker", {"audio.sink": heard.sink + " sync=true", "group.plays": "sound",
                                                    "group.channels": "right", "group.offset-ms": "-7"})
    play_until(live, lambda: len(seen.numbers()) > 10 and clips.strongest_tone(heard.samples()[-9600:]) == 2000,
               "the followers to play")
    members = group.wait_for_members(rig, "screen", "speaker")
    assert [(each["plays"], each["offset_us"]) for each in members.values()] == [("picture", 0), ("sound", -7000)]
    assert wait_for(lambda: rig.ctl("group")["members"][0]["delay_us"] >= 10000, "the wire's delay")
    assert screen.ctl("group")["state"] == "playing" and None not in seen.numbers()
    assert "Member      sound" in rig.run(installed("mirasinkctl"), "group").stdout
    assert not any(clips.frames(60, (320, 192), 15)[0][200:216] in datagram for _, datagram in wire)

    frozen = screen.sink.children()[0]
    os.kill(frozen, signal.SIGSTOP)
    play_until(live, lambda: "screen has gone silent" in sink.log, "the leader to notice")
    assert speaker.ctl("group")["state"] == "playing"
    os.kill(frozen, signal.SIGCONT)
    play_until(live, lambda: sink.log.count("screen has joined") == 2, "its return")
    assert speaker.sink.stop() == 0
    sink.wait_for_log("speaker has left")
    wait_for(lambda: pictures.numbers()[-1] == live.pictures[-1][1], "the leader's last picture")
    assert rig.statistics()["frames_damaged"] == 0
    source.trigger("TEARDOWN")
    assert sink.wait() == 0
    wait_for(lambda: screen.ctl("group")["state"] == "searching", "the follower to be alone")


def test_input_is_forwarded_if_allowed_and_a_recording_of_it_is_not(rig, cast, wire):
    channel, display = uibc.BackChannel(rig), XScreen(rig, (640, 360))
    source, sink = cast(LEADER, dialect=uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    channel.accept()
    live = broadcast(source)
    follower = group.start_follower(rig, "kiosk", {"video.sink": "auto"}, f"127.0.0.1:{WIRE_PORT}", env=display.env)
    rig.env.update(display.env)
    play_until(live, lambda: display.number((20, 0, 600, 360)) is not None, "the picture")
    rig.run("xdotool", "mousemove", "100", "100", "click", "1")
    assert rig.ctl("status")["input"]["offered"] == [] and not follower.ctl("status")["input"]["captured"]

    rig.ctl("set", "group.input", "true")
    play_until(live, lambda: follower.ctl("status")["input"]["captured"] and
               display.number((20, 0, 600, 360)) is not None, "the follower to take input")
    assert "Mouse" in rig.ctl("status")["input"]["offered"]
    rig.run("xdotool", "mousemove", "320", "90", "mousedown", "1")
    assert channel.read() == ("down", pytest.approx((0, 640, 180), abs=2))
    os.kill(follower.sink.children()[0], signal.SIGSTOP)
    assert channel.read()[0] == "up"

    with socket.socket(type=socket.SOCK_DGRAM) as thief:
        for from_leader, datagram in list(wire):
            if not from_leader:
                thief.sendto(datagram, ("127.0.0.1", group.PORT))
    rig.ctl("tap", "1", "2")
    assert channel.read() == ("down", (0, 1, 2)) and rig.ctl("group")["members"] == []
    os.kill(follower.sink.children()[0], signal.SIGCONT)


def test_the_wrong_key_gets_nothing_and_sends_nothing(rig, cast, pictures, wire):
    source, sink = cast({**LEADER, "group.input": "true"})
    stranger = group.start_follower(rig, "stranger", {"group.key": "another long secret", "video.sink": pictures.sink},
                                    f"127.0.0.1:{WIRE_PORT}")
    play_until(broadcast(source), lambda: len(wire) >= 4, "its attempts")
    assert "is turned away: it has another group.key" in sink.log
    assert not any(from_leader for from_leader, _ in wire) and not pictures.numbers()
    assert rig.ctl("group")["members"] == [] and stranger.ctl("group")["state"] == "searching"


def test_the_key_is_kept_from_the_bus_errors_and_reports(rig):
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"group.role": "follower"})
    sink.wait_for_log("is ready")
    assert "set the same group.key" in rig.ctl("status")["problem"]
    assert "hunter2" not in rig.ctl("set", "group.key", "hunter2", check=False)["message"]
    assert rig.ctl("set", "group.key", group.KEY)["values"]["group.key"] == "(hidden)"
    assert "set group.leader" in rig.ctl("group")["problem"]
    rig.ctl("set", "group.leader", "nowhere.invalid")
    wait_for(lambda: "cannot find the host" in rig.ctl("group")["problem"], "the lookup")
    rig.doctor(f"--report={rig.folder}/report")
    assert group.KEY not in (rig.folder / "report").read_text() + sink.log


def test_a_leader_that_leaves_in_mid_cast_keeps_its_sound(rig, recording):
    rig.start_bus()
    rig.start_sink("--bus=session", settings={"group.key": group.KEY, "audio.sink": recording.sink + " sync=true"}
                   ).wait_for_log("is ready")
    rig.ctl("set", "group.role", "leader")
    source = Source()
    rig.cleanups.append(source.close)
    rig.start(installed("mirasinkctl"), "connect", source.host)
    source.negotiate()
    live = broadcast(source)
    for role in ("leader", "none"):
        rig.ctl("set", "group.role", role)
        live.run(0.5)
        play_until(live, lambda: clips.strongest_tone(recording.samples()[-9600:]) == 500, "the sound")
