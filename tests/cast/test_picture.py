"""Every picture, from sources that pack them in every way."""
import random
import re
import socket

import pytest

from harness import clips
from harness.processes import wait_for
from harness.transport import Muxer, send

COUNT = 30
ALL = list(range(COUNT))


def timetable(packing="open", audio=None, **options):
    sound = clips.encode_sound(audio, clips.tone(COUNT / 30 - 0.05))
    return Muxer(packing, audio, **options).timetable(clips.frames(COUNT), sound=sound)


@pytest.mark.parametrize("audio", ["aac", "lpcm", None])
@pytest.mark.parametrize("packing, rule", [("open", "stuffing"), ("bounded", "length"),
                                           ("marked", "marker")])
def test_every_picture_appears(rig, cast, pictures, recording, packing, rule, audio):
    source, sink = cast({"video.sink": pictures.sink, "audio.sink": recording.sink})
    assert pictures.play(source.rtp, timetable(packing, audio)) == ALL
    figures = rig.wait_for_figure("frames_shown", COUNT)
    assert figures[f"frames_by_{rule}"] >= COUNT - 4
    assert figures["frames_damaged"] == figures["frame_rules_off"] == 0
    if audio:
        recording.wait_for_tone(1000)


@pytest.mark.parametrize("packing, rules_off", [("mid-stuffing", 1), ("split", 2), ("mid-marker", 1),
                                                ("unstuffed", 0)])
def test_misleading_source_turns_rules_off(rig, cast, pictures, packing, rules_off):
    source, sink = cast({"video.sink": pictures.sink})
    # Until the sink has seen three frames with no hint that it trusts, it expects one.
    assert pictures.play(source.rtp, timetable(packing), held=4) == ALL
    assert rig.wait_for_figure("frames_shown", COUNT)["frame_rules_off"] == rules_off


@pytest.mark.parametrize("packing", ["open", "bounded"])
def test_frame_whose_tail_comes_late_is_shown_whole(rig, cast, pictures, packing):
    """As GNOME Network Displays sends on a slow machine: each tail comes with the next frame."""
    source, sink = cast({"video.sink": pictures.sink})
    table, tail = [], []
    for seconds, number, datagrams in Muxer(packing).timetable(clips.frames(6, key_every=1), rate=2.5):
        assert len(datagrams) > 1
        table.append((seconds, number - 1 if tail else None, tail + datagrams[:-1]))
        tail = datagrams[-1:]
    assert pictures.play(source.rtp, table + [(2.4, 5, tail)]) == list(range(6))
    assert rig.wait_for_figure("frames_shown", 6)["frames_damaged"] == 0


@pytest.mark.parametrize("mode", ["low", "normal", "high"])
def test_sequence_and_clock_wrap(rig, cast, pictures, mode):
    source, sink = cast({"video.sink": pictures.sink, "latency.mode": mode})
    assert pictures.play(source.rtp, timetable(audio="aac", sequence=65500, clock=2 ** 33 - 45000)) == ALL
    figures = rig.wait_for_figure("frames_shown", COUNT)
    assert figures["packets_lost"] == figures["clock_jumps"] == 0


def test_restarted_stream_with_another_clock_and_size(rig, cast, pictures):
    source, sink = cast({"video.sink": pictures.sink, "latency.mode": "normal"})
    pictures.play(source.rtp, timetable())
    later = clips.frames(COUNT, (1280, 720), first=COUNT, profile="high")
    restarted = Muxer(sequence=30000, clock=90000 * 3600)
    assert pictures.play(source.rtp, restarted.timetable(later)) == list(range(2 * COUNT))
    figures = rig.wait_for_figure("frames_shown", 2 * COUNT)
    assert (figures["clock_jumps"], figures["width"], figures["height"]) == (1, 1280, 720)


def test_reordering_and_duplicates_cost_nothing(rig, cast, pictures):
    source, sink = cast({"video.sink": pictures.sink})
    shuffle = random.Random(1)
    table = timetable()
    for index, (seconds, number, datagrams) in enumerate(table):
        shuffle.shuffle(datagrams) if index else datagrams.insert(0, datagrams.pop(1))
        datagrams.append(datagrams[0])
    assert pictures.play(source.rtp, table) == ALL
    figures = rig.wait_for_figure("frames_shown", COUNT)
    assert figures["packets_reordered"] >= COUNT / 2
    assert (figures["packets_lost"], figures["packets_discarded"]) == (0, COUNT)


