"""Miracast over Infrastructure."""
import re
import socket

import pytest

from harness import clips, uibc
from harness.lan import Call, Laptop, message, start_avahi
from harness.machine import start_system_bus
from harness.processes import installed, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send, send_in_step

STOP = message(2, "Lounge")


def wait_for_status(rig, **wanted):
    def reached():
        status = rig.ctl("status", check=False)
        status = {**status.get("pairing", {}), **status}
        return wanted.items() <= status.items() and status
    return wait_for(reached, lambda: f"{wanted} in {rig.ctl('status', check=False)}", interval=0.1)


def start_sink(rig, lan="unlisted", **settings):
    rig.start_bus()
    settings = {"lan.enabled": "true", "sink.name": "Lounge",
                **{key.replace("_", ".", 1).replace("_", "-"): value for key, value in settings.items()}}
    sink = rig.start_sink("--bus=session", settings=settings)
    wait_for_status(rig, state="idle", lan=lan)
    return sink


@pytest.fixture
def source(rig):
    source = Source()
    rig.cleanups.append(source.close)
    return source


@pytest.mark.full
def test_it_is_listed_and_plays_again(rig, pictures):
    laptop = Laptop(rig)
    start_system_bus(rig)
    laptop.start_avahi()
    laptop.start("avahi-publish", "-s", "Lounge", "_display._tcp", "9").wait_for_log("Established")
    sink = start_sink(rig, pairing_mode="open", video_sink=pictures.sink)
    assert "avahi-daemon does not answer" in rig.ctl("status")["problem"]
    start_avahi(rig, "telly")
    wait_for_status(rig, lan="ready")

    def listed_id():
        """Its container_id and its p2pMAC, which must be the same over IPv4 and IPv6."""
        browser = laptop.start("avahi-browse", "-rp", "_display._tcp")
        for protocol in ("IPv4", "IPv6"):
            browser.wait_for_log(rf"=;eth0;{protocol};Lounge\032\0352;_display._tcp;local;telly.local;")
        browser.stop()
        [records] = {frozenset(text.split()) for text in re.findall(r";telly.local;.*;7250;(.*)", browser.log)}
        assert re.fullmatch(r'"container_id=\{[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}\}" '
                            r'"p2pMAC=02(:[0-9a-f]{2}){5}"', " ".join(sorted(records)))
        assert "192.0.2.1;7250" in browser.log
        return records
    first_id = listed_id()
    search = laptop.start(installed("mirasink-source"), "--discover")

    with laptop.inside():
        source = Source(host="2001:db8::2")
        rig.cleanups.append(source.close)
        call = Call(rig, host="2001:db8::1")
        source.negotiate()
    assert rig.ctl("status")["session"]["name"] == "Dummy1-Kabylake"
    wait_for(lambda: "packets" in rig.statistics(), "the player to start")
    assert pictures.play(source.rtp, Muxer("bounded").timetable(clips.frames(3, first=1000))) == [1000, 1001, 1002]
    call.socket.sendall(message(2))
    source.reply(source.expect("TEARDOWN"))
    assert wait_for_status(rig, state="idle")["last_error"] == ""

    assert search.wait() == 0 and "192.0.2.1:7250 Lounge #2\n" in search.log
    ours = laptop.start(installed("mirasink-source"), "--announce=192.0.2.1", "--mode=640x360p30")
    # A sink that is late skips pictures, so no one number is sure to come.
    wait_for(lambda: len(set(pictures.numbers()[3:]) - {None}) >= 10, "ten pictures of the test card")
    rig.ctl("disconnect")
    assert ours.wait() == 0

    # Its MAC stands for all its addresses.
    rig.ctl("block", "02:00:5e:00:53:02")
    with laptop.inside():
        assert [Call(rig, host=host).last_words() for host in ("192.0.2.1", "2001:db8::1")] == [STOP, STOP]
        rig.run("ip", "address", "add", "198.51.100.7/32", "dev", "eth0")
    rig.run("ip", "route", "add", "default", "via", "192.0.2.2")
    with laptop.inside():
        assert Call(rig, host="192.0.2.1", origin="198.51.100.7").last_words() == b""
    sink.wait_for_log("198.51.100.7 is cut off: it is not on a local network")
    assert sink.stop() == 0
    start_sink(rig, lan="ready")
    assert listed_id() == first_id


