"""Every kind of input that a script can send, and how the wheel and accents reach a source."""
import pytest

from harness import clips, uibc
from harness.outputs import XScreen
from harness.processes import installed
from harness.transport import Muxer
from harness.uibc import BackChannel, keyboard, read_mouse, typed, wait_for_input

GENERIC = uibc.selection(generic=uibc.GENERIC + ", Mouse")


@pytest.fixture
def connected(rig, cast):
    def start(choice=GENERIC, settings=None, **options):
        channel = BackChannel(rig)
        source, _ = cast(settings, dialect=uibc.dialect(choice), **options)
        wait_for_input(rig, state="active")
        return source, channel.accept()
    return start


def test_the_nine_generic_events_byte_for_byte(rig, connected):
    _, channel = connected()
    move = "00 00 00 0E 02 00 06 01 00 03 C0 02 1C 00"
    for command, packets in [
        ("tap 960 540", ["00 00 00 0E 00 00 06 01 00 03 C0 02 1C 00", "00 00 00 0E 01 00 06 01 00 03 C0 02 1C 00"]),
        ("move 960 540", [move]),
        ("key a", ["00 00 00 0C 03 00 05 00 00 61 00 00", "00 00 00 0C 04 00 05 00 00 61 00 00"]),
        ("text é", ["00 00 00 0C 03 00 05 00 00 E9 00 00", "00 00 00 0C 04 00 05 00 00 E9 00 00"]),
        ("zoom 960 540 1.5", ["00 00 00 0E 05 00 06 03 C0 02 1C 01 80 00"]),
        ("scroll 960 540 down 3", [move, "00 00 00 0A 06 00 02 40 03 00"]),
        ("scroll 960 540 up 300px", [move, "00 00 00 0A 06 00 02 21 2C 00"]),
        ("scroll 960 540 left", [move, "00 00 00 0A 07 00 02 60 01 00"]),
        ("scroll 960 540 right 40px", [move, "00 00 00 0A 07 00 02 00 28 00"]),
        # 1.571 radians, and -2 + 0.429.
        ("rotate 90", ["00 00 00 0A 08 00 02 01 92 00"]),
        ("rotate -90", ["00 00 00 0A 08 00 02 FE 6E 00"]),
    ]:
        rig.ctl(*command.split())
        expected = bytes.fromhex("".join(packets))
        assert channel.take(len(expected)) == expected, command

    rig.ctl("touch", "10,20:30,20", "50%,50%", "16")
    channel.expect(("down", (0, 10, 20)), ("down", (1, 640, 360)), ("move", (0, 20, 20), (1, 640, 360)),
                   ("move", (0, 30, 20), (1, 640, 360)), ("up", (0, 30, 20)), ("up", (1, 640, 360)))
    rig.ctl("click", "5", "6")
    channel.expect(("down", (0, 5, 6)), ("up", (0, 5, 6)))
    for command in ["touch 300", "touch 1,2,3", "touch 1,720", "touch" + " 1,1" * 11, "touch 1,1 10001", "move 1280 0",
                    "click 1 1 fourth", "scroll 1 1 sideways", "scroll 1 1 up 101", "scroll 1 1 up 8192px",
                    "zoom 1 1 0", "zoom 1 1 nan", "zoom 1 1 1,5", "rotate 361", "rotate inf"]:
        assert rig.ctl(*command.split(), check=False)["error"] == "org.freedesktop.DBus.Error.InvalidArgs", command


@pytest.mark.full
def test_a_hid_mouse_has_every_button_and_media_keys_have_a_remote(rig, connected):
    _, channel = connected(uibc.selection(hidc="Mouse/USB, RemoteControl/USB"))
    for bit, button in enumerate(["left", "right", "middle", "back", "forward"]):
        rig.ctl("click", "320", "180", button)
        for buttons in (1 << bit, 0):
            assert read_mouse(channel.read()) == pytest.approx((buttons, 320.5, 180.5, 0, 0), abs=0.1)
    rig.ctl("scroll", "0", "0", "down", "2")
    assert read_mouse(channel.read())[3:] == (-2, 0)
    for key, usage in [("playpause", 0xCD), ("nextsong", 0xB5), ("volumeup", 0xE9)]:
        rig.ctl("key", key)
        channel.expect(("RemoteControl", bytes([usage, 0, 0, 0])), ("RemoteControl", bytes(4)))


