"""Negotiating input, keeping its connection, and sending some from a script."""
import json
import os
import re
import signal
import socket

import pytest

from harness import tshark, uibc
from harness.outputs import NO_SCREEN, XScreen
from harness.processes import installed, wait_for
from harness.uibc import BackChannel, keyboard, read_mouse, typed, wait_for_input

GENERIC = uibc.selection(generic=uibc.GENERIC)
WINDOWS = uibc.selection(hidc="Keyboard/USB, Mouse/USB")


@pytest.fixture
def connected(rig, cast):
    def start(choice=GENERIC, settings=None, **dialect):
        channel = BackChannel(rig)
        source, sink = cast(settings, dialect={**uibc.dialect(choice), **dialect})
        wait_for_input(rig, state="active")
        return source, channel.accept()
    return start


@pytest.mark.full
def test_input_goes_in_wifis_voice_class(rig, connected):
    _, channel = connected()
    capture = tshark.Capture(rig, "lo")
    rig.ctl("tap", "1", "1")
    channel.expect(("down", (0, 1, 1)), ("up", (0, 1, 1)))
    assert set(capture.read(f"tcp.dstport == {uibc.PORT} && tcp.len > 0", "ip.dsfield.dscp")) == {("48",)}


def test_scripted_generic_input(rig, connected):
    source, channel = connected()
    rig.ctl("tap", "1279", "50%")
    channel.expect(("down", (0, 1279, 360)), ("up", (0, 1279, 360)))
    rig.ctl("swipe", "0", "100%", "400", "319", "32")
    channel.expect(("down", (0, 0, 719)), *[("move", (0, 100 * step, 719 - 100 * step)) for step in (1, 2, 3, 4)],
                   ("up", (0, 400, 319)))
    rig.ctl("text", "--", "-Hi, ~")
    rig.run(installed("mirasinkctl"), "text", "-", input="x\n")
    rig.ctl("key", "Shift+1")
    rig.ctl("key", "ctrl+c")
    channel.expect(*typed("-Hi, ~x\r!\x03"))

    for words in (["tap", "1280", "0"], ["tap", "1"], ["tap", "x", "1"], ["key", "nonesuch"],
                  ["text", "secret" * 167], ["swipe", "0", "0", "1", "1", "10001"], ["input", "maybe"]):
        answer = rig.ctl(*words, check=False)
        assert answer["error"] == "org.freedesktop.DBus.Error.InvalidArgs" and "secr" not in answer["message"]
    refused = [rig.start(installed("mirasinkctl"), "key", keys).wait() for keys in ("ctrl+1", "shift+tab")]
    source.connection.close()
    assert refused == [1, 1] and channel.read() is None


@pytest.mark.parametrize("how", ["new selection", "end of the session"])
def test_a_script_that_is_cut_short_says_so(rig, connected, how):
    source, channel = connected()
    player = rig.processes[-1].children()[0]
    ctl = rig.start(installed("mirasinkctl"), "swipe", 5, 6, 5, 6, 1500)
    channel.expect(("down", (0, 5, 6)))
    # The session lingers until the player has stopped.
    os.kill(player, signal.SIGSTOP)
    source.set(WINDOWS) if how == "new selection" else source.connection.close()
    channel.expect(("up", (0, 5, 6)))
    assert ctl.wait() == 1 and "interrupted" in ctl.log
    os.kill(player, signal.SIGCONT)


def test_scripted_input_to_windows(rig, connected):
    source, channel = connected(WINDOWS)
    rig.ctl("text", "a?")
    rig.ctl("key", "super+left")
    channel.expect(keyboard(4), keyboard(), keyboard(modifiers=2), keyboard(0x38, modifiers=2), keyboard(modifiers=2),
                   keyboard(), keyboard(modifiers=8), keyboard(0x50, modifiers=8), keyboard(modifiers=8), keyboard())
    rig.ctl("tap", "320", "180")
    for buttons in (1, 0):
        assert read_mouse(channel.read()) == pytest.approx((buttons, 320.5, 180.5, 0, 0), abs=0.1)


def test_android_gets_a_relative_mouse(rig, connected):
    source, channel = connected(WINDOWS, {"input.always-offer": "mouse"}, m1_headers={"Server": "AllShareCast/Galaxy"})
    rig.ctl("key", "a")
    channel.expect(keyboard(4))
    relative_x_and_y = bytes.fromhex("0930 0931 160180 26ff7f 9502 7510 8106")
    assert relative_x_and_y in channel.descriptors["Mouse"]


