"""Input as each kind of source needs it."""
import struct

import pytest

from harness import clips, uibc
from harness.processes import installed, wait_for
from harness.receivers import ANDROID_M3, X, MediaTek, Selecting, android_shows_pointer, input_fields
from harness.rtsp import PLAIN
from harness.sway import Sway
from harness.transport import Muxer, send
from harness.uibc import BackChannel, wait_for_input
from harness.windows import WINDOWS

HID_MOUSE = PLAIN["m4"] + [uibc.selection(hidc="Keyboard/USB, Mouse/USB")]


@pytest.fixture
def selecting(rig):
    def start(dialect, settings=None, env=None):
        channel, source = BackChannel(rig), Selecting(dialect)
        rig.cleanups.append(source.close)
        rig.start_bus()
        rig.start_sink("--bus=session", settings=settings, env=env).wait_for_log("is ready")
        wait_for(lambda: rig.ctl("input")["input"]["offered"], "the sink's devices")
        rig.connect(source)
        source.negotiate()
        return source, channel.accept()
    return start


@pytest.mark.full
def test_a_mouse_alone_taps_and_swipes_on_mediatek(rig, selecting):
    sway = Sway(rig)
    sway.plug_mouse()
    source, channel = selecting({"m3": ANDROID_M3}, {"video.sink": "auto"}, sway.env)
    assert "Keyboard" not in source.generic and source.hidc == ["Mouse/USB"]
    send(source.rtp, Muxer("bounded").timetable(clips.frames(3, (320, 180), key_every=1), rate=10))
    rig.wait_for_figure("frames_shown")
    wait_for_input(rig, state="active", captured=True)
    phone = MediaTek(channel, source.generic)

    sway.move(100, 140)
    sway.button(1, 0)
    sway.move(640, 640)
    sway.button(1)
    sway.move(640, 240)
    sway.button(0)
    assert [phone.read() for _ in range(5)] == [("down", 100, 100), ("up", 100, 100),
                                                ("down", 640, 600), ("move", 640, 200), ("up", 640, 200)]


def test_a_press_follows_a_move_where_no_touch_was_offered(rig, cast):
    channel = BackChannel(rig)
    cast({"input.always-offer": "keyboard"},
         dialect={"m3": ANDROID_M3, "m4": PLAIN["m4"] + [uibc.selection(generic="Keyboard, Mouse")]})
    phone = MediaTek(channel.accept(), ["Keyboard"])
    rig.ctl("tap", "30", "40")
    assert [phone.read(), phone.read()] == [("down", 30, 40), ("up", 30, 40)]


def test_a_scripted_click_and_scroll_reach_a_phone_that_does_not_name_itself(rig, selecting):
    source, channel = selecting({"m3": ANDROID_M3}, {"input.always-offer": "keyboard, mouse"})
    phone = MediaTek(channel, source.generic)
    rig.ctl("click", "30", "40")
    assert [phone.read(), phone.read()] == [("down", 30, 40), ("up", 30, 40)]
    assert source.set(uibc.selection(generic="Mouse, SingleTouch")).status == 200
    wait_for_input(rig, hidc=[])
    rig.ctl("scroll", "640", "360", "down", "1")
    assert phone.read() == ("down", 640, 360)


@pytest.mark.parametrize("dialect, settings, kind, basis", [
    ({"m3": ANDROID_M3}, {}, "unknown", "none"),
    ({"m3": ANDROID_M3 + ["intel_sink_version", "wfd_sec_rotation"]}, {}, "android", "m3"),
    ({"m3": ANDROID_M3, "m1_headers": {"Server": "stagefright/1.2 (Linux;Android 8.1.0)"}}, {}, "android", "product"),
    (WINDOWS, {}, "windows", "product"),
    ({"m3": WINDOWS["m3"]}, {}, "windows", "m3"),
    ({"m3": ANDROID_M3}, {"source.kind": "windows"}, "windows", "setting"),
    (WINDOWS, {"source.kind": "android"}, "android", "setting")])
@pytest.mark.full
def test_only_windows_gets_an_absolute_mouse(rig, cast, dialect, settings, kind, basis):
    channel = BackChannel(rig)
    cast({"input.always-offer": "mouse", **settings}, dialect={**dialect, "m4": HID_MOUSE})
    rig.ctl("key", "a")
    channel.accept().read()
    assert android_shows_pointer(channel.descriptors["Mouse"]) == (kind != "windows")
    session = rig.ctl("status")["session"]
    assert (session["kind"], session["kind_basis"]) == (kind, basis)
    assert f"\nKind        {kind}, " in rig.run(installed("mirasinkctl"), "status").stdout


def test_windows_can_be_given_a_screen_for_each_finger(rig, cast):
    channel = BackChannel(rig)
    cast({"input.always-offer": "touch", "input.hid-touch": "separate"},
         dialect={**WINDOWS, "m4": PLAIN["m4"] + [uibc.selection(hidc="SingleTouch/USB, MultiTouch/USB")]})
    rig.ctl("tap", "639", "359")
    channel.accept()
    # No feature report comes first.
    for flags in (7, 6):
        device, report = channel.read()
        assert (device, struct.unpack("<BBBHHB", report)) == ("SingleTouch", (1, flags, 0, 16371, 16361, 1))
    [descriptor] = channel.descriptors.values()
    assert [report for report, usage, _ in input_fields(descriptor) if usage == X] == list(range(1, 11))
