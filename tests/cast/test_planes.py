"""The console's picture on stand-ins for a Raspberry Pi's and a PC's graphics. tests/lab has real drivers."""
import os
import pty
import random
import re

import numpy as np
import pytest

from harness import clips, group, speeds
from harness.card import Card
from harness.hardware import fake_decoders
from harness.outputs import lit_box
from harness.panel import Line
from harness.processes import installed, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send, send_at_once
from harness.windows import WINDOWS, Cursor, find_flag, flag

DECODERS = {"pi": {"v4l2h264dec": "pi"}, "intel": {"vah264dec": "intel"}, "software": {},
            "slow-pi": {"v4l2h264dec": "slow-pi"}}


@pytest.fixture
def console(rig, cast):
    """A cast to a card of that kind."""
    cards = []

    def start(kind, decoder, settings=None, modes=("1280x720p60",), **options):
        cards.append(Card(rig, kind, modes))
        source, _ = cast({"video.sink": "auto", **(settings or {})},
                         env={**cards[0].env, **fake_decoders(**DECODERS[decoder])}, **options)
        return cards[0], source
    yield start
    assert not cards[0].driver.faults


def wait_for_rest(card):
    """Over a still picture, until the commit with which the banner goes. Over a tiled one, it may never be seen."""
    wait_for(lambda: card.flips and card.flips[-1][0] - card.flips[0][0] > 2.9, "the banner to go")


@pytest.mark.parametrize("kind, decoder, fourcc, copies, scaler, reasons", [
    ("vc4", "pi", "YU12", 0, "plane", []),
    ("vc4", "software", "YU12", 1, "plane", ["no hardware decoder"]),
    ("i915", "intel", "NV12", 0, "plane", []),
    ("i915", "software", "NV12", 1, "plane", ["no hardware decoder"]),
    ("i915", "pi", "NV12", 1, "plane", ["the decoder and the display have no kind of DMA buffer"]),
    ("sun4i-drm", "pi", "YU12", 0, "plane", []),
    ("meson", "software", "YU12", 1, "plane", ["no hardware decoder"]),
    ("simple", "pi", "XR24", 2, "processor", ["no plane of the graphics card"]),
    ("simple", "intel", "XR24", 2, "processor", ["no plane of the graphics card"])])
def test_the_cheapest_way_that_the_card_takes(rig, console, kind, decoder, fourcc, copies, scaler, reasons):
    card, source = console(kind, decoder)
    muxer = Muxer("bounded")
    card.play(source.rtp, muxer.timetable(clips.frames(12, (480, 270)), rate=60))
    wait_for(lambda: card.top.is_imported == (not copies), "a banner that needs a copy to go")
    assert (card.top.fourcc, card.top.is_imported, card.top.is_primary) == (fourcc, not copies, kind == "simple")
    assert clips.read_number(card.pixels()[:, :, 1]) == clips.read_number(rig.snapshot()[:, :, 1]) == 11
    rig.wait_for_frames(12)
    path = rig.wait_for_path(copies=copies, scaler=scaler, hardware=decoder != "software")
    assert [each[:len(start)] for each, start in zip(path["passed_over"], reasons, strict=True)] == reasons

    send_at_once(source.rtp, muxer.timetable(clips.frames(3, (240, 480), first=12), start=1))
    wait_for(lambda: clips.read_number(card.pixels()[:, 460:820, 1]) == 14, "an upright picture")
    assert lit_box(card.pixels()) == (460, 0, 360, 720)
    source.trigger("TEARDOWN")
    wait_for(lambda: card.driver.shows_console and not card.driver.framebuffers, "the text console")


def test_a_screen_that_waits_does_not_hold_the_decoder_up(rig, console):
    card, source = console("vc4", "pi")
    timetable = Muxer("bounded").timetable(clips.frames(24, (320, 180)), rate=1000)
    card.play(source.rtp, timetable[:2])
    wait_for_rest(card)
    card.is_stuck = True
    send_at_once(source.rtp, timetable[2:3])
    wait_for(lambda: card.driver.pending, "a commit")
    # That is more than the decoder has buffers.
    send_at_once(source.rtp, timetable[3:])
    assert rig.wait_for_figure("frames_dropped", 20)["frames_shown"] == 3
    card.is_stuck = False
    wait_for(lambda: card.number() == 23, "the newest picture")
    assert [number for _, number in card.flips[-3:]] == [1, 2, 23]


