"""mirasink-source against our sink and against ffmpeg; and wfdreceiver alone in gst-launch."""
import json
import re
import signal
import socket

import pytest

from harness import clips
from harness.processes import installed, wait_for
from harness.transport import Muxer, send


def start(rig, *flags, settings=None):
    rig.start_bus()
    source = rig.start(installed("mirasink-source"), *flags)
    source.wait_for_log("waiting")
    sink = rig.start_sink("--bus=session", "--connect=127.0.0.1", settings=settings)
    sink.wait_for_log("playing")
    return source, sink


@pytest.mark.parametrize("flags, rule, codec", [
    (["--style=android"], "length", "aac"),
    (["--style=android", "--pes=open", "--audio=none"], "stuffing", "none"),
    (["--style=windows"], "stuffing", "lpcm"),
    (["--style=gnome", "--audio=ac3"], "length", "ac3"),
], ids=str)
def test_card_and_tone_in_each_style(rig, pictures, recording, flags, rule, codec):
    source, sink = start(rig, *flags, "--frames=30", settings={
        "video.sink": pictures.sink, "audio.sink": recording.sink, "video.max-mode": "640x360"})
    assert pictures.account_for(rig, 30)[f"frames_by_{rule}"] >= 25
    if codec != "none":
        recording.wait_for_tone(1000)
    assert rig.ctl("status")["session"]["audio_codec"] == codec
    source.popen.send_signal(signal.SIGINT)
    assert (source.wait(), sink.wait()) == (0, 0)


@pytest.mark.parametrize("with_sound", [True, False])
def test_file_is_cast_to_its_end(rig, pictures, recording, with_sound):
    (rig.folder / "clip.h264").write_bytes(b"".join(clips.frames(30)))
    film = rig.folder / "a film's name.mkv"
    sound = ["-f", "lavfi", "-i", "sine=440:d=1"] if with_sound else []
    rig.run(*clips.FFMPEG, "-r", "30", "-i", rig.folder / "clip.h264", *sound, "-c:v", "mjpeg", film)
    source, sink = start(rig, "--file", film, "--mode=640x360p30",
                         settings={"video.sink": pictures.sink, "audio.sink": recording.sink})
    assert (source.wait(), sink.wait()) == (0, 0)
    numbers = pictures.numbers()
    skipped = int(re.search(r"pictures shown and (\d+) dropped", sink.log)[1])
    assert numbers == sorted(set(numbers)) and len(numbers) + skipped >= 28 and numbers[-1] >= 27
    assert clips.strongest_tone(recording.samples()[12000:24000]) == (440 if with_sound else None)


def capture(rig, style):
    """Plays the sink's part by hand, and returns the datagrams of a second's cast."""
    source = rig.start(installed("mirasink-source"), f"--style={style}", "--audio=aac", "--mode=640x360p30")
    source.wait_for_log("waiting")
    with socket.create_connection(("127.0.0.1", 7236), 20) as rtsp, socket.socket(type=socket.SOCK_DGRAM) as rtp:
        rtp.bind(("127.0.0.1", 5004))
        rtp.settimeout(20)
        ports = "wfd_client_rtp_ports: RTP/AVP/UDP;unicast 5004 0 mode=play\r\n"
        rtsp.sendall(("RTSP/1.0 200 OK\r\nCSeq: 1\r\n\r\nOPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n"
                      f"RTSP/1.0 200 OK\r\nCSeq: 2\r\nContent-Length: {len(ports)}\r\n\r\n{ports}"
                      "RTSP/1.0 200 OK\r\nCSeq: 3\r\n\r\nRTSP/1.0 200 OK\r\nCSeq: 4\r\n\r\n"
                      "SETUP x RTSP/1.0\r\nCSeq: 2\r\nTransport: RTP/AVP/UDP;client_port=5004\r\n\r\n"
                      "PLAY x RTSP/1.0\r\nCSeq: 3\r\n\r\n").encode())
        return [rtp.recv(2000) for _ in range(120)]


@pytest.mark.parametrize("style", ["android", "windows", "gnome"])
def test_ffmpeg_reads_each_style(rig, style):
    datagrams = capture(rig, style)
    assert any(datagram[1] & 0x80 for datagram in datagrams) == (style == "windows")
    assert all(len(datagram) == 1328 for datagram in datagrams) == (style == "gnome")
    (rig.folder / "cast.ts").write_bytes(b"".join(datagram[12:] for datagram in datagrams))
    probe = rig.run("ffprobe", "-of", "json", "-count_frames", "-show_streams", rig.folder / "cast.ts")
    video, audio = json.loads(probe.stdout)["streams"]
    assert (video["codec_name"], video["id"], video["width"]) == ("h264", "0x1011", 640)
    assert (audio["codec_name"], audio["id"], audio["sample_rate"]) == ("aac", "0x1100", "48000")
    assert int(video["nb_read_frames"]) >= 5


def test_element_works_alone(rig, pictures, recording):
    launch = rig.launch(f"""
        wfdreceiver port=5004 name=r r.video ! queue ! avdec_h264 ! {pictures.sink}
        r.audio ! queue ! aacparse ! avdec_aac ! {recording.sink}""",
                        ["libav", "audioparsers", "audioconvert", "videoconvertscale"])
    wait_for(lambda: ":5004" in rig.run("ss", "-lun").stdout, "the element to listen")
    with socket.socket(type=socket.SOCK_DGRAM) as rtp:
        rtp.connect(("127.0.0.1", 5004))
        sound = clips.encode_sound("aac", clips.tone(1))
        send(rtp, Muxer(audio="aac").timetable(clips.frames(30), sound=sound))
    assert pictures.wait_for(29) == list(range(30))
    recording.wait_for_tone(1000)
    launch.popen.send_signal(signal.SIGINT)
    assert launch.wait() == 0