def test_all_is_held_until_the_answer(rig, pictures, recording):
    start_sink(rig, video_sink=pictures.sink, audio_sink=recording.sink, input_always_offer="keyboard")
    channel, source = uibc.BackChannel(rig), Source(uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    rig.cleanups.append(source.close)
    call = Call(rig, message(1, "<b>\x1b[2J"))
    source.negotiate()
    muxer = Muxer("bounded", "lpcm")
    send(source.rtp, muxer.timetable(clips.frames(10), 30, clips.encode_sound("lpcm", clips.tone(0.3))))
    status = wait_for_status(rig, stage="asking", state="connecting")
    assert (status["pairing"]["name"], status["input"]["state"]) == ("<b>\\x1b[2J", "idle")
    assert rig.ctl("text", "a", check=False).get("message")
    assert Call(rig, origin="127.0.0.2").last_words() == STOP

    rig.ctl("accept")
    asked = source.poll()
    wait_for(lambda: "packets" in rig.statistics() and source.poll() >= max(asked, 1), "a request for a key frame")
    send_in_step(source.rtp, muxer.timetable(clips.frames(3, first=1000), start=1),
                 lambda index: 1000 + index in pictures.numbers())
    assert [number for number in pictures.numbers() if number is not None] == [1000, 1001, 1002]
    assert len(recording.samples()) == 0
    channel.accept()
    assert rig.ctl("devices")["devices"] == []

    call.socket.close()
    assert "lan: the source's control connection ended" in wait_for_status(rig, state="idle")["last_error"]


def test_refusal_and_the_pin_mode(rig, source):
    sink = start_sink(rig, lan="off", lan_enabled=None)
    with socket.create_server(("", 7250)):
        rig.ctl("set", "lan.enabled", "true")
        wait_for_status(rig, lan="port-taken")
        assert rig.doctor()["lan"][::2] == ("failure", "stop the other receiver on this machine")
        rig.ctl("unset", "lan.enabled")
    rig.ctl("set", "lan.enabled", "true")
    wait_for_status(rig, lan="unlisted")
    call = Call(rig)
    source.negotiate()
    rig.ctl("refuse")
    source.reply(source.expect("TEARDOWN"))
    assert call.last_words() == STOP
    assert "was not accepted" in wait_for_status(rig, state="idle")["last_error"]
    assert Call(rig).last_words() == STOP

    rig.ctl("set", "pairing.mode", "pin")
    rig.ctl("pair")
    wait_for_status(rig, lan="closed")
    wait_for(lambda: Call(rig, origin="127.0.0.2").last_words() ==
             STOP and "no PIN on the LAN" in sink.log, "the cause")
    assert sink.log.count("asks to cast") == 1

    rig.ctl("unset", "pairing.mode")
    call = Call(rig)
    source.rtp.close()
    source.negotiate()
    rig.ctl("accept")
    rig.ctl("set", "lan.enabled", "false")
    wait_for_status(rig, state="casting", lan="off")
    source.trigger("TEARDOWN")
    assert call.last_words() == STOP
    wait_for(lambda: ":7250" not in rig.run("ss", "-ltn").stdout, "the port to be closed")


def test_bad_and_idle_callers_keep_no_source_out(rig, source):
    sink = start_sink(rig, log_level="debug")
    for _ in range(20):
        Call(rig, message(1, port=9), origin="127.0.0.9").socket.close()
    wait_for_status(rig, state="idle", stage="none")
    idle = [Call(rig, b"", origin=f"127.0.1.{1 + number % 20}") for number in range(100)]
    call = Call(rig)
    source.negotiate()
    rig.ctl("accept")
    assert idle[0].last_words() == b"" and sink.log.count("asks to cast") == 2

    for bad, cause in [(b"\xff\xff\1\1", "65535 bytes"), (b"\0\4\1\x09", "command 9"), (message(2), "never began"),
                       (b"GET / HTTP/1.1\r\n\r\n", "18245 bytes"), (message(1)[:20], "too slow")]:
        assert Call(rig, bad).last_words() == b""
        sink.wait_for_log(cause)
    assert source.request("GET_PARAMETER").status == 200 and rig.ctl("status")["state"] == "casting"
    call.socket.sendall(message(1))
    assert "announced itself twice" in wait_for_status(rig, state="idle")["last_error"]


def test_a_second_source_takes_over_if_all_may(rig, source):
    start_sink(rig, pairing_mode="open", pairing_takeover="true")
    first = Call(rig)
    source.negotiate()
    other = Source(host="127.0.0.2", port=7237)
    rig.cleanups.append(other.close)
    Call(rig, message(1, "Other", 7237), origin="127.0.0.2")
    source.reply(source.expect("TEARDOWN"))
    other.negotiate()
    assert first.last_words() == STOP and wait_for_status(rig, state="casting")["session"]["name"] == "Other"


@pytest.mark.parametrize("mode", ["open", "confirm"])
def test_a_session_that_is_ending_makes_way(rig, mode):
    """The old source never answers the teardown."""
    sink = start_sink(rig, pairing_mode=mode)
    call = None
    for port in (7236, 7237, 7238):
        source = Source(port=port)
        rig.cleanups.append(source.close)
        if call:
            call.socket.sendall(STOP)
        call = Call(rig, message(1, port=port))
        source.negotiate()
        if mode == "confirm":
            wait_for_status(rig, stage="asking")
            rig.ctl("accept")
        wait_for_status(rig, state="casting")

    last = Source(port=7239)
    rig.cleanups.append(last.close)
    call.socket.sendall(STOP)
    source.expect("TEARDOWN")
    connecting = rig.start(installed("mirasinkctl"), "connect", "127.0.0.1:7239")
    last.negotiate()
    assert connecting.wait() == 0 and "turned away" not in sink.log and "error" not in sink.log
