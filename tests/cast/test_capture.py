"""From a window's events to the bytes at the source. tests/lab has the console."""
import os
import signal

import numpy as np
import pytest

from harness import clips, uibc
from harness.outputs import XScreen, start_window_manager
from harness.processes import wait_for
from harness.sway import Sway
from harness.transport import Muxer, send
from harness.uibc import BackChannel, keyboard, read_mouse, typed, wait_for_input

GENERIC = uibc.selection(generic=uibc.GENERIC)
BOTH = uibc.selection(generic=uibc.GENERIC, hidc="Keyboard/USB, Mouse/USB")
CHORD = "ctrl+alt+shift+q"


class Desk:
    """A sink that shows a picture of 1280x720, as negotiated, and someone in front of it."""

    def __init__(self, rig, cast, choice=GENERIC, settings=None, size=(1280, 800), manager=False):
        self.rig, self.muxer, self.shown, self.clock = rig, Muxer("bounded"), 0, 0
        self.screen = XScreen(rig, size)
        rig.env.update(self.screen.env)
        if manager:
            start_window_manager(rig, self.screen)
        self.channel = BackChannel(rig)
        self.source, self.sink = cast({"video.sink": "auto", **(settings or {})}, dialect=uibc.dialect(choice))
        self.channel.accept()
        self.show()
        wait_for_input(rig, state="active", captured=True)

    def show(self, size=(320, 180), **options):
        frames = clips.frames(3, size, key_every=1, **options)
        send(self.source.rtp, self.muxer.timetable(frames, rate=10, start=self.clock))
        self.clock += 0.3
        self.shown += 3
        self.rig.wait_for_frames(self.shown)

    def do(self, script):
        self.rig.run("xdotool", *script.split())

    def expect_pointer(self, kind, x, y):
        message = self.channel.read()
        assert (message[0], len(message)) == (kind, 2) and message[1] == pytest.approx((0, x, y), abs=1)

    def expect_click(self, at, x, y):
        self.do("mousemove %d %d click 1" % at)
        self.expect_pointer("down", x, y)
        self.expect_pointer("up", x, y)

    def expect_nothing_more(self):
        self.do("key period")
        self.channel.expect(*typed("."))


def test_clicks_drags_wheel_and_keys_on_a_letterboxed_picture(rig, cast):
    desk = Desk(rig, cast)
    assert desk.source.offer["wfd_uibc_capability"] == (
        "input_category_list=GENERIC, HIDC;generic_cap_list=Keyboard, Mouse, SingleTouch;"
        "hidc_cap_list=Keyboard/USB, Mouse/USB, RemoteControl/USB;port=none")
    desk.do("mousemove 0 40 click 1 mousemove 1279 759 click 1")
    desk.channel.expect(("down", (0, 0, 0)), ("up", (0, 0, 0)), ("down", (0, 1279, 719)), ("up", (0, 1279, 719)))
    assert desk.channel.stamp is None

    desk.do("mousemove 600 39 click 1 click 4 mousemove 600 760 mousedown 1 mousemove 600 400 mouseup 1 click 3")
    desk.expect_nothing_more()

    desk.do("mousemove 100 140 mousedown 1 mousemove 200 240 mousemove 300 790 mouseup 1")
    desk.channel.expect(("down", (0, 100, 100)), ("move", (0, 200, 200)),
                        ("move", (0, 300, 719)), ("up", (0, 300, 719)))
    desk.do("mousemove 640 400 click 4 click 5 click 6 click 7")
    desk.channel.expect(("vertical", "notches", -1), ("vertical", "notches", 1),
                        ("horizontal", "notches", -1), ("horizontal", "notches", 1))
    desk.do("key a Z question Return BackSpace Left")
    desk.channel.expect(*typed("aZ?\r\b"))

    # These are the codes of the keys that are Y and semicolon on a US keyboard.
    rig.run("setxkbmap", "de")
    desk.do("key 29 47")
    desk.channel.expect(*typed("zö"))
    desk.expect_nothing_more()


def test_positions_follow_the_window_and_the_format(rig, cast):
    desk = Desk(rig, cast, settings={"video.fullscreen": "false"}, size=(1200, 900))
    desk.expect_click((400, 90), 640.8, 144.8)
    desk.do("search --class mirasink windowsize --sync 480 470 windowmove --sync 100 50")
    desk.show()
    desk.expect_click((100 + 120, 50 + 100 + 27), 321, 73)
    desk.do("mousemove 220 149 click 1")
    desk.expect_nothing_more()
    desk.do("mousemove 220 177 mousedown 1 mousemove 1100 10 mouseup 1")
    for kind, x, y in [("down", 321, 73), ("move", 1279, 0), ("up", 1279, 0)]:
        desk.expect_pointer(kind, x, y)

    assert desk.source.set(
        "wfd_video_formats: 00 00 01 01 00000001 00000000 00000000 00 0000 0000 00 none none").status == 200
    desk.show((320, 240))
    desk.expect_click((100 + 120, 50 + 55 + 90), 160, 120)