def test_a_script_plugs_in_the_device_that_it_needs(rig, cast):
    channel = BackChannel(rig)
    source, sink = cast(NO_SCREEN, dialect=uibc.dialect())
    assert (source.offer["wfd_uibc_capability"], rig.ctl("input")["input"]["state"]) == ("none", "unsupported")
    ctl = rig.start(installed("mirasinkctl"), "tap", "5", "6")
    request = source.expect("SET_PARAMETER")
    assert request.body == ("wfd_uibc_capability: input_category_list=GENERIC, HIDC;generic_cap_list=SingleTouch;"
                            "hidc_cap_list=SingleTouch/USB;port=none\r\n")
    assert request.headers["Session"] == "VaMkltjy"
    source.send("RTSP/1.0 200 OK", {"CSeq": request.headers["CSeq"]}, uibc.selection(generic="SingleTouch") + "\r\n")
    channel.accept().expect(("down", (0, 5, 6)), ("up", (0, 5, 6)))
    assert ctl.wait() == 0

    # A source may refuse an M14, or ignore it.
    ctl = rig.start(installed("mirasinkctl"), "key", "a")
    source.reply(source.expect("SET_PARAMETER"), status="451 Parameter Not Understood")
    assert ctl.wait() == 1 and "input.always-offer" in ctl.log
    assert rig.ctl("status")["session"]["state"] == "playing"


def test_a_source_that_never_asked_is_never_told(rig, cast):
    source, sink = cast({"input.always-offer": "keyboard"})
    rig.ctl("input", "on")
    assert "selected no device" in rig.ctl("tap", "1", "1", check=False)["message"]
    source.poll()
    assert not source.requests


def test_either_side_switches_input(rig, connected):
    source, channel = connected()

    def switch(word, setting):
        rig.ctl("input", word)
        source.reply(request := source.expect("SET_PARAMETER"))
        assert request.body == f"wfd_uibc_setting: {setting}\r\n"
    source.set("wfd_uibc_setting: disable")
    assert "has turned input off" in rig.ctl("key", "a", check=False)["message"]
    switch("on", "enable")
    wait_for_input(rig, state="active")

    switch("off", "disable")
    source.set("wfd_uibc_setting: enable")
    assert "turned off" in rig.ctl("key", "b", check=False)["message"]
    switch("on", "enable")
    rig.ctl("key", "c")
    channel.expect(*typed("c"))


def test_off_is_remembered_and_told_to_the_next_source(rig, cast):
    source, sink = cast()
    rig.ctl("input", "off")
    source.trigger("TEARDOWN")
    assert sink.wait() == 0
    source.close()
    source, sink = cast(dialect=uibc.dialect(GENERIC))
    assert source.expect("SET_PARAMETER").body == "wfd_uibc_setting: disable\r\n"
    assert rig.ctl("input")["input"]["state"] == "off"


def test_the_configuration_can_forbid_input(rig, cast):
    source, sink = cast({"input.enabled": "false", "input.always-offer": "touch"}, dialect=uibc.dialect(GENERIC))
    assert source.offer["wfd_uibc_capability"] == "none"
    assert "input.enabled" in rig.ctl("input", "on", check=False)["message"]


def test_a_refused_dropped_or_moved_connection_is_dialled_again(rig, cast):
    source, sink = cast({"input.always-offer": "keyboard"}, dialect=uibc.dialect(WINDOWS))
    sink.wait_for_log("input: cannot reach the source's TCP port 50000 (Connection refused)")
    assert "firewall" in wait_for_input(rig, state="connecting")["problem"]
    channel = BackChannel(rig)
    # The source may have missed the last release on a connection that broke.
    for port, repeats in [(50000, 0), (50000, 1), (50001, 0)]:
        if port == 50001:
            channel = BackChannel(rig, port)
            source.set(uibc.selection(hidc="Keyboard/USB", port=port))
        channel.accept().connection.sendall(b"chatter" * 10000)
        wait_for_input(rig, state="active", problem="")
        rig.ctl("key", "a")
        channel.expect(*[keyboard()] * repeats, keyboard(4), keyboard())
        channel.connection.close()
    assert source.set("wfd_uibc_capability: \x7f;port=;hidc_cap_list=//,").status == 200
    wait_for_input(rig, state="unsupported")
    source.trigger("TEARDOWN")
    assert sink.wait() == 0 and sink.log.count("input: ") <= 2


