"""A cast on the compositors that desktops have: its picture, its sound, its input and its title bar."""
import functools
import itertools
import re
import subprocess
import time

import numpy as np
import pytest

from harness import clips, uibc
from harness.desktops import WIDTH, Desktop
from harness.lan import Call
from harness.pipewire import PipeWire
from harness.processes import read_of_process, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send

pytestmark = pytest.mark.full

TODAYS = [pytest.param(name, marks=pytest.mark.debian13) for name in ("labwc", "mutter", "kwin")]
DIALECT = uibc.dialect(uibc.selection(generic=uibc.GENERIC))
QUARTERS = np.array([[(200, 30, 30), (30, 200, 30)], [(30, 30, 200), (220, 220, 40)]])
FULL_SCREEN = (0, 96, WIDTH, 576)
WINDOW_SIZE = (672, 378)


@functools.cache
def quarters():
    """Three pictures of 1280x720."""
    picture = np.uint8(QUARTERS).repeat(360, axis=0).repeat(640, axis=1)
    command = clips.FFMPEG + """-f rawvideo -pix_fmt rgb24 -s 1280x720 -i - -vf scale=out_color_matrix=bt709
        -pix_fmt yuv420p -colorspace bt709 -c:v libx264 -preset ultrafast -tune zerolatency -g 1 -x264-params aud=1
        -f h264 -""".split()
    stream = subprocess.run(command, input=picture.tobytes() * 3, stdout=subprocess.PIPE, check=True).stdout
    return re.split(b"(?=\0\0\0\1\x09)", stream)[1:]