def test_loss_asks_for_a_key_frame_until_one_comes(rig, cast, pictures):
    source, sink = cast({"video.sink": pictures.sink})
    muxer = Muxer()
    table = muxer.timetable(clips.frames(COUNT))
    pictures.play(source.rtp, table[:10])
    before = source.poll()
    for seconds, number, datagrams in table[10:]:
        del datagrams[0]
    send(source.rtp, table[10:], speed=1000)
    wait_for(lambda: source.poll() >= before + 2, "a request, and its repetition")

    healed = muxer.timetable(clips.frames(COUNT, first=100), start=2)
    send(source.rtp, healed[:1])
    pictures.wait_for(100)
    assert pictures.play(source.rtp, healed[1:])[-COUNT:] == [100 + number for number in ALL]
    asked = source.poll()
    assert source.poll(wait=1.5) == asked < before + 6
    assert rig.statistics()["packets_lost"] == COUNT - 10


def test_bad_and_foreign_packets_are_counted_and_dropped(rig, cast, pictures):
    source, sink = cast({"video.sink": pictures.sink})
    table = timetable()
    good = table[5][2]
    good[-1] += b"\x00" * 188 + b"\x47\x9f\xff\x10" + bytes(184)
    good += [b"", b"\x80", b"\x40" + good[0][1:], good[0][:-1], good[0][:12] + bytes(188 * 30)]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
        stranger.bind(("127.0.0.2", 0))
        for datagram in Muxer().video(clips.frames(1, first=999)[0], 0)[:3]:
            stranger.sendto(datagram, ("127.0.0.1", source.rtp_port))
    assert pictures.play(source.rtp, table) == ALL
    figures = rig.wait_for_figure("frames_shown", COUNT)
    assert [figures[name] for name in ("packets_bad", "ts_packets_bad", "packets_foreign")] == [5, 2, 3]


@pytest.mark.parametrize("audio", ["aac", "ac3", "lpcm"])
def test_damaged_stream_is_survived(rig, cast, pictures, audio):
    source, sink = cast({"video.sink": pictures.sink})
    chance = random.Random(2)
    muxer = Muxer(audio=audio)
    table = muxer.timetable(clips.frames(COUNT), sound=clips.encode_sound(audio, clips.tone(1)))
    for seconds, number, datagrams in table:
        for index, datagram in enumerate(map(bytearray, datagrams)):
            for _ in range(8):
                datagram[chance.randrange(12, len(datagram))] = chance.randrange(256)
            datagrams[index] = datagram
    send(source.rtp, table)
    send(source.rtp, muxer.timetable(clips.frames(COUNT, first=100, key_every=1), start=1.1))
    pictures.wait_for(100 + COUNT - 1)
    assert rig.statistics()["player_restarts"] == 0


def test_hdcp_is_reported(cast):
    source, sink = cast()
    send(source.rtp, Muxer(hdcp=True).timetable([random.Random(3).randbytes(3000)] * 3))
    source.reply(source.expect("TEARDOWN"))
    assert sink.wait() == 1
    assert re.search("error: stream: it is encrypted with HDCP", sink.log)


def send_with_ffmpeg(rig, port, video, sound):
    rig.run(*clips.FFMPEG, "-re", "-r", "30", "-i", video, "-re", "-f", "lavfi", "-i",
            "sine=1000:r=48000:d=2", "-c:v", "copy", "-bsf:v", "setts=ts=N/30/TB", "-c:a", sound,
            "-ac", "2", "-f", "rtp_mpegts", f"rtp://127.0.0.1:{port}")


def send_with_gstreamer(rig, port, video, sound):
    rig.run("gst-launch-1.0", *f"""
        mpegtsmux name=mux alignment=7 ! rtpmp2tpay ! udpsink host=127.0.0.1 port={port}
        filesrc location={video} ! h264parse ! openh264dec ! x264enc tune=zerolatency key-int-max=1 ! queue ! mux.
        audiotestsrc freq=1000 num-buffers=90 ! audio/x-raw,rate=48000,channels=2 ! audioconvert
        ! avenc_{sound} ! {sound}parse ! queue ! mux.""".split())


@pytest.mark.parametrize("sound", ["aac", "ac3"])
@pytest.mark.parametrize("sender", [send_with_ffmpeg, send_with_gstreamer])
def test_other_muxers(rig, cast, pictures, recording, sender, sound):
    video = rig.folder / "clip.h264"
    video.write_bytes(b"".join(clips.frames(COUNT, key_every=1)))
    source, sink = cast({"video.sink": pictures.sink, "audio.sink": recording.sink})
    sender(rig, source.rtp_port, video, sound)
    pictures.account_for(rig, COUNT)
    wait_for(lambda: clips.strongest_tone(recording.samples()[12000:36000]) == 1000, "the tone")
    assert rig.statistics()["ts_packets_bad"] == 0