@pytest.mark.parametrize("kind", ["generic", "hidc"])
def test_mirasink_source_prints_and_draws_what_it_gets(rig, kind):
    screen = XScreen(rig, (640, 360))
    rig.env.update(screen.env)
    with open(rig.folder / "printed", "w") as file:
        source = rig.start(installed("mirasink-source"), "--mode=640x360p30",
                           "--audio=none", "--json", f"--uibc={kind}", stdout=file)
    source.wait_for_log("waiting")
    rig.start_bus()
    rig.start_sink("--bus=session", "--connect=127.0.0.1", settings={"video.sink": "auto", "input.timestamps": "true"})
    wait_for(screen.number, "the card")
    wait_for_input(rig, state="active", captured=True)
    finger, line = screen.pixels[100, 500], screen.pixels[250:278, 70:100, 1]
    assert finger.min() < 100 and line.min() > 100

    rig.run("xdotool", "mousemove", 500, 100, "mousedown", 1, "key", "M")
    wait_for(lambda: finger.min() > 220 and line.min() < 30 and line.max() > 220, "a white disc, and a letter on black")
    rig.ctl("disconnect")
    assert source.wait() == 0
    printed = [json.loads(each) for each in (rig.folder / "printed").read_text().splitlines()]
    press = next(each for each in printed if each["type"] == "down" or each.get("pressed") == [1])
    assert 0 < press["round_trip_ms"] and "dropped" not in press
    if kind == "generic":
        assert [each["type"] for each in printed] == ["move", "down", "key-down", "key-up", "up"]
        assert (press["pointers"], printed[2]["code"]) == ([{"id": 0, "x": 500, "y": 100}], ord("M"))
    else:
        assert (press["x"], press["y"], printed[-1]["type"], printed[-1]["pressed"]) == (500, 100, "Mouse", [])
        assert [0xE1, 0x10] in [each.get("pressed") for each in printed]


def test_mirasink_source_drops_late_presses_and_survives_nonsense(rig):
    source = rig.start(installed("mirasink-source"), "--mode=640x360p30", "--audio=none", "--max-input-age=1")
    source.wait_for_log("waiting")
    rig.start_bus()
    sink = rig.start_sink("--bus=session", "--connect=127.0.0.1", settings={"input.always-offer": "keyboard"})
    sink.wait_for_log("playing")
    rig.wait_for_figure("frames_shown", 10)
    # In the sink's place: it would take its connection back.
    sink.popen.send_signal(signal.SIGSTOP)
    rig.cleanups.append(lambda: sink.popen.send_signal(signal.SIGCONT))
    with socket.create_connection(("127.0.0.1", int(re.search(r"TCP port (\d+)", source.log)[1]))) as connection:
        # The first picture's RTP time is 90000.
        connection.sendall(bytes.fromhex(
            "1000 0016 5f90 03 0005 00 0061 0000 04 0005 00 0061 0000"
            "0001 000c 01 01 00 0003 01 05 fb"
            "1001 000e 5f90 01 01 00 0003 03 00 00" "1001 000e 5f90 01 01 00 0003 00 00 00"
            "0001 000c 01 04 01 0002 27ff 00" "0000 0008 63 0001 07" "0000 000a 08 0002 ffc0 00" "0000 0002"))
        assert connection.recv(1) == b""
    lines = [re.sub(r"round_trip_ms=[\d.e]+", "late", line) for line in source.log.splitlines()]
    assert [line for line in lines if line.startswith(("generic", "hidc Mouse"))] == [
        "generic key-down code=97 code2=0 timestamp=24464 late dropped=true",
        "generic key-up code=97 code2=0 timestamp=24464 late",
        "hidc Mouse pressed=[1] dx=5 dy=-5 wheel=0 pan=0 path=1 report=0105fb",
        "hidc Mouse pressed=[1,2] dx=0 dy=0 wheel=0 pan=0 path=1 report=030000 timestamp=24464 late dropped=true",
        "hidc Mouse pressed=[] dx=0 dy=0 wheel=0 pan=0 path=1 report=000000 timestamp=24464 late",
        "generic 99", "generic rotate radians=-0.25"]
    assert "descriptor is malformed" in source.log and "shorter than its header" in source.log and source.running
