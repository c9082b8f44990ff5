"""What a stream declares, or leaves out, does not decide how much memory the sink takes."""
import resource

import pytest

from harness import clips, h264, h265, usage
from harness.h264 import ue
from harness.transport import Muxer, send, send_at_once, send_together

CAP_MIB = 700
# Without a refusal, each of these would keep a decoder busy for far longer.
CAP_SECONDS = 10
AGREED_4K = {**h265.DIALECT, "m4": [
    "wfd2_video_formats: 00 01 02 0040 000000020000 000000000000 000000000000 00 0000 0000 00 00",
    "wfd2_audio_codecs: LPCM 00000002 00"]}


@pytest.fixture
def capped(rig, cast):
    def start(settings=None, **options):
        source, sink = cast(settings, env={"ASAN_OPTIONS": f"hard_rss_limit_mb={CAP_MIB}:quarantine_size_mb=16"},
                            **options)
        for pid in usage.family(sink):
            seconds = CAP_SECONDS + int(usage.processor_seconds([pid]))
            resource.prlimit(pid, resource.RLIMIT_CPU, (seconds, seconds))
            if not rig.sanitizer:
                resource.prlimit(pid, resource.RLIMIT_DATA, (CAP_MIB << 20,) * 2)
        return source, sink
    return start


def declare_h264(size, references, **changes):
    return h264.without_vui(clips.frames(4, (320, 192), profile="high"), pic_width_in_mbs_minus1=ue(size[0] // 16 - 1),
                            pic_height_in_map_units_minus1=ue(size[1] // 16 - 1), max_num_ref_frames=ue(references),
                            **changes)


def declare_h265(size, references):
    return h265.with_sps(clips.as_h265(clips.frames(4, (320, 192))), pic_width_in_luma_samples=ue(size[0]),
                         pic_height_in_luma_samples=ue(size[1]),
                         **{"sps_max_dec_pic_buffering_minus1[0]": ue(references)})


def after_the_slices(units):
    first = clips.frames(1, (320, 192), profile="high")[0]
    return [first + b"\0\0\1" + h264.SPS.search(units[0])[0], *units[1:]]


TOO_LARGE = {
    "huge": (False, "8192x8192 with 17", lambda: declare_h264((8192, 8192), 16)),
    "huge with one reference": (False, "8192x4320 with 2", lambda: declare_h264((8192, 4320), 1)),
    "thin": (False, "32768x16 with 2", lambda: declare_h264((32768, 16), 1)),
    "4K with every reference": (False, "3840x2160 with 17", lambda: declare_h264((3840, 2160), 16)),
    "deep": (False, "3840x2160 with 5", lambda: declare_h264((3840, 2160), 4, bit_depth_luma_minus8=ue(2),
                                                             bit_depth_chroma_minus8=ue(2))),
    "after the slices": (False, "8192x8192 with 17", lambda: after_the_slices(declare_h264((8192, 8192), 16))),
    "H.265": (True, "8192x8192 with 6", lambda: declare_h265((8192, 8192), 5)),
    "H.265 with every reference": (True, "3840x2160 with 16", lambda: declare_h265((3840, 2160), 15)),
}


@pytest.mark.parametrize("case, in_mid_cast", [*((case, False) for case in TOO_LARGE), ("huge", True), ("H.265", True)])
def test_pictures_beyond_the_agreed_mode_are_refused_by_name(rig, capped, case, in_mid_cast):
    is_h265, named, make = TOO_LARGE[case]
    source, sink = capped(h265.OFFERED, dialect=h265.DIALECT) if is_h265 else capped()
    muxer = Muxer("bounded", video_type=h265.STREAM_TYPE if is_h265 else 0x1B)
    if in_mid_cast:
        frames = clips.frames(3, (320, 192))
        send_at_once(source.rtp, muxer.timetable(clips.as_h265(frames) if is_h265 else frames))
        rig.wait_for_frames(3)
    before = usage.mebibytes(usage.family(sink), "VmHWM")
    send_at_once(source.rtp, muxer.timetable(make(), start=0.1))
    teardown = source.expect("TEARDOWN")
    assert usage.mebibytes(usage.family(sink), "VmHWM") < before + 40
    source.reply(teardown)
    assert sink.wait() == 1 and f"stream: its pictures, of {named} kept in memory, are far beyond" in sink.log


@pytest.mark.parametrize("size, references, dialect", [
    ((1920, 1080), 16, None), ((1088, 2400), 4, None), ((3840, 2160), 5, None), ((3840, 2160), 16, AGREED_4K)],
    ids=["1080p", "upright", "4K", "4K as agreed"])
def test_what_real_sources_send_is_played_whatever_was_agreed(rig, capped, size, references, dialect):
    source, _ = capped(dialect and {**h265.OFFERED, "video.max-mode": "3840x2160p30"}, dialect=dialect)
    frames = h264.without_vui(clips.grey(size, 1), max_num_ref_frames=ue(references))
    send_at_once(source.rtp, Muxer("bounded").timetable(frames))
    figures = rig.wait_for_frames(1)
    assert (figures["width"], figures["height"]) == size


@pytest.mark.full
def test_memory_stays_bounded_while_the_first_idr_stays_away(rig, capped, pictures):
    source, sink = capped({"video.sink": pictures.sink})
    muxer = Muxer("marked")
    frame = clips.frames(2)[1].ljust(60_000, b"U")
    send(source.rtp, muxer.timetable([frame] * 40))
    before, sent = usage.mebibytes(usage.family(sink), "VmHWM"), rig.statistics()["packets"]
    datagrams = muxer.video(frame, 2)
    for number in range(2000):
        send_together(source.rtp, [each[:2] + ((muxer.sequence + index) % 65536).to_bytes(2, "big") + each[4:]
                                   for index, each in enumerate(datagrams, (number - 1) * len(datagrams))])
        usage.wait_until_read(source.rtp_port)
    muxer.sequence += 1999 * len(datagrams)
    assert rig.wait_for_figure("packets", sent + 2000 * len(datagrams))["frames_shown"] == 0
    assert usage.mebibytes(usage.family(sink), "VmHWM") < before + 60

    send(source.rtp, muxer.timetable(clips.frames(5, first=100, key_every=1), start=3))
    pictures.wait_for(104)
    assert rig.statistics()["player_restarts"] == 0