@pytest.mark.parametrize("degrees, click", [(90, (559, 100)), (270, (240, 1179))])
def test_a_rotated_display(rig, cast, degrees, click):
    desk = Desk(rig, cast, settings={"video.rotation": degrees}, size=(800, 1280))
    wait_for(lambda: clips.read_number(np.rot90(desk.screen.pixels[:, 40:760, 1], degrees // 90)) == 2, "the picture")
    desk.expect_click(click, 100, 200)


def test_black_bars_are_cropped_and_input_follows(rig, cast):
    """A phone that stands upright, on a screen that does too."""
    desk = Desk(rig, cast, settings={"video.fit": "crop", "video.rotation": 90}, size=(1280, 720))
    desk.show((200, 360), within=(640, 360))
    wait_for(lambda: clips.read_number(np.rot90(desk.screen.pixels[4:716, :, 1])) == 2, "the phone on the whole screen")
    desk.expect_click((1279 - 320, 4 + 178), 440 + 100, 180)

    desk.show()
    wait_for(lambda: clips.read_number(np.rot90(desk.screen.pixels[:, 437:842, 1])) == 2, "the phone on its side")
    desk.expect_click((640, 180), 320, 359)


def test_fill_is_set_in_mid_cast_and_input_follows(rig, cast):
    desk = Desk(rig, cast, size=(720, 720))
    rig.ctl("set", "video.fit", "fill")
    wait_for(lambda: desk.screen.pixels[100:].max(axis=(1, 2)).min() > 100, "no black row below the bar code")
    wait_for_input(rig, captured=True)
    desk.expect_click((0, 719), 280, 719)


def test_hidc_is_preferred_and_its_pointer_lands_in_place(rig, cast):
    desk = Desk(rig, cast, BOTH, {"log.level": "debug"})
    logged = desk.sink.log
    desk.do("mousemove 333 262 click 1 click 3 click 2 click 8 click 9 click 4 click 7")
    reports = [read_mouse(desk.channel.read()) for _ in range(13)]
    assert all(report[1:3] == pytest.approx((333.5, 222.5), abs=0.1) for report in reports)
    assert [report[0] for report in reports] == [0, 1, 0, 2, 0, 4, 0, 8, 0, 16, 0, 0, 0]
    assert [report[3:] for report in reports[-2:]] == [(1, 0), (0, 1)]
    assert set(desk.channel.descriptors) == {"Keyboard", "Mouse"}

    # The X server repeats a key that is held, but that is the source's job.
    desk.do("keydown Control_L keydown F5 sleep 0.8 keyup F5 keyup Control_L")
    desk.channel.expect(keyboard(modifiers=1), keyboard(0x3E, modifiers=1), keyboard(modifiers=1), keyboard())
    assert all("RTSP" in line for line in desk.sink.log[len(logged):].splitlines())


def test_the_timestamp_is_that_of_the_picture_on_the_screen(rig, cast):
    desk = Desk(rig, cast, settings={"input.timestamps": "true"})
    for seconds in (0.2, 0.5):
        desk.expect_nothing_more()
        assert desk.channel.stamp == (90000 + round(seconds * 90000)) % 65536
        desk.show()


def test_batches_are_sent_only_on_request(rig, cast):
    desk = Desk(rig, cast, settings={"input.batch": "true"})
    desk.do("mousemove 1 42 mousedown 1 keydown a")
    desk.channel.expect(("down", (0, 1, 2)), ("key-down", "a"))
    rig.ctl("input", "off")
    assert desk.channel.read_body() == (0, bytes.fromhex("04 0005 00 0061 0000  01 0006 01 00 0001 0002  00"))


def lose_focus(desk):
    desk.rig.start("xev", "-name", "other")
    desk.do("search --sync --onlyvisible --name other windowfocus --sync")


ENDINGS = {
    "focus": lose_focus,
    "turned off here": lambda desk: desk.rig.ctl("input", "off"),
    "turned off there": lambda desk: desk.source.set("wfd_uibc_setting: disable"),
    "deselected": lambda desk: desk.source.set("wfd_uibc_capability: none"),
    "pause": lambda desk: desk.source.trigger("PAUSE"),
    "teardown": lambda desk: desk.source.set("wfd_trigger_method: TEARDOWN"),
    "source gone": lambda desk: desk.source.connection.close(),
    "daemon stopped": lambda desk: desk.sink.popen.terminate(),
    "player killed": lambda desk: os.kill(desk.sink.children()[0], signal.SIGKILL),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_nothing_stays_down(rig, cast, ending):
    desk = Desk(rig, cast, uibc.selection(generic="Mouse", hidc="Keyboard/USB"))
    desk.do("mousemove 50 90 mousedown 1 keydown Shift_L keydown a")
    desk.channel.expect(("move", (0, 50, 50)), ("down", (0, 50, 50)), keyboard(modifiers=2), keyboard(4, modifiers=2))
    ENDINGS[ending](desk)
    desk.channel.expect(keyboard(), ("up", (0, 50, 50)))
    if ending != "player killed":
        desk.do("keyup a keyup Shift_L mouseup 1 mousemove 900 600 click 1 key b")
    desk.source.connection.close()
    assert desk.channel.read() is None


@pytest.mark.full
def test_the_chord_releases_input_and_held_ends_the_session(rig, cast):
    desk = Desk(rig, cast, BOTH, manager=True)
    modifiers = [keyboard(modifiers=bits) for bits in (1, 5, 7, 0)]
    desk.do(f"key {CHORD}")
    desk.channel.expect(*modifiers)
    wait_for_input(rig, state="active", captured=False)
    os.kill(desk.sink.children()[0], signal.SIGKILL)
    rig.wait_for_figure("player_restarts")
    desk.do("search --sync --onlyvisible --class mirasink windowactivate --sync")
    desk.do(f"key a mousemove 600 400 click 1 key {CHORD}")
    wait_for_input(rig, captured=True)
    desk.do(f"key b keydown {CHORD}")
    desk.channel.expect(keyboard(5), keyboard(), *modifiers)
    desk.source.reply(desk.source.expect("TEARDOWN"))
    assert desk.sink.wait() == 0 and desk.channel.read() is None


@pytest.mark.full
def test_a_headless_wayland_compositor_with_hot_plug(rig, cast):
    sway, channel = Sway(rig), BackChannel(rig)
    source, sink = cast({"video.sink": "auto"}, env=sway.env, dialect=uibc.dialect())
    assert source.offer["wfd_uibc_capability"] == "none"
    send(source.rtp, Muxer("bounded").timetable(clips.frames(3, (320, 180), key_every=1), rate=10))
    rig.wait_for_figure("frames_shown")

    sway.plug_keyboard("de")
    sway.plug_mouse()
    offer = ""
    while "generic_cap_list=Keyboard, Mouse, SingleTouch, Gesture;" not in offer:
        source.reply(request := source.expect("SET_PARAMETER"))
        offer = request.params["wfd_uibc_capability"]
    assert source.set(GENERIC).status == 200
    channel.accept()
    wait_for_input(rig, state="active", captured=True)

    sway.move(600, 39)
    sway.button(1, 0)
    sway.move(100, 140)
    sway.button(1)
    sway.move(300, 790)
    sway.button(0)
    sway.move(640, 400)
    sway.wheel(-2)
    sway.scroll(30)
    sway.key(21, 1, 0)
    sway.key(30, 1)
    channel.expect(("down", (0, 100, 100)), ("move", (0, 300, 719)), ("up", (0, 300, 719)),
                   ("vertical", "notches", -2), ("horizontal", "pixels", 30), *typed("z"), ("key-down", "a"))
    sway.unplug_keyboard()
    channel.expect(("key-up", "a"))
    assert "generic_cap_list=Mouse, SingleTouch, Gesture;" in source.expect("SET_PARAMETER").body


def test_a_stalled_source_gets_every_press_and_few_moves(rig, cast):
    desk = Desk(rig, cast)
    desk.channel.close()
    desk.channel = BackChannel(rig, buffer=1024).accept()
    wait_for_input(rig, state="active")
    # Presses never merge, so these fill the source's buffer however fast the machine is.
    filler = "x" * 200
    desk.do(f"type --delay 0 {filler}")
    moves = " ".join(f"mousemove {100 + step} 140" for step in range(1, 1000))
    desk.do(f"mousemove 100 140 mousedown 1 {moves} key a {moves} key b mouseup 1")
    rig.wait_for_figure("input_merged", 2 * 998)
    assert desk.source.request("GET_PARAMETER").status == 200
    desk.show()

    last_move = ("move", (0, 1099, 100))
    desk.channel.expect(*typed(filler), ("down", (0, 100, 100)), last_move, *typed("a"), last_move, *typed("b"),
                        ("up", (0, 1099, 100)))
