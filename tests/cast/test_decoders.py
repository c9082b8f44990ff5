"""Which decoder is chosen, what it is given, and what is offered for its speed. The hardware is stand-ins."""
import random
import re
import shutil

import pytest

from harness import clips, h264, speeds
from harness.hardware import fake_decoders
from harness.processes import installed, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send_in_step

INTEL = ["qsvh264dec", "msdkh264dec", "vah264dec"]
# Bits of the CEA table in wfd_video_formats.
VGA, HD_30, FULL_HD_30, FULL_HD_60 = (1 << bit for bit in (0, 5, 7, 8))


def keeping_input_in(path):
    return {**fake_decoders(vah264dec="works"), "FAKE_INPUT": str(path), "MIRASINK_PLAYER_FILES": str(path)}


@pytest.mark.parametrize("profile, level, colours", [
    ("high", 31, ""), ("constrained-high", 31, ""), ("progressive-high", 31, ""),
    ("constrained-high", 52, ":fullrange=on:colorprim=bt470bg:transfer=smpte170m:colormatrix=bt470bg")])
def test_a_phones_stream_stays_on_the_pis_decoder(rig, cast, pictures, profile, level, colours):
    source, sink = cast({"video.sink": pictures.sink}, env=fake_decoders(v4l2h264dec="pi"))
    frames = h264.as_profile(clips.frames(8, profile="high", x264="slices=1" + colours), profile,
                             level_idc=format(level, "08b"))
    assert pictures.play(source.rtp, Muxer("bounded").timetable(frames)) == list(range(8))
    rig.wait_for_frames(8)
    status = rig.ctl("status")
    assert (status["session"]["decoder"], status["problem"]) == ("v4l2h264dec", "")


def test_va_comes_before_intels_other_decoders(rig, cast, pictures):
    env = fake_decoders(**dict.fromkeys(INTEL, "works"))
    source, sink = cast({"video.sink": pictures.sink}, env=env)
    pictures.play(source.rtp, Muxer("bounded").timetable(clips.frames(3)))
    rig.wait_for_frames(3)
    assert rig.ctl("status")["session"]["decoder"] == "vah264dec"
    assert rig.doctor(env=env)["decoder"][1] == "vah264dec, then qsvh264dec, then msdkh264dec, then avdec_h264"


def test_other_hardware_comes_before_software_and_each_cast_starts_afresh(rig):
    rig.start_bus()
    sink = rig.start_sink("--bus=session", env=fake_decoders(vah264dec="fails-later", qsvh264dec="fails-to-start",
                                                             msdkh264dec="works"))
    sink.wait_for_log("is ready")
    for casts in (1, 2):
        source = rig.start(installed("mirasink-source"), "--mode", "640x360p30")
        source.wait_for_log("waiting")
        rig.ctl("connect", "127.0.0.1")
        sink.wait_for_log("going on with msdkh264dec", casts)
        path = rig.wait_for_path(decoder="msdkh264dec", hardware=True)
        assert path["passed_over"][0].startswith("a faster decoder has failed in this cast")
        assert sink.log.count("vah264dec failed") == casts
        rig.ctl("disconnect")
        assert source.wait() == 0


def access_units(path):
    return re.split(b"(?=\0\0\0\1\x09)", path.read_bytes())[1:]


def vary(chance):
    """A stream without reordering, whose SPS has or lacks each of its optional parts by chance."""
    options = ["ref=4", "sar=7/5", "overscan=show", "videoformat=pal", "colormatrix=bt709", "chromaloc=2",
               "nal-hrd=vbr", "pic-struct=1", "sps-id=9", "crop-rect=2,0,2,4", "cabac=0", "cqm=jvt",
               # It then counts pictures as if it might reorder them.
               "bframes=1:b-bias=-90:rc-lookahead=2"]
    size = (chance.randrange(160, 400, 2), chance.randrange(96, 240, 2))
    frames = clips.frames(6, size, key_every=4, profile=chance.choice(["main", "high"]),
                          x264=":".join(["slices=1", *chance.sample(options, chance.randrange(len(options)))]))
    cut = chance.choice(["vui_parameters_present_flag", "bitstream_restriction_flag"])
    changes = {}
    if chance.random() < 0.5:
        # x264 has scaling lists only in its PPS. These say "the default", or repeat one value.
        changes["seq_scaling_matrix_present_flag"] = "1" + "".join(
            chance.choice(["0", "1" + h264.ue(16), "1" + h264.ue(15) + "1" * (size - 1)])
            for size in [16] * 6 + [64] * 2)
    return h264.with_sps(frames, (cut, "0"), **changes)


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.full) for seed in (2, 3, 4))])
def test_a_rewritten_sps_holds_nothing_back_and_gives_the_same_pictures(rig, cast, pictures, seed):
    given = rig.folder / "given.h264"
    source, sink = cast({"video.sink": pictures.sink},
                        env=keeping_input_in(given))
    chance = random.Random(seed)
    streams = [vary(chance) for _ in range(6)]
    sent = sum(streams, [])
    pictures.play(source.rtp, Muxer("bounded").timetable(sent, rate=100))
    units = access_units(given)
    assert len(units) == len(sent)

    for index, stream in enumerate(streams):
        rewritten = units[6 * index:6 * index + 6]
        assert clips.decode(rewritten) == clips.decode(stream) and len(clips.decode(stream)) == 6
        before, after = h264.trace_sps(stream[0]), h264.trace_sps(rewritten[0])
        values = {name: value for name, _, value in after}
        # The player itself cuts off the left.
        kept = [(field[0], "1", 0) if field[0] == "frame_crop_left_offset" else field for field in before[:-1]]
        assert after[:len(kept)] == kept
        assert values["max_num_reorder_frames"] == 0
        assert values["max_dec_frame_buffering"] == values["max_num_ref_frames"] + 1


