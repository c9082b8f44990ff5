"""What real sources and screens send that a tidy one would not."""
import itertools
import json
import os
import random
import signal
import socket
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness import banner, clips, h264, speeds, uibc
from harness.outputs import XScreen
from harness.processes import wait_for
from harness.rtsp import PLAIN, Source
from harness.transport import AUDIO_PID, AUDIO_TYPES, VIDEO_PID, Muxer, pes, send, send_at_once, send_together
from harness.windows import WINDOWS

HERE = Path(__file__).parent
UNOFFERED = next(each for each in json.loads((HERE / "dialects.json").read_text()) if each["name"] == "plusone-vesa29")
EDID = bytes.fromhex((HERE / "edid-hdmi-2.1.hex").read_text())
CUSTOM = "microsoft_custom_video_formats"
SMALL = (160, 96)


def unknown_choice(seed):
    chance = random.Random(seed)
    masks = [0, 0, 0]
    table = chance.randrange(3)
    masks[table] = 1 << chance.choice([[2, 4, 9, 14, 17, 31], [29, 30, 31], [12, 20, 31]][table])
    return "wfd_video_formats: 00 00 %02X 01 %08X %08X %08X 00 0000 0000 00 none none" % (
        1 << chance.randrange(8), *masks)


@pytest.mark.parametrize("choice, size", [
    (UNOFFERED["m4"][0], (480, 300)),
    ("wfd_video_formats: 00 00 01 01 00000100 00000000 00000000 00 0000 0000 00 none none", (320, 180)),
    *[(unknown_choice(seed), (160 + 32 * seed, 96)) for seed in range(4)]], ids=lambda value: str(value)[25:57])
def test_a_mode_that_was_not_offered_follows_the_sps(rig, cast, pictures, choice, size):
    channel = uibc.BackChannel(rig)
    source, _ = cast({"video.sink": pictures.sink, "video.max-mode": "720p30"}, dialect={
        **UNOFFERED, "m4": [choice, *UNOFFERED["m4"][1:], uibc.selection(generic="SingleTouch")]})
    assert pictures.play(source.rtp, Muxer("bounded").timetable(clips.frames(3, size))) == [0, 1, 2]
    uibc.wait_for_input(rig, width=size[0], height=size[1])
    rig.ctl("tap", "100%", "100%")
    assert channel.accept().read_until(("down", (0, size[0] - 1, size[1] - 1))) is not None


def with_checksums(edid):
    return b"".join(edid[at:at + 127] + bytes([-sum(edid[at:at + 127]) % 256]) for at in range(0, len(edid), 128))


def varied_edid(seed):
    """The example with more or fewer blocks than it announces, or with a damaged one."""
    chance = random.Random(seed)
    edid = bytearray((EDID + EDID[384:] * 8)[:128 * chance.randint(1, 12)])
    edid[134:135] = [chance.randint(1, 12)] * (len(edid) > 128)
    edid = bytearray(with_checksums(edid))
    edid[-1] ^= len(edid) > 128 and seed % 3 == 0
    return bytes(edid)


