"""A leader and its followers. The benchmark measures how well they keep together."""
import collections
import itertools
import os
import signal
import socket
import time

import pytest

from harness import clips, group, tshark, uibc
from harness.group import LEADER, WIRE_PORT, broadcast, in_thread, play_until, start_leader
from harness.outputs import NO_SCREEN, PictureLog, Recording, XScreen
from harness.processes import PATIENCE, installed, wait_for
from harness.rtsp import Source


@pytest.fixture
def injected():
    """What the wire is to send besides, in the same form as what it has seen."""
    return collections.deque()


@pytest.fixture
def wire(rig, injected):
    """What passes between the leader and a follower that goes through WIRE_PORT, as (from the leader, bytes)."""
    seen = []
    with in_thread(lambda finished: group.carry({WIRE_PORT: 0.01}, finished, seen, injected)):
        yield seen


@pytest.mark.full
def test_clock_messages_go_in_wifis_voice_class_and_the_stream_does_not(rig, cast):
    source, _ = cast(LEADER)
    live, seen = broadcast(source), PictureLog(rig.folder / "seen")
    group.start_follower(rig, "screen", {"video.sink": seen.sink, "group.plays": "picture"}, f"127.0.0.1:{group.PORT}")
    play_until(live, seen.numbers, "the follower to play")
    capture = tshark.Capture(rig, "lo")
    live.run(1)
    rows = capture.read(f"udp.port == {group.PORT}", "udp.srcport", "ip.dsfield.dscp", "udp.length")
    urgent = [(port == str(group.PORT), int(size)) for port, dscp, size in rows if dscp == "48"]
    assert {from_leader for from_leader, _ in urgent} == {True, False} and len(urgent) < len(rows)
    assert max(size for _, size in urgent) < 400


def junk():
    """The size and the first two bytes of a Join."""
    return b"\x82\x60" + os.urandom(30)


@pytest.mark.parametrize("timing", ["sink", pytest.param("source", marks=pytest.mark.full)])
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
    source, sink = cast({**LEADER, **NO_SCREEN}, dialect=uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    channel.accept()
    live = broadcast(source)
    follower = group.start_follower(rig, "kiosk", {"video.sink": "auto"}, f"127.0.0.1:{WIRE_PORT}", env=display.env)
    rig.env.update(display.env)
    play_until(live, lambda: display.number((20, 0, 600, 360)) is not None, "the picture")
    rig.run("xdotool", "mousemove", "100", "100", "click", "1")
    assert rig.ctl("status")["input"]["offered"] == [] and not follower.ctl("status")["input"]["captured"]

    rig.ctl("set", "group.input", "true")
    play_until(live, lambda: "Mouse" in rig.ctl("status")["input"]["offered"], "the follower's devices")
    group.turn_to(follower, live, display)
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


@pytest.mark.full
def test_the_wrong_key_gets_nothing_and_sends_nothing(rig, cast, pictures, wire):
    source, sink = cast({**LEADER, "group.input": "true"})
    outsider = group.start_follower(rig, "outsider", {"group.key": "another long secret", "video.sink": pictures.sink},
                                    f"127.0.0.1:{WIRE_PORT}")
    play_until(broadcast(source), lambda: len(wire) >= 4, "its attempts")
    assert "is turned away: it has another group.key" in sink.log
    assert not any(from_leader for from_leader, _ in wire) and not pictures.numbers()
    assert rig.ctl("group")["members"] == [] and outsider.ctl("group")["state"] == "searching"


@pytest.mark.parametrize("kind", ["junk", "replayed"])
@pytest.mark.full
def test_a_flood_from_many_ports_keeps_no_follower_out(rig, kind):
    datagrams = (junk() for _ in itertools.count())
    if kind == "replayed":
        with socket.socket(type=socket.SOCK_DGRAM) as listener:
            listener.bind(("127.0.0.1", WIRE_PORT))
            listener.settimeout(PATIENCE)
            earlier = group.start_follower(rig, "earlier", leader=f"127.0.0.1:{WIRE_PORT}")
            datagrams = itertools.cycle([listener.recv(2000) for _ in range(12)])
        assert earlier.sink.stop() == 0
    sink, sent = start_leader(rig), []

    def flood(finished):
        while not finished():
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                sent.extend(sender.sendto(each, ("127.0.0.1", group.PORT)) for each in itertools.islice(datagrams, 20))
            time.sleep(0.002)

    with in_thread(flood):
        wait_for(lambda: len(sent) > 2000, "the flood")
        for name in ("first", "second"):
            group.start_follower(rig, name)
        group.wait_for_members(rig, "first", "second")
    assert sink.log.count("has joined") == 2


@pytest.mark.full
def test_junk_from_the_leaders_address_keeps_no_follower_out(rig, injected):
    sink, seen = start_leader(rig), []
    # The path is slow, so that plenty of junk arrives between each Join and its answer.
    with in_thread(lambda finished: group.carry({WIRE_PORT: 0.1}, finished, seen, injected)):
        def flood(finished):
            while not finished():
                injected.extend((True, junk()) for _ in range(50) if seen)
                time.sleep(0.01)

        with in_thread(flood):
            group.start_follower(rig, "screen", leader=f"127.0.0.1:{WIRE_PORT}")
            sink.wait_for_log("screen has joined")


@pytest.mark.parametrize("from_leader", [False, True], ids=["reports", "answers"])
@pytest.mark.full
def test_datagrams_replayed_into_their_live_link_have_no_effect(rig, wire, injected, from_leader):
    """A report that is accepted gets an answer, and any datagram that is accepted keeps the link from timing out."""
    leader = start_leader(rig)
    follower = group.start_follower(rig, "screen", leader=f"127.0.0.1:{WIRE_PORT}").sink
    sender, receiver = (leader, follower) if from_leader else (follower, leader)

    def sent(by_leader):
        return [each for each in list(wire) if each[0] == by_leader]

    wait_for(lambda: len(sent(True)) >= 20, "an exchange to record")
    # Without the Join, which asks for a new link.
    recorded = sent(from_leader)[-10:]

    def replay_until(condition, what):
        wait_for(lambda: injected.extend(recorded) or condition(), what, interval=0.1)

    replay_until(lambda: len(sent(True)) >= 40, "the link to go on")
    assert leader.log.count("has joined") == 1 and "has gone" not in leader.log + follower.log

    frozen = sender.children()[0]
    os.kill(frozen, signal.SIGSTOP)
    rig.cleanups.append(lambda: os.kill(frozen, signal.SIGCONT))
    replay_until(lambda: "has gone" in receiver.log, "the link to time out in spite of the replays")
    assert len(sent(True)) <= len(sent(False))


def test_the_key_is_kept_from_the_bus_errors_and_reports(rig):
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"group.role": "follower"})
    sink.wait_for_log("is ready")
    assert "set the same group.key" in rig.ctl("status")["problem"]
    assert "hunter2" not in rig.ctl("set", "group.key", "hunter2", check=False)["message"]
    assert rig.ctl("set", "group.key", group.KEY)["values"]["group.key"] == "(hidden)"
    wait_for(lambda: "set group.leader, or install avahi-daemon" in rig.ctl("group")["problem"], "the search to fail")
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