def find_picture(pixels):
    """(left, top, width, height) of the quarters, or None unless all four are there."""
    pixels = pixels.astype(np.int16)
    coloured = np.ptp(pixels, axis=2) > 140
    columns, rows = np.flatnonzero(coloured.sum(axis=0) > 100), np.flatnonzero(coloured.sum(axis=1) > 100)
    if not len(columns) or not len(rows):
        return None
    picture = pixels[rows[0]:rows[-1] + 1, columns[0]:columns[-1] + 1]
    height, width, _ = picture.shape
    seen = picture[height // 4::height // 2, width // 4::width // 2][:2, :2]
    is_whole = np.abs(seen - QUARTERS).max() < 25 and abs(width * 9 / 16 - height) < 3
    return (columns[0], rows[0], width, height) if is_whole else None


def find_buttons(pixels, box):
    """The places of the buttons in the title bar above the box, or None unless that has a title in its middle."""
    left, top, width, _ = box
    strip = pixels[max(top - 20, 0):max(top - 5, 0), left + 4:left + width - 4, 1].astype(int)
    if not strip.size:
        return None
    ink = 4 + np.flatnonzero(np.abs(strip - np.median(strip)).max(axis=0) > 70)
    marks = [run.mean() for run in np.split(ink, np.flatnonzero(np.diff(ink) > 7) + 1) if len(run) > 3]
    buttons = [(left + round(mark), top - 12) for mark in marks if mark > width - 120]
    has_title = any(abs(mark - width / 2) < 50 for mark in marks)
    return buttons if has_title and len(buttons) == 3 else None


class Viewer:
    """Someone in front of a desktop on which a cast has begun."""

    def __init__(self, rig, desktop, source, channel, is_invited=True):
        self.desktop, self.pixels, self.channel = desktop, desktop.screen.pixels, channel
        channel.accept()
        self.muxer = Muxer("bounded", "lpcm")
        send(source.rtp, self.muxer.timetable(quarters(), rate=10))
        rig.wait_for_figure("frames_shown")
        if not is_invited:
            (left, top, width, height), _ = self.wait_for_window()
            time.sleep(uibc.REACTION_TIME)
            self.click(left + width // 2, top + height // 2)
        uibc.wait_for_input(rig, state="active", captured=True)

    def wait_for_picture(self, fits):
        return wait_for(lambda: (box := find_picture(self.pixels)) and fits(box) and box,
                        lambda: f"the picture elsewhere than at {find_picture(self.pixels)}", interval=0.1)

    def wait_for_full_screen(self):
        self.wait_for_picture(lambda box: box == FULL_SCREEN and self.pixels[:box[1]].max() < 20)

    def wait_for_window(self):
        """Returns the picture's box, and the buttons that minimise, maximise and close."""
        def seen():
            pixels = self.pixels.copy()
            box = find_picture(pixels)
            buttons = box and box[2:] == WINDOW_SIZE and find_buttons(pixels, box)
            return buttons and (box, buttons)
        return wait_for(seen, lambda: f"a title bar above the picture at {find_picture(self.pixels)}", interval=0.1)

    def click(self, x, y):
        self.desktop.do(f"mousemove {x} {y} click 1")

    def expect_input_in(self, box):
        left, top, width, height = box
        for x, y in [(20, 12), (width - 30, height - 25)]:
            self.click(left + x, top + y)
            place = pytest.approx((0, x * 1280 / width, y * 720 / height), abs=4)
            self.channel.expect(("down", place), ("up", place))
        self.desktop.do("key a Z Return")
        self.channel.expect(*uibc.typed("aZ\r"))


@pytest.mark.parametrize("name", TODAYS)
def test_picture_sound_and_input_on_the_full_screen(rig, cast, name):
    desktop, heard, channel = Desktop(rig, name), PipeWire(rig).record(), uibc.BackChannel(rig)
    source, sink = cast({"video.sink": "auto", "audio.sink": "auto"}, env=desktop.env, dialect=DIALECT)
    viewer = Viewer(rig, desktop, source, channel)
    viewer.wait_for_full_screen()
    viewer.click(WIDTH // 2, 90)
    viewer.expect_input_in(FULL_SCREEN)

    tone, seconds = clips.encode_sound("lpcm", clips.tone(0.5)), itertools.count(0.3, 0.5)

    def is_heard():
        send(source.rtp, viewer.muxer.timetable([], sound=tone, start=next(seconds)))
        return clips.strongest_tone(heard.samples()[-12000:]) == 1000
    wait_for(is_heard, "the tone", interval=0)
    assert "libdecor-cairo" not in read_of_process(sink.children()[0], "maps")
    source.trigger("TEARDOWN")
    assert sink.wait() == 0


@pytest.mark.parametrize("name", [*TODAYS, "weston"])
def test_a_window_has_a_title_bar_that_works_and_is_not_picture(rig, name):
    desktop, channel, source = Desktop(rig, name), uibc.BackChannel(rig), Source(DIALECT)
    rig.cleanups.append(source.close)
    sink = rig.start_sink("--bus=session", env=desktop.env, settings={
        "video.sink": "auto", "video.fullscreen": "false", "sink.name": "Lounge", "lan.enabled": "true",
        "pairing.mode": "open"})

    def is_idle():
        status = rig.ctl("status", check=False)
        return (status.get("state"), status.get("lan"), status.get("display")) == ("idle", "unlisted", "wayland")

    def begin():
        wait_for(is_idle, "the sink")
        Call(rig)
        source.negotiate()
        return Viewer(rig, desktop, source, channel, is_invited=False)

    viewer = begin()
    box, (_, _, close) = viewer.wait_for_window()
    viewer.click(box[0] + 100, box[1] - 12)
    viewer.expect_input_in(box)

    # The first click ends the cast, and the second puts the idle screen away.
    viewer.click(*close)
    source.reply(source.expect("TEARDOWN"))
    assert channel.read() is None
    wait_for(lambda: is_idle() and not find_picture(viewer.pixels), "the idle screen")
    desktop.move_aside()
    wait_for(lambda: find_buttons(viewer.pixels, box), "the idle screen's title bar")
    viewer.click(*close)
    desktop.move_aside()
    wait_for(lambda: not find_buttons(viewer.pixels, box), "the window to go")

    source.rtp.close()
    viewer = begin()
    _, (_, maximise, _) = viewer.wait_for_window()
    viewer.click(*maximise)
    viewer.expect_input_in(viewer.wait_for_picture(lambda box: box[2] > WIDTH - 10))
    assert rig.statistics()["player_restarts"] == 0 and sink.stop() == 0


@pytest.mark.parametrize("name", [*TODAYS, "weston"])
def test_a_window_that_is_taken_off_the_full_screen_gets_a_title_bar(rig, cast, name):
    desktop, channel = Desktop(rig, name), uibc.BackChannel(rig)
    source, sink = cast({"video.sink": "auto", "sink.name": "Lounge"}, env=desktop.env, dialect=DIALECT)
    viewer = Viewer(rig, desktop, source, channel)
    viewer.wait_for_full_screen()
    desktop.do(f"key {desktop.full_screen_keys}")
    box, (_, _, close) = viewer.wait_for_window()
    viewer.expect_input_in(box)
    viewer.click(*close)
    source.reply(source.expect("TEARDOWN"))
    assert sink.wait() == 0