@pytest.mark.full
def test_the_edid_is_whole_by_its_own_counts(rig):
    screen, source = XScreen(rig), Source({"m3": ["wfd_display_edid"]})
    rig.cleanups.append(source.close)
    rig.start_bus()
    rig.start_sink("--bus=session", settings={"video.sink": "auto"}, env=screen.env).wait_for_log("is ready")

    def offered(edid):
        screen.set_output_property("EDID", edid)
        rig.connect(source)
        source.greet()
        count, data = source.ask()["wfd_display_edid"].split()
        source.connection.close()
        rig.wait_for_idle()
        assert len(data) == 256 * int(count, 16)
        return bytes.fromhex(data)
    assert offered(EDID) == EDID
    for given in [EDID[:256], *map(varied_edid, range(20))]:
        edid = offered(given)
        blocks = len(edid) // 128
        assert edid == with_checksums(edid) and edid[:126] == given[:126] and edid[256:] == given[256:len(edid)]
        assert (edid[126], edid[134:135]) == ((1, bytes([blocks - 1])) if blocks > 1 else (0, b""))
        assert blocks >= min(len(given) // 128 - 1, 8, given[134] + 1 if len(given) > 128 else 1)


@pytest.mark.parametrize("size, settings, answer, level", [
    ((1024, 600), {}, "0400 0258 003C", "02"), ((1024, 600), {"video.rotation": "90"}, "0258 0400 003C", "02"),
    ((2560, 1080), {}, "0A00 0438 001E", "10"), ((1365, 767), {}, "0554 02FE 003C", "10"),
    ((3440, 1440), {}, "none", "10"), ((1024, 600), {"video.max-mode": "800x600p60"}, "none", "02")])
@pytest.mark.full
def test_windows_is_told_the_screens_own_size(rig, dial, size, settings, answer, level):
    """Its decoder is just fast enough for 1080p60."""
    speeds.remember(rig.speed_cache, avdec_h264=80, avdec_h265=80)
    source, _ = dial({"video.sink": "auto", **settings}, XScreen(rig, size).env,
                     dialect={**WINDOWS, "m3": WINDOWS["m3"] + [CUSTOM]})
    source.greet()
    assert (source.ask()[CUSTOM], source.offer["wfd_video_formats"].split()[3]) == (answer, level)


def test_windows_fills_a_1024x600_panel_pixel_for_pixel(rig, cast):
    screen = XScreen(rig, (1024, 600))
    source, _ = cast({"video.sink": "auto"}, env=screen.env, dialect={
        **WINDOWS, "m3": WINDOWS["m3"] + [CUSTOM], "m4": [CUSTOM + ": 0400 0258 003C", *WINDOWS["m4"]]})
    screen.play(source.rtp, Muxer("bounded").timetable(clips.frames(3, (1024, 600))))
    assert rig.ctl("status")["session"]["video_mode"] == "1024x600p60"
    assert np.abs(banner.beside(screen.pixels.astype(int) - rig.snapshot())).mean() < 3


def with_trailer(muxer, frame, seconds, trailer):
    """The frame, and then that in a PES of its own."""
    datagrams = muxer.video(frame, seconds)
    packets = muxer._packets(VIDEO_PID, pes(0xE0, trailer, None, muxer.packing == "bounded"))
    return datagrams + muxer._datagrams(packets, seconds, lambda last: False)


@pytest.mark.parametrize("packing", ["bounded", "open", "marked"])
@pytest.mark.full
def test_a_unit_without_a_picture_costs_no_delay(rig, cast, pictures, packing):
    source, _ = cast({"video.sink": pictures.sink})
    chance, muxer = random.Random(packing), Muxer(packing)
    trailers = [bytes.fromhex("000000010cffff80")] * 4 + [
        chance.choice([b"", b"\0"]) + b"\0\0\1\x0c" + b"\xff" * chance.choice([0, 165, 166, 167, 700, 3000]) + b"\x80"
        for _ in range(15)] + [b"\0\0\1\x0a"]
    timetable = [(number / 60, number, with_trailer(muxer, frame, number / 60, trailer))
                 for (number, frame), trailer in zip(enumerate(clips.frames(20, SMALL)), trailers)]
    assert pictures.play(source.rtp, timetable) == list(range(20))
    figures = rig.wait_for_frames(20)
    assert (figures["frame_rules_off"], figures["frames_damaged"]) == (0, 0) and figures["frames_by_idle"] <= 2


@pytest.mark.parametrize("video_sink, seed", [("auto", 0), ("auto", 1), ("ximagesink", 2)])
@pytest.mark.full
def test_an_sps_may_crop_on_every_side(rig, cast, video_sink, seed):
    chance, screen = random.Random(seed), XScreen(rig, (320, 180))
    source, _ = cast({"video.sink": video_sink}, env=screen.env)
    muxer = Muxer("bounded")
    for step, (left, top) in enumerate([(2 * chance.randint(1, 24), 2 * chance.randint(1, 14)), (0, 6), (0, 0)]):
        units = h264.cropped(clips.frames(2, (368, 212), first=2 * step), left, top, (320, 180))
        expected = np.frombuffer(subprocess.run(
            clips.FFMPEG + ["-flags", "unaligned", "-f", "h264", "-i", "-", "-pix_fmt", "gray", "-f", "rawvideo", "-"],
            input=b"".join(units), stdout=subprocess.PIPE, check=True).stdout, np.uint8).reshape(2, 180, 320)[1]
        send(source.rtp, muxer.timetable(units, rate=10, start=step))
        wait_for(lambda: np.abs(screen.pixels @ [0.299, 0.587, 0.114] - expected).mean() < 3, f"{left}, {top}")
        assert rig.snapshot().shape == (180, 320, 3)


def as_resent(datagram, number, ssrc):
    """RFC 4588, section 4."""
    return struct.pack(">BBH", 0x80, 97 | datagram[1] & 0x80, number) + datagram[4:8] + struct.pack(
        ">I", ssrc) + datagram[2:4] + datagram[12:]


@pytest.mark.parametrize("ssrc", [0xDEADBEEF, 7], ids=["same", "other"])
@pytest.mark.full
def test_packets_are_resent_under_another_payload_type(rig, cast, pictures, ssrc):
    source, _ = cast({"video.sink": pictures.sink})
    timetable = Muxer("bounded", sequence=65500).timetable(clips.frames(12, (640, 360)))
    for number, (_, _, datagrams) in enumerate(timetable[1:]):
        resent = as_resent(datagrams.pop(0), number, ssrc)
        datagrams += [resent, resent]
    assert pictures.play(source.rtp, timetable) == list(range(12))
    figures = rig.wait_for_frames(12)
    assert [figures[name] for name in ("packets_lost", "packets_bad", "packets_reordered")] == [0, 0, 11]


class FramedStream:
    """As Android's ANetworkSession sends datagrams over TCP, in pieces of any size."""

    def __init__(self, rig, port):
        self.socket, self.chance = socket.create_connection(("127.0.0.1", port)), random.Random(1)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        rig.cleanups.append(self.socket.close)

    def sendmsg(self, datagrams, _):
        data = b"".join(struct.pack(">H", len(each)) + each for each in datagrams)
        while data:
            data = data[self.socket.send(data[:self.chance.randint(1, 3000)]):]


def test_rtp_over_tcp_for_android(rig, dial, pictures):
    transport = "RTP/AVP/TCP;unicast 19000 0 mode=play"
    source, sink = dial({"rtp.tcp": "true", "video.sink": pictures.sink}, dialect={
        "m1_headers": {"Server": "stagefright/1.2 (Linux;Android 5.0.1)"}})
    source.greet()
    assert source.ask()["wfd_client_rtp_ports"] == transport
    assert source.set(*PLAIN["m4"], "wfd_client_rtp_ports: " + transport).status == 200
    assert source.trigger("SETUP", PLAIN["setup_reply"]).headers["Transport"] == "RTP/AVP/TCP;unicast;client_port=19000"
    with socket.create_connection(("127.0.0.1", 19000), source_address=("127.0.0.2", 0)) as stranger:
        assert stranger.recv(1) == b""
    stream, muxer = FramedStream(rig, 19000), Muxer("bounded")
    source.reply(source.expect("PLAY"))
    assert pictures.play(stream, muxer.timetable(clips.frames(5))) == list(range(5))

    # The next player finds its place in the middle of a packet.
    rig.wait_for_figure("packets")
    os.kill(sink.children()[0], signal.SIGKILL)
    rig.wait_for_figure("player_restarts")
    wait_for(lambda: rig.statistics()["packets"] == 0, "the next player")
    stream.socket.sendall(b"\x05\x30\x80\x21" + bytes(300))
    assert pictures.play(stream, muxer.timetable(clips.frames(3, first=5), start=1)) == list(range(8))


@pytest.mark.full
def test_other_sources_keep_to_udp(cast, pictures):
    source, _ = cast({"rtp.tcp": "true", "video.sink": pictures.sink}, dialect=WINDOWS)
    assert pictures.play(source.rtp, Muxer("bounded").timetable(clips.frames(2, SMALL))) == [0, 1]


def with_adts(units, mpeg2=False, crc=False):
    """ISO 13818-7, 6.2. Decoders do not check the CRC."""
    def change(unit):
        header = int.from_bytes(unit[:7], "big") & ~(crc << 40) | mpeg2 << 43
        return (header + (2 * crc << 13)).to_bytes(7, "big") + b"\0\0" * crc + unit[7:]
    return [(seconds, change(unit)) for seconds, unit in units]


def sound_stream(stream_type, stream_id, units, muxer=None):
    muxer = muxer or Muxer("bounded")
    muxer.pmt, muxer.tables_due = Muxer(audio_type=stream_type).pmt, 0
    return [(seconds, None, muxer._datagrams(muxer._tables(seconds) + muxer._packets(
        AUDIO_PID, pes(stream_id, payload, muxer._ticks(seconds), True)), seconds, lambda last: False))
        for seconds, payload in units]


def lpcm(header):
    return [(seconds, header + payload) for seconds, payload in clips.encode_sound("lpcm", clips.tone(0.6))]


def aac():
    return clips.encode_sound("aac", clips.tone(0.6))


SOUNDS = {
    "LPCM from GStreamer's muxer": lambda: (0x8B, 0xBD, lpcm(b"\xa0\x06\x00\x11")),
    "LPCM of another sub-stream, as dual mono": lambda: (0x83, 0xBD, lpcm(b"\xa1\x06\x01\x10")),
    "ADTS of MPEG-2": lambda: (0x0F, 0xC0, with_adts(aac(), mpeg2=True)),
    "ADTS with a CRC": lambda: (0x0F, 0xC0, with_adts(aac(), crc=True)),
    "ADTS after its codec's configuration": lambda: (0x0F, 0xC0, [(0, b"\x11\x90")] + aac()),
    "three ADTS frames to a PES": lambda: (0x0F, 0xC0, [
        (aac()[at][0], b"".join(each for _, each in aac()[at:at + 3])) for at in range(0, 27, 3)]),
}


@pytest.mark.parametrize("sound", SOUNDS)
@pytest.mark.full
def test_sound_with_other_headers_plays(cast, recording, sound):
    timetable = sound_stream(*SOUNDS[sound]())
    source, sink = cast({"audio.sink": recording.sink})
    send(source.rtp, timetable)
    recording.wait_for_tone(1000)
    assert "warning" not in sink.log


NOISE = [(number / 50, random.Random(number).randbytes(300).replace(b"\xff", b"\0")) for number in range(20)]


@pytest.mark.parametrize("stream_type, stream_id, units, warning", [
    (AUDIO_TYPES["lpcm"], 0xBD, [(0, b"\xa0\x06\x00\x61" + bytes(960))] * 20, "its LPCM is not 16-bit stereo"),
    (0x06, 0xBD, NOISE, "its sound is not AAC, LPCM or AC-3"),
    pytest.param(AUDIO_TYPES["aac"], 0xC0, NOISE, "the aac that arrives cannot be decoded", marks=pytest.mark.full),
], ids=["lpcm", "unknown", "aac"])
def test_sound_that_cannot_be_played_is_named_while_it_lasts(rig, cast, stream_type, stream_id, units, warning):
    expect_named_while_it_lasts(rig, *cast(), stream_type, stream_id, units, warning)


@pytest.mark.full
def test_a_missing_sound_decoder_is_named_while_it_is_needed(rig, cast):
    env = rig.only_plugins("app", "videoconvertscale", "volume", "audioconvert", "audioresample", "openh264",
                           "videoparsersbad")
    units = clips.encode_sound("ac3", clips.tone(0.6))
    expect_named_while_it_lasts(rig, *cast(env=env), AUDIO_TYPES["ac3"], 0xBD, units, "GStreamer cannot decode ac3")


def expect_named_while_it_lasts(rig, source, sink, stream_type, stream_id, units, warning):
    """Sends that sound and good LPCM in turn, twice."""
    muxer = Muxer("bounded")
    send(source.rtp, muxer.timetable(clips.frames(1, SMALL)))
    bad = stream_type, stream_id, itertools.cycle(units)
    good = AUDIO_TYPES["lpcm"], 0xBD, itertools.cycle(lpcm(b"\xa0\x06\x00\x11"))

    def send_more(stream_type, stream_id, units):
        send_at_once(source.rtp, sound_stream(stream_type, stream_id, [(0, next(units)[1]) for _ in range(3)], muxer))

    for count in (1, 2):
        wait_for(lambda: send_more(*bad) or sink.log.count(warning) == count, "the warning", interval=0.1)
        for _ in range(2):
            packets = rig.statistics()["packets"]
            for _ in range(10):
                send_more(*bad)
            rig.wait_for_figure("packets", packets + 30)
        assert sink.log.count(warning) == count and warning in rig.ctl("status")["problem"]
        wait_for(lambda: send_more(*good) or not rig.ctl("status")["problem"], "the problem to pass", interval=0.1)


def test_sound_that_keeps_changing_does_not_fill_the_log(rig, cast):
    source, sink = cast()
    muxer = Muxer("bounded")
    good, bad = [(0, b"\xa0\x06\x00\x11" + bytes(40))], [(0, b"\xa0\x06\x00\x61" + bytes(40))] * 5
    sent = 0
    for _ in range(5):
        timetable = []
        for _ in range(8):
            timetable += sound_stream(AUDIO_TYPES["lpcm"], 0xBD, good + bad, muxer)
            timetable += sound_stream(AUDIO_TYPES["lpcm"], 0xBD, good, muxer)
            timetable += sound_stream(0x06, 0xBD, NOISE[:5], muxer)
        send_at_once(source.rtp, timetable)
        sent += sum(len(datagrams) for _, _, datagrams in timetable)
        rig.wait_for_figure("packets", sent)
    # Each of the two once, and the 16 repeats that docs/elements.md allows.
    assert sink.log.count("its LPCM is not") + sink.log.count("its sound is not") == 2 + 16


@pytest.mark.full
@pytest.mark.parametrize("datagrams, code", [
    (lambda muxer: [b"\x80\x60" + bytes(500)], "stream-not-rtp"),
    (lambda muxer: muxer.sound(bytes(1920), 0), "stream-without-video"),
    (lambda muxer: muxer.video(clips.frames(2, SMALL)[1], 0), "stream-shows-nothing")], ids=["rtp", "video", "idr"])
def test_a_picture_that_does_not_come_is_explained(rig, cast, pictures, datagrams, code):
    muxer = Muxer("bounded", "lpcm")
    useless = datagrams(muxer)
    source, sink = cast({"video.sink": pictures.sink})
    send_together(source.rtp, useless)
    wait_for(lambda: code in [each["code"] for each in rig.ctl("status")["failures"]], code, interval=0.3)
    pictures.play(source.rtp, muxer.timetable(clips.frames(2, SMALL), start=9))
    wait_for(lambda: not rig.ctl("status")["failures"], "the problem to pass")
    assert sink.log.count("warning") == 1
