"""What goes wrong around a cast: the radio, the screen, the disk, and input past the limits."""
import resource
import socket
import struct
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from harness import clips, radio, sessions, tshark, usage
from harness.outputs import XScreen
from harness.processes import wait_for
from harness.transport import AUDIO_PID, VIDEO_PID, Muxer, send

WITH_RTCP = {"setup_reply": {"Session": "1", "Transport": "RTP/AVP/UDP;unicast;server_port=5000-5001"}}
MEMORY_CAP_MIB = 500


@pytest.mark.full
def test_gstreamers_rtp_session_resends_what_we_ask_for(rig, cast, pictures):
    capture = tshark.Capture(rig, "lo")
    source, sink = cast({"video.sink": pictures.sink}, dialect=WITH_RTCP)
    assert source.setup.headers["Transport"].endswith("client_port=19000-19001")
    with socket.socket(type=socket.SOCK_DGRAM) as air:
        air.bind(("127.0.0.1", 6000))
        air.settimeout(20)
        rig.start("gst-launch-1.0", *"""rtpsession name=session rtp-profile=avpf
            videotestsrc is-live=true pattern=snow ! video/x-raw,width=160,height=96,framerate=100/1,format=I420
            ! x264enc tune=zerolatency ! mpegtsmux alignment=7 ! rtpmp2tpay ! rtprtxqueue ! session.send_rtp_sink
            session.send_rtp_src ! udpsink host=127.0.0.1 port=6000 sync=false
            udpsrc port=5001 ! session.recv_rtcp_sink""".split())
        seen, dropped, resent = set(), set(), set()
        while len(resent) < 10:
            datagram = air.recv(2000)
            number = struct.unpack_from(">H", datagram, 2)[0]
            resent |= {number} & dropped
            if number in seen or len(seen) % 50 != 49:
                source.rtp.send(datagram)
            else:
                dropped.add(number)
            seen.add(number)
            assert len(dropped) < 100
    assert rig.wait_for_figure("packets_reordered")["resend_requests"] > 0
    asked = capture.read("rtcp.pt == 205", "udp.srcport", "rtcp.rtpfb.nack_pid", ports={"udp.port==5001": "rtcp"})
    assert {(port, int(number)) for port, number in asked} >= {("19001", number) for number in resent}


@pytest.mark.parametrize("settings, dialect", [({}, None), ({"rtp.resend": "false"}, WITH_RTCP)])
def test_nothing_is_asked_again_unless_both_sides_want_it(rig, cast, settings, dialect):
    source, sink = cast(settings, dialect=dialect)
    assert source.setup.headers["Transport"].endswith("19000" if settings else "19001")
    table = Muxer().timetable(clips.frames(30))
    del table[5][2][0]
    send(source.rtp, table[:10])
    assert rig.wait_for_figure("packets_lost")["resend_requests"] == 0


def test_a_new_display_is_found_in_mid_cast(rig, cast):
    screen = XScreen(rig, (640, 360))
    source, sink = cast({"video.sink": "auto"}, env=screen.env)
    live = radio.Broadcast(source, Muxer(), radio.in_groups(clips.frames(30), 30), 30)

    def shows_picture():
        live.run(0.2)
        return screen.number() is not None
    wait_for(shows_picture, "the picture")
    screen.process.stop()
    sink.wait_for_log("display: the X server has gone")
    wait_for(lambda: "cannot open the X display" in rig.ctl("status")["problem"], "the cause")
    screen = XScreen(rig, (640, 360))
    wait_for(shows_picture, "the picture on the new display")
    assert "display" not in rig.ctl("status")["problem"] and sink.log.count("playing") == 1


def test_a_still_picture_is_painted_again_when_uncovered(rig, cast):
    screen = XScreen(rig, (640, 360))
    source, sink = cast({"video.sink": "auto"}, env=screen.env)
    screen.play(source.rtp, Muxer().timetable(clips.frames(30)[:3]))
    cover = rig.start("xev", "-geometry", "640x360", env=screen.env)
    wait_for(lambda: screen.number() is None, "the other window")
    cover.stop()
    wait_for(lambda: screen.number() == 2, "the picture again")


@pytest.mark.parametrize("colorimetry", ["bt709", "bt601", "1:4:0:0"])
def test_the_fast_conversion_gives_the_standards_colours(rig, colorimetry):
    """Expected values follow from the coefficients of BT.709 and BT.601. The last case has full range."""
    y, u, v = np.random.default_rng(1).integers(16, 236, (3, 16, 32), np.uint8)
    (rig.folder / "in").write_bytes(y.repeat(2, 0).repeat(2, 1).tobytes() + u.tobytes() + v.tobytes())
    assert rig.launch(f"""filesrc location={rig.folder}/in
        ! video/x-raw,format=I420,width=64,height=32,framerate=1/1,colorimetry={colorimetry}
        ! wfdconvert ! video/x-raw,format=BGRx ! filesink location={rig.folder}/out""").wait() == 0
    red_share, blue_share = (0.2126, 0.0722) if colorimetry == "bt709" else (0.299, 0.114)
    black, luma_scale, colour_scale = (16, 255 / 219, 255 / 224) if colorimetry.startswith("bt") else (0, 1, 1)
    luma = (y - float(black)) * luma_scale
    blue, red = (luma + (each - 128.0) * colour_scale * 2 * (1 - share)
                 for each, share in ((u, blue_share), (v, red_share)))
    green = (luma - red_share * red - blue_share * blue) / (1 - red_share - blue_share)
    shown = np.fromfile(rig.folder / "out", np.uint8).reshape(32, 64, 4)[::2, ::2, :3]
    assert np.abs(shown - np.clip(np.stack([blue, green, red], 2), 0, 255)).max() < 4