def test_a_card_that_refuses_the_buffers_gets_copies_from_the_same_decoder(rig, console):
    card, source = console("i915", "intel")
    card.driver.refuses_imports = True
    card.play(source.rtp, Muxer("bounded").timetable(clips.frames(4, (320, 180))))
    assert not card.top.is_imported
    rig.wait_for_path(decoder="vah264dec", copies=1, scaler="plane")


def test_a_passing_failure_of_the_card_does_not_cost_the_hardware_decoder(rig, console):
    card, source = console("vc4", "pi")
    timetable = Muxer("bounded").timetable(clips.frames(5, (320, 180), key_every=1))
    card.play(source.rtp, timetable[:1])
    wait_for_rest(card)
    card.driver.refuses_commits = True
    send_at_once(source.rtp, timetable[1:2])
    wait_for(lambda: card.driver.refused, "a refused commit")
    card.driver.refuses_commits = False
    wait_for(lambda: card.number() == 1, "the refused picture, by itself")
    card.play(source.rtp, timetable[2:], first=2)
    assert card.top.is_imported and rig.ctl("status")["problem"] == ""
    # A card that takes no commit cannot be cleared in any other way.
    card.driver.faults[:] = set(card.driver.faults) - {"a framebuffer was removed from the screen"}


@pytest.mark.parametrize("kind, decoder, rotation, copies", [
    ("vc4", "pi", 180, 0), ("vc4", "pi", 90, 1), ("i915", "intel", 90, 0), ("i915", "intel", 270, 0),
    ("i915", "software", 270, 2), ("simple", "software", 90, 3)])