@pytest.mark.full
@pytest.mark.parametrize("command", ["click 1 1 right", "touch 1,1 2,2", "zoom 1 1 2", "move 1 1", "text é"])
def test_what_the_source_cannot_take_is_refused_whole(rig, connected, command):
    source, channel = connected(uibc.selection(generic="SingleTouch"))
    assert "selected no device" in rig.ctl(*command.split(), check=False)["message"]
    source.connection.close()
    assert channel.read() is None


@pytest.mark.parametrize("choice, expected, count", [
    (GENERIC, typed("éßa"), 2), (uibc.selection(hidc="Keyboard/USB"), [keyboard(4), keyboard()], 4)],
    ids=["generic", "hid"])
def test_characters_that_cannot_be_sent_are_counted(rig, connected, choice, expected, count):
    _, channel = connected(choice)
    result = rig.run(installed("mirasinkctl"), "text", "e\u0301ß€😀a", check=False)
    assert result.returncode == 1 and f"{count} of the characters could not be sent" in result.stderr
    channel.expect(*expected)


def test_a_real_wheel_hover_and_accent(rig, connected):
    screen = XScreen(rig, (640, 360))
    rig.env.update(screen.env)
    source, channel = connected(uibc.selection(generic="Keyboard, SingleTouch"), {"video.sink": "auto"})
    screen.play(source.rtp, Muxer("bounded").timetable(clips.frames(2, (640, 360))))
    wait_for_input(rig, captured=True)
    rig.run("xdotool", "mousemove", "100", "180", "click", "5")
    channel.expect(("down", (0, 201, 361)), ("move", (0, 201, 325)), ("move", (0, 201, 289)), ("up", (0, 201, 289)))
    rig.ctl("scroll", "640", "360", "left", "64px")
    channel.expect(("down", (0, 640, 360)), ("move", (0, 704, 360)), ("up", (0, 704, 360)))

    source.set(GENERIC)
    rig.run("xdotool", "mousemove", "10", "20")
    channel.expect(("move", (0, 21, 41)))
    # On a German keyboard: the dead acute and E, then AltGr and E for the euro sign, and then Ö.
    rig.run("setxkbmap", "de")
    rig.run("xdotool", "key", "21", "26", "keydown", "108", "key", "26", "keyup", "108", "key", "47")
    channel.expect(*typed("éö"))
    rig.wait_for_figure("input_characters_left_out")


@pytest.mark.full
def test_the_input_keys_change_during_a_cast(rig, connected):
    screen = XScreen(rig, (640, 360))
    rig.env.update(screen.env)
    source, channel = connected(uibc.selection(hidc="Mouse/USB, MultiTouch/USB, SingleTouch/USB"),
                                {"video.sink": "auto"})
    screen.play(source.rtp, Muxer("bounded").timetable(clips.frames(2, (640, 360))))
    wait_for_input(rig, captured=True)

    def move(x):
        rig.run("xdotool", "mousemove", x, "10")
        return int.from_bytes(channel.read()[1][1:3], "little"), channel.stamp is not None
    assert move(160) == (8217, False)
    rig.ctl("set", "input.mouse", "relative")
    rig.ctl("set", "input.timestamps", "true")
    assert move(165) == (10, True) and bytes.fromhex("7510 8106") in channel.descriptors["Mouse"]

    rig.ctl("set", "input.hid-touch", "separate")
    rig.ctl("tap", "1", "1")
    assert [channel.read()[0] for _ in range(2)] == ["SingleTouch"] * 2
    # A descriptor and its feature report are ready together.
    rig.ctl("set", "input.batch", "true")
    rig.ctl("set", "input.hid-touch", "combined")
    rig.ctl("tap", "1", "1")
    while (body := channel.read_body()[1])[1] != uibc.HID_NAMES.index("MultiTouch"):
        pass
    assert body[2] == 1 and len(body) > 5 + int.from_bytes(body[3:5], "big") + 1