@pytest.mark.parametrize("size, references, level, expected", [
    ((1920, 1080), 3, 40, 40), ((1920, 1080), 4, 42, 50), ((1280, 720), 5, 31, 40), ((848, 480), 5, 30, 31)])
def test_a_rewritten_sps_has_a_level_that_allows_its_buffer(rig, cast, pictures, size, references, level, expected):
    """By Table A-1, levels 4 to 4.2 hold four pictures of 1080p, 3.1 and 3.2 five of 720p, and 3 five of 848x480."""
    given = rig.folder / "given.h264"
    source, sink = cast({"video.sink": pictures.sink},
                        env=keeping_input_in(given))
    frames = clips.frames(2, size, x264=f"ref={references}:level={level}")
    pictures.play(source.rtp, Muxer("bounded").timetable(frames))
    before, after = ({name: value for name, _, value in h264.trace_sps(units[0])}
                     for units in (frames, access_units(given)))
    assert (before["level_idc"], before["max_num_ref_frames"]) == (level, references)
    assert (after["level_idc"], after["max_dec_frame_buffering"]) == (expected, references + 1)


@pytest.mark.parametrize("is_announced", [True, False])
def test_a_stream_that_reorders_plays_in_order(rig, cast, pictures, is_announced):
    given = rig.folder / "given.h264"
    given.touch()
    source, sink = cast({"video.sink": pictures.sink},
                        env=keeping_input_in(given))
    frames = clips.frames(39, key_every=13, profile="high", x264="bframes=2:b-adapt=0:b-pyramid=none")
    timetable = Muxer("bounded").timetable(frames if is_announced else h264.without_vui(frames), rate=100)

    def play(part, is_done):
        send_in_step(source.rtp, [(0, number, datagrams) for _, number, datagrams in part], is_done)
    play(timetable[:13], lambda index: len(access_units(given)) > index)
    if not is_announced:
        wait_for(source.poll, "a request for an IDR")
    play(timetable[13:26], lambda index: len(access_units(given)) > 13 + index)
    # By the last group, the decoder knows that it must hold one picture.
    pictures.wait_for(24)
    play(timetable[26:], lambda index: 25 + index in pictures.numbers())
    numbers = pictures.numbers()
    assert numbers == sorted(set(numbers)) and numbers[-13:] == list(range(25, 38))


@pytest.fixture
def offer(rig):
    """The CEA modes that a sink offers once it knows its decoder's speed, and that speed."""
    def ask(env=None, **settings):
        rig.start_bus()
        sink = rig.start_sink("--bus=session", settings=settings, env=env)
        sink.wait_for_log("is ready")
        speed = wait_for(lambda: rig.ctl("status")["video_path"]["speed"], "the decoder's speed", interval=0.1)
        source = Source()
        rig.start(installed("mirasinkctl"), "connect", "127.0.0.1")
        source.greet()
        modes = int(source.ask()["wfd_video_formats"].split()[4], 16)
        source.close()
        sink.stop()
        return modes, speed, sink.log
    return ask


def test_a_machine_that_has_run_before_times_nothing(offer):
    """The other tests count on this."""
    modes, speed, log = offer()
    assert speed == speeds.FAST and modes & FULL_HD_60 and "pictures a second" not in log


def test_timing_can_be_switched_off(rig, dial):
    speeds.remember(rig.speed_cache, vah264dec=10)
    source, _ = dial({"video.measure-speed": "false"}, fake_decoders(vah264dec="slow"))
    source.greet()
    assert int(source.ask()["wfd_video_formats"].split()[4], 16) & FULL_HD_60


def test_a_slow_decoder_is_timed_once_and_limits_the_offer(rig, offer):
    cache = rig.speed_cache
    shutil.rmtree(cache.parent)
    slow = fake_decoders(vah264dec="slow")
    modes, speed, log = offer(slow)
    assert speed <= 13 and f"vah264dec decodes {speed} pictures a second" in log
    assert modes & (VGA | HD_30 | FULL_HD_30) == VGA

    assert offer(fake_decoders(vah264dec="works"))[:2] == (modes, speed)
    assert offer(slow, **{"video.max-mode": "1080p60"})[0] & FULL_HD_60

    remembered = cache.read_text()
    for faster, expected in [(79, FULL_HD_30), (80, FULL_HD_30 | FULL_HD_60)]:
        cache.write_text(remembered.replace(f"vah264dec={speed}", f"vah264dec={faster}"))
        assert offer(slow)[0] & (FULL_HD_30 | FULL_HD_60) == expected
    cache.write_text(cache.read_text().replace("machine=", "machine=another"))
    assert offer(slow)[1] <= 13


def test_slow_software_needs_more_room_than_hardware(rig, offer):
    for speed, expected in [(59, 0), (60, FULL_HD_30), (80, FULL_HD_30 | FULL_HD_60)]:
        speeds.remember(rig.speed_cache, avdec_h264=speed)
        assert offer()[0] & (FULL_HD_30 | FULL_HD_60) == expected


@pytest.mark.parametrize("behaviour, expected", [("small", HD_30), ("fails-to-start", HD_30 | FULL_HD_30)])
def test_a_decoder_that_cannot_be_timed_is_trusted_with_1080p30_at_most(rig, dial, behaviour, expected):
    rig.speed_cache.unlink()
    source, sink = dial(env=fake_decoders(vah264dec=behaviour))
    source.greet()
    assert int(source.ask()["wfd_video_formats"].split()[4], 16) & (HD_30 | FULL_HD_30 | FULL_HD_60) == expected
    sink.wait_for_log("vah264dec could not be timed")