def test_filling_and_turning(rig, console, kind, decoder, rotation, copies):
    width, height = (600, 800) if rotation % 180 else (800, 600)
    card, source = console(kind, decoder, {"video.fit": "fill", "video.rotation": str(rotation)},
                           [f"{width}x{height}p60"])
    send_at_once(source.rtp, Muxer("bounded").timetable(clips.frames(3, (480, 360), within=(640, 360))))
    wait_for(lambda: card.flips and clips.read_number(np.rot90(card.pixels(), rotation // 90)[:, :, 1]) == 2,
             "the picture without its bars")
    assert lit_box(card.pixels()) == (0, 0, width, height)
    assert clips.read_number(np.rot90(rig.snapshot(), rotation // 90)[:, :, 1]) == 2
    rig.wait_for_frames(3)
    rig.wait_for_path(copies=copies)


@pytest.mark.parametrize("kind, decoder, copies", [("vc4", "pi", 0), ("i915", "intel", 1)])
def test_black_bars_and_a_panel_need_pictures_that_can_be_read(rig, console, kind, decoder, copies):
    ours, theirs = pty.openpty()
    rig.cleanups += [lambda: os.close(ours), lambda: os.close(theirs)]
    card, source = console(kind, decoder, {"video.fit": "crop", "panel.output": os.ttyname(theirs),
                                           "panel.size": "80x160"}, ["480x960p60"])
    send_at_once(source.rtp, Muxer("bounded").timetable(clips.frames(3, (180, 360), within=(644, 360))))
    wait_for(lambda: card.flips and clips.read_number(card.pixels()[:, :, 1]) == 2, "the picture without its bars")
    Line(ours).wait_for(lambda picture: clips.read_number(picture[:, :, 1]) == 2, "the picture on the panel")
    rig.wait_for_frames(3)
    assert any("must read the pictures" in each for each in rig.wait_for_path(copies=copies)["passed_over"]) == copies


def test_an_overloaded_decoder_takes_in_only_a_few_frames(rig, console):
    """It would take all of them at once, and show the last three seconds late."""
    card, source = console("vc4", "slow-pi")
    send_at_once(source.rtp, Muxer("bounded").timetable(clips.frames(121, (320, 180), key_every=120), rate=60))
    wait_for(lambda: card.number() == 120, "the last picture")
    assert rig.wait_for_frames(121)["frames_dropped"] > 100 and rig.ctl("status")["video_path"]["hardware"]


@pytest.mark.full
def test_pictures_that_are_dropped_for_loss_do_not_cost_the_hardware_decoder(rig, console):
    """One packet in a hundred is lost, and the source sends an IDR only every two seconds."""
    card, source = console("vc4", "pi")
    timetable = Muxer("bounded").timetable(clips.frames(361, (320, 180), 60, key_every=120, kilobits=500), rate=60)
    chance = random.Random(4)
    for _, number, datagrams in timetable:
        datagrams[:] = [each for each in datagrams if number % 120 == 0 or chance.random() > 0.01]
        # So that one gap is longer than a stall, whatever the dice say.
        if number == 130:
            del datagrams[:1]
    send(source.rtp, timetable)
    wait_for(lambda: card.number() == 360, "the last picture")
    numbers = sorted({number for _, number in card.flips if number is not None})
    assert max(np.diff(numbers)) > 50 and rig.statistics()["packets_lost"] > 0
    assert rig.ctl("status")["problem"] == "" and rig.wait_for_path(copies=0)["decoder"] == "v4l2h264dec"


@pytest.mark.parametrize("kind", ["vc4", "i915"])
def test_a_cast_to_a_television_in_standby_has_sound(rig, recording, kind):
    card = Card(rig, kind, ["640x360p60"])
    rig.start_bus()
    sink = rig.start_sink("--bus=session", env=card.env, settings={
        "video.sink": "auto", "screen.idle": "hide", "audio.sink": recording.sink + " sync=true", "log.level": "debug"})
    sink.wait_for_log("is ready")
    card.plug(False)
    # The text console lights it meanwhile.
    card.driver.sends_hdmi = False
    live = group.broadcast(group.connect_source(rig))
    group.play_until(live, lambda: card.flips and "sound: playing" in sink.log, "a cast to no screen")
    flips, openings = len(card.flips), sink.log.count("sound: playing")
    assert not card.driver.sends_hdmi
    card.plug(True)
    group.play_until(live, lambda: card.driver.sends_hdmi and len(card.flips) > flips, "HDMI")
    group.play_until(live, lambda: sink.log.count("sound: playing") == openings + 1, "the sound to be opened again")
    group.play_until(live, lambda: clips.strongest_tone(recording.samples()[-12000:]) == 500, "the tone")
    assert card.driver.mode_sets == 1 and not card.driver.faults


@pytest.mark.parametrize("kind, decoder, rotation, places", [
    ("vc4", "pi", 0, [(200, 100, 240, 124), (0, 400, 30, 424)]),
    ("i915", "intel", 180, [(1040, 596, 1080, 620), (1250, 296, 1280, 320)]),
    ("simple", "pi", 0, [(200, 100, 240, 124), (0, 400, 30, 424)])])
def test_windows_pointer_with_a_hardware_decoder(rig, console, kind, decoder, rotation, places):
    card, source = console(kind, decoder, {"video.rotation": str(rotation)}, dialect=WINDOWS)
    send_at_once(source.rtp, Muxer("bounded").timetable(clips.grey((640, 360), 1)))
    wait_for_rest(card)
    rig.wait_for_frames(1)
    wait_for(lambda: card.flips and card.pixels()[360, 640].min() > 100, "the picture")
    flips, cursor = len(card.flips), Cursor(rig, source)
    for datagrams, place in zip([cursor.shape(1, 100, 50, flag()), [cursor.position(-5, 200)],
                                 cursor.shape(2, 0, 0, b"")], [*places, 0]):
        cursor.send(*datagrams)
        wait_for(lambda: find_flag(card.pixels()) == pytest.approx(place, abs=2),
                 lambda: f"the pointer at {place}, not {find_flag(card.pixels())}", interval=0.1)
    assert (len(card.flips) == flips) == (kind != "simple")


def test_a_plane_that_scales_comes_before_a_cursor_plane_that_excludes_it(rig, console):
    card, source = console("amdgpu", "software", dialect=WINDOWS)
    muxer = Muxer("bounded")
    send_at_once(source.rtp, muxer.timetable(clips.grey((1280, 720), 1)))
    rig.wait_for_frames(1)
    Cursor(rig, source).send(*Cursor(rig, source).shape(1, 100, 50, flag()))
    wait_for(lambda: card.driver.pointer, "the cursor plane")
    send_at_once(source.rtp, muxer.timetable(clips.grey((640, 360), 1), start=1))
    wait_for(lambda: card.top.size == (640, 360) and
             find_flag(card.pixels()) == pytest.approx((200, 100, 240, 124), abs=2),
             "the pointer in a picture that the plane scales", interval=0.1)


@pytest.mark.parametrize("modes, chosen", [
    (["1920x1080p50", "1920x1080i60", "1920x1080p59.94", "1920x1080p60", "1920x1080p24"], "1920x1080p60"),
    (["3840x2160p30", "1920x1080p120", "1920x1080p59.94", "1920x1080p50"], "1920x1080p59.94"),
    (["1920x1080p144", "1920x1080p120", "1920x1080p60"], "1920x1080p120"),
    (["3440x1440p60", "2560x1440p60", "2560x1080p60", "1920x1080p60"], "2560x1080p60"),
    (["2560x1600p60", "1920x1080p60", "1920x1200p60", "1680x1050p60"], "1920x1200p60"),
    (["2560x1080p60", "1920x1080p60"], "2560x1080p60"),
    (["1024x600p43", "800x600p60"], "1024x600p43")])
def test_the_idle_screen_is_on_the_primary_plane_at_a_rate_that_suits_sources(rig, modes, chosen):
    card = Card(rig, "vc4", modes)
    rig.start_bus()
    rig.start_sink("--bus=session", settings={"video.sink": "auto"}, env=card.env)
    wait_for(lambda: card.flips, "the idle screen")
    assert (card.mode, card.top.is_primary, card.top.fourcc) == (chosen, True, "XR24")
    assert card.pixels().max() > 200


@pytest.mark.full
@pytest.mark.parametrize("with_daemon", [True, False])
def test_the_doctor_names_the_path_and_plays_its_clip(rig, with_daemon):
    card = Card(rig)
    env = {**card.env, **fake_decoders(v4l2h264dec="pi")}
    if with_daemon:
        rig.start_bus()
        rig.start_sink("--bus=session", settings={"video.sink": "auto"}, env=env).wait_for_log("is ready")
    findings = rig.doctor("--bench", env=None if with_daemon else env)
    decoder = f"v4l2h264dec in hardware ({speeds.FAST} pictures/s at 1080p)"
    path = decoder + ", 0 copies, scaled by a plane of the graphics card"
    assert findings["video"] == ("ok", decoder, "")
    shown = 0
    for check, sent in [("1080p30", 90), ("1080p60", 180)]:
        figures = re.fullmatch(rf"(\d+) of {sent} pictures shown, delay (\S+) ms \(95th percentile (\S+)\), "
                               rf"(\d+)% of a core; {re.escape(path)}", findings[check][1])
        assert 0 < float(figures[2]) <= float(figures[3]) and int(figures[4]) > 0
        shown += int(figures[1])
    assert 0 < shown <= len(card.flips)


def test_a_benchmark_gives_way_to_a_cast(rig):
    card = Card(rig)
    rig.start_bus()
    rig.start_sink("--bus=session", settings={"video.sink": "auto"}, env=card.env).wait_for_log("is ready")
    call = ["dbus-send", "--print-reply", "--dest=org.mirasink", "/org/mirasink", "org.mirasink.Sink1.Benchmark"]
    assert "from 1 to 120" in rig.run(*call, "uint32:0", check=False).stderr
    source = Source()
    rig.cleanups.append(source.close)
    benchmark = rig.start(*call, "uint32:1")
    wait_for(lambda: card.flips and card.top.fourcc == "YU12", "the clip")
    rig.start(installed("mirasinkctl"), "connect", "127.0.0.1")
    source.negotiate()
    assert benchmark.wait() == 1 and "the screen is needed" in benchmark.log
    card.play(source.rtp, Muxer("bounded").timetable(clips.frames(3)))
    assert "the screen is needed" in rig.run(*call, "uint32:30", check=False).stderr