@pytest.mark.full
def test_a_stream_from_another_address_is_named(rig, cast):
    source, sink = cast()
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.bind(("127.0.0.2", 0))
        stranger.connect(("127.0.0.1", source.rtp_port))
        send(stranger, Muxer().timetable(clips.frames(30)[:3]))
    sink.wait_for_log("from its address, only from another")
    send(source.rtp, Muxer().timetable(clips.frames(3, key_every=1)))
    rig.wait_for_frames(3)
    assert rig.ctl("status")["problem"] == "" and sink.log.count("are being ignored") == 1


def test_a_full_disk_loses_nothing(rig):
    rig.start_bus()
    holder = rig.start("unshare", "--mount", "sh", "-ec", "mount -t tmpfs -o size=64k disk /mnt; echo up; exec cat",
                       stdin=subprocess.PIPE)
    holder.wait_for_log("up")
    state = Path(f"/proc/{holder.pid}/root/mnt")

    def start():
        sink = rig.start_sink("--bus=session", f"--state-dir={state}")
        sink.wait_for_log("is ready")
        return sink
    sink = start()
    rig.ctl("set", "latency.mode", "high")
    rig.ctl("volume", "40")
    wait_for((state / "settings").exists, "the settings")
    stored = {each.name: each.read_bytes() for each in state.iterdir()}
    with pytest.raises(OSError):
        (state / "filler").write_bytes(bytes(1 << 20))

    assert "No space left" in rig.ctl("set", "latency.mode", "low", check=False)["message"]
    assert "No space left" in rig.ctl("block", "02:00:5e:10:00:01", check=False).get("message", sink.log)
    assert rig.ctl("volume", "70")["volume"] == 0.7
    sessions.play_one(rig, 1)
    sink.wait_for_log("settings: not saved")
    sink.wait_for_log("history: the session's outcome was not saved")
    assert {each.name: each.read_bytes() for each in state.iterdir() if each.name != "filler"} == stored

    (state / "filler").unlink()
    assert sink.stop() == 0
    start()
    assert (rig.ctl("volume")["volume"], rig.ctl("set")["values"]["latency.mode"]) == (0.7, "high")


def test_sessions_leave_no_descriptors(rig):
    rig.start_bus()
    sink = rig.start_sink("--bus=session")
    sink.wait_for_log("is ready")
    counts = []
    for number in range(1, 13):
        sessions.play_one(rig, number)
        counts.append(usage.descriptors(usage.family(sink)))
    assert len(set(counts[3:])) == 1


def endless(pid, muxer, mebibytes):
    """Datagrams that go on with that stream's PES."""
    packets = b"".join(struct.pack(">BHB", 0x47, pid, 0x10 | count) + b"U" * 184 for count in range(16))
    muxer.counters[pid] = 15
    for _ in range((mebibytes << 20) // len(packets)):
        yield struct.pack(">BBHII", 0x80, 33, muxer.sequence % 65536, 0, 0xDEADBEEF) + packets
        muxer.sequence += 1


def test_floods_past_the_limits_under_a_cap_on_memory(rig, cast, pictures):
    # ASan reserves too much for a limit of the kernel's, and has its own.
    caps = f"hard_rss_limit_mb={MEMORY_CAP_MIB}:max_allocation_size_mb=40:quarantine_size_mb=16"
    source, sink = cast({"video.sink": pictures.sink}, env={"ASAN_OPTIONS": caps})
    for pid in [] if rig.sanitizer else usage.family(sink):
        resource.prlimit(pid, resource.RLIMIT_DATA, (MEMORY_CAP_MIB << 20,) * 2)
    before = usage.mebibytes(usage.family(sink), "VmHWM")
    muxer = Muxer("unstuffed", "aac")

    def flood(datagrams):
        for index, datagram in enumerate(datagrams):
            source.rtp.send(datagram)
            while index % 32 == 0 and waiting_bytes():
                time.sleep(0.0005)

    def waiting_bytes():
        lines = Path("/proc/thread-self/net/udp").read_text().splitlines()
        return next(int(line.split()[4][9:], 16) for line in lines if line.split()[1].endswith(f":{source.rtp_port:X}"))
    flood(muxer.video(b"\0\0\0\1\x65\x88".ljust(16 * 184 - 14, b"U"), 0.1))
    flood(endless(VIDEO_PID, muxer, 100))
    rig.wait_for_figure("frames_damaged")
    flood(muxer.sound(bytes(368 * 184 - 14), 0.2))
    flood(endless(AUDIO_PID, muxer, 20))
    rig.wait_for_figure("ts_packets_bad")
    flood(datagram for index, datagram in enumerate(endless(VIDEO_PID, muxer, 10)) if index % 2)
    rig.wait_for_figure("packets_lost", 500)
    assert usage.mebibytes(usage.family(sink), "VmHWM") < before + 90

    send(source.rtp, muxer.timetable(clips.frames(30, first=100, key_every=1), start=1))
    pictures.wait_for(129)
    assert rig.statistics()["player_restarts"] == 0

    with pytest.raises(OSError):
        for _ in range(MEMORY_CAP_MIB):
            source.connection.sendall(b"X" * (1 << 20))
    assert sink.wait() == 1 and "over the limit of 16384 bytes" in sink.log
