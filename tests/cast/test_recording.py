"""Recordings and snapshots: they are whole, what their names say, and private."""
import contextlib
import json
import os
import random
import re
import signal
import stat
import struct
import subprocess
import time

import numpy as np
import pytest
from PIL import Image

from harness import clips, h265, media_files, usage
from harness.processes import installed, is_running, stopped, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send, send_at_once, send_together

MP4, MATROSKA = "mov,mp4,m4a,3gp,3g2,mj2", "matroska,webm"


def record(rig, source, *words, **options):
    """Returns once the player is copying the stream."""
    asked = source.poll()
    recorder = rig.start(installed("mirasinkctl"), "record", *words, **options)
    wait_for(lambda: source.poll() > asked, "an IDR to be asked for")
    return recorder


def send_briskly(source, timetable):
    send(source.rtp, timetable, speed=8)


def heavy_frames(count=120, first=0):
    """Far more than the sockets and pipes on the way can hold."""
    return clips.frames(count, kilobits=4000, first=first)


def with_tone():
    return Muxer("bounded", "aac").timetable(heavy_frames(), 30, clips.encode_sound("aac", clips.tone(4)))


def read_all(rig, recorder):
    path = rig.folder / "output.ts"
    path.write_bytes(recorder.popen.stdout.read())
    recorder.popen.stdout.close()
    return path


def test_a_reader_that_is_behind_at_teardown_gets_every_picture(rig, cast):
    source, sink = cast()
    recorder = record(rig, source, "-", stdout=subprocess.PIPE)
    send_briskly(source, Muxer("bounded").timetable(heavy_frames()))
    source.trigger("TEARDOWN")
    sink.wait_for_log("session 1: ended")
    assert media_files.numbers(rig, read_all(rig, recorder)) == list(range(120))
    assert (recorder.wait(), sink.wait()) == (0, 0)


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL], ids=["replaced", "killed"])
def test_a_recording_goes_on_whole_with_the_next_player(rig, cast, end):
    source, sink = cast()
    recorder = record(rig, source, "-", stdout=subprocess.PIPE)
    timetable = Muxer("bounded").timetable(heavy_frames())
    send_briskly(source, timetable[:100])
    rig.wait_for_frames(100)
    asked, [player] = source.poll(), sink.children()
    with stopped(sink):
        os.kill(player, end)
        wait_for(lambda: not is_running(player), "the player's end")
        send_at_once(source.rtp, timetable[100:105])
    wait_for(lambda: rig.statistics().get("player_restarts") and source.poll() > asked, "the next player")
    send_at_once(source.rtp, timetable[105:])
    source.trigger("TEARDOWN")
    assert media_files.numbers(rig, read_all(rig, recorder)) == list(range(120))
    assert recorder.wait() == 0


def test_what_is_lost_between_two_players_is_named(rig, cast):
    source, sink = cast()
    path, muxer = rig.folder / "a.ts", Muxer("bounded")
    recorder = record(rig, source, path)
    send_briskly(source, muxer.timetable(clips.frames(30)))
    rig.wait_for_frames(30)
    os.kill(sink.children()[0], signal.SIGKILL)
    unsent = sum(len(datagrams) for _, _, datagrams in muxer.timetable(clips.frames(60, first=30), start=1))
    rig.wait_for_figure("player_restarts")
    send_briskly(source, muxer.timetable(clips.frames(30, first=90), start=3))
    rig.wait_for_figure("frames_shown")
    source.trigger("TEARDOWN")
    assert recorder.wait() == 1
    assert f"record: about 2.0 s ({unsent} packets) are missing where the player was replaced" in recorder.log
    assert media_files.numbers(rig, path, is_clean=False) == [*range(30), *range(90, 120)]


def test_loss_on_the_air_is_mentioned_and_is_no_failure(rig, cast):
    source, _ = cast()
    recorder = record(rig, source, rig.folder / "a.mp4")
    timetable = Muxer("bounded").timetable(clips.frames(30))
    del timetable[10][2][1:3]
    send_briskly(source, timetable)
    source.trigger("TEARDOWN")
    assert recorder.wait() == 0 and "2 packets never reached the sink" in recorder.log


@pytest.mark.full
def test_a_reader_that_is_too_slow_is_told_where_its_recording_ends(rig, cast):
    source, sink = cast()
    recorder = record(rig, source, "-", stdout=subprocess.PIPE)
    muxer = Muxer("bounded")
    send_briskly(source, muxer.timetable(clips.frames(3)))
    filler = b"\x47\x1f\xff\x10".ljust(188, b"\xff") * 7
    sent = rig.wait_for_frames(3)["packets"]
    for _ in range(560):
        send_together(source.rtp, [struct.pack(">BBHII", 0x80, 33, number % 65536, 0, 0xDEADBEEF) + filler
                                   for number in range(sent, sent + 96)])
        sent += 96
        usage.wait_until_read(source.rtp_port)
    rig.wait_for_figure("packets", sent)
    assert 64 << 20 < len(recorder.popen.stdout.read()) < 66 << 20
    recorder.popen.stdout.close()
    assert recorder.wait() == 1 and re.search(r"written too slowly, so all after [\d.]+ s is missing", recorder.log)
    assert rig.ctl("status")["session"]["state"] == "playing"


def large_idr():
    pixels = random.Random(1).randbytes(960 * 540)
    options = ("-f rawvideo -pix_fmt gray -s 960x540 -i - -pix_fmt yuv420p -c:v libx264 -qp 4 -tune zerolatency "
               "-x264-params aud=1 -f h264 -")
    return subprocess.run(clips.FFMPEG + options.split(), input=pixels, stdout=subprocess.PIPE, check=True).stdout


def test_a_large_idr_on_a_still_screen_reaches_the_file(rig, cast):
    source, _ = cast()
    path, idr = rig.folder / "a.ts", large_idr()
    recorder = record(rig, source, path)
    assert len(idr) > 500_000
    datagrams = Muxer().video(idr, 0)
    with stopped(recorder):
        send_together(source.rtp, datagrams)
        rig.wait_for_frames(1)
    wait_for(lambda: path.exists() and path.stat().st_size > len(idr) * 188 / 184, "all of the IDR")
    assert recorder.stop() == 0 and len(media_files.pictures(rig, path)) == 1


def test_a_recording_that_starts_inside_an_idr_begins_at_the_next(rig, cast):
    source, sink = cast()
    path, muxer = rig.folder / "a.ts", Muxer("bounded")
    send_briskly(source, muxer.timetable(clips.frames(3)))
    before = rig.wait_for_frames(3)["packets"]
    datagrams = muxer.video(clips.frames(1, first=3)[0], 0.1)
    send_together(source.rtp, datagrams[:2])
    rig.wait_for_figure("packets", before + 2)
    recorder = rig.start(installed("mirasinkctl"), "record", path)
    sink.wait_for_log("is being recorded")
    # The player takes its calls in order, so it has the recording's once this is answered.
    rig.snapshot()
    send_together(source.rtp, datagrams[2:])
    rig.wait_for_frames(4)
    asked = source.poll()
    wait_for(lambda: source.poll() > asked, "another IDR to be asked for")
    send_briskly(source, muxer.timetable(clips.frames(5, first=4), start=0.2))
    source.trigger("TEARDOWN")
    assert recorder.wait() == 0 and media_files.numbers(rig, path) == list(range(4, 9))


def test_a_recording_ends_with_a_whole_picture(rig, cast):
    source, _ = cast()
    path, timetable = rig.folder / "a.ts", Muxer("bounded").timetable(heavy_frames())
    recorder = record(rig, source, path)
    send_briskly(source, timetable[:10])
    send_together(source.rtp, timetable[10][2][:2])
    rig.wait_for_figure("packets", sum(len(datagrams) for _, _, datagrams in timetable[:10]) + 2)
    recorder.popen.send_signal(signal.SIGINT)
    # Its handler is reset as it runs.
    wait_for(lambda: not int(re.search(r"SigCgt:\s*(\w+)", open(f"/proc/{recorder.pid}/status").read())[1], 16) & 2,
             "the signal to be taken", interval=0.001)
    send_at_once(source.rtp, [(0, 10, timetable[10][2][2:]), *timetable[11:20]])
    assert recorder.wait() == 0
    numbers = media_files.numbers(rig, path)
    assert len(numbers) > 10 and numbers == list(range(len(numbers)))


@contextlib.contextmanager
def read_late(path):
    """The name is a pipe, which is read only after the block."""
    os.mkfifo(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        yield
        os.set_blocking(pipe.fileno(), True)
        data = pipe.read()
    path.unlink()
    path.write_bytes(data)


@pytest.mark.parametrize("name, codec, container", [
    ("a.mp4", "aac", MP4), ("a.mp4", "lpcm", MP4), ("a.MP4", "ac3", MP4), ("a.mkv", "lpcm", MATROSKA)])
def test_a_file_has_every_picture_and_the_tone_despite_a_new_size_and_a_slow_reader(rig, cast, name, codec, container):
    source, sink = cast()
    path, frames = rig.folder / name, heavy_frames()[:60] + clips.frames(60, (480, 360), first=60)
    with read_late(path):
        recorder = record(rig, source, path)
        send_briskly(source, Muxer("open", codec).timetable(frames, 30, clips.encode_sound(codec, clips.tone(4))))
        source.trigger("TEARDOWN")
        sink.wait_for_log("session 1: ended")
    assert recorder.wait() == 0, recorder.log
    assert media_files.kinds(rig, path) == [container, "h264", "aac"]
    assert media_files.numbers(rig, path) == list(range(120))
    assert media_files.picture_times(rig, path) == pytest.approx([n / 30 for n in range(120)], abs=0.002)
    sound = media_files.samples(rig, path)
    assert len(sound) == pytest.approx(4 * 48000, abs=4800)
    assert [clips.strongest_tone(sound[at:at + 24000]) for at in range(4800, 160000, 24000)] == [1000] * 7


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_sound_keeps_its_place_through_stills_silence_and_a_new_codec(rig, cast, name):
    """A second of pictures and no sound; AAC under a still screen; then LPCM with pictures again."""
    source, _ = cast()
    path, muxer = rig.folder / name, Muxer("bounded", "aac")
    recorder = record(rig, source, path)
    frames = clips.frames(60)
    send(source.rtp, muxer.timetable(frames[:40]) + [
        (1.3 + seconds, *rest) for seconds, *rest in
        muxer.timetable([], sound=clips.encode_sound("aac", clips.tone(1.5)), start=1.5)], speed=1.5)
    second = Muxer("bounded", "lpcm", muxer.sequence)
    second.counters = muxer.counters
    send(source.rtp, second.timetable(frames[40:], sound=clips.encode_sound("lpcm", clips.tone(1, 2000)), start=3.2), 4)
    source.trigger("TEARDOWN")
    assert recorder.wait() == 0, recorder.log
    assert media_files.numbers(rig, path) == list(range(60))
    assert media_files.picture_times(rig, path)[39:41] == pytest.approx([1.3, 3.2], abs=0.002)
    sound = media_files.samples(rig, path)
    assert [clips.strongest_tone(sound[int(at * 48000):][:9600]) for at in (1, 1.7, 2.7, 3.4)] == [
        None, 1000, 1000, 2000]
    loud = np.flatnonzero(np.abs(sound[3 * 48000 + 4800:, 0].astype(int)) > 6000)
    assert 3.1 + loud[0] / 48000 == pytest.approx(3.2, abs=0.025)


def test_surround_sound_keeps_its_channels(rig, cast):
    source, _ = cast()
    path, sound = rig.folder / "a.mp4", clips.encode_sound("ac3", np.tile(clips.tone(1), 3))
    recorder = record(rig, source, path)
    send_briskly(source, Muxer("bounded", "ac3").timetable(clips.frames(30), sound=sound))
    source.trigger("TEARDOWN")
    assert recorder.wait() == 0 and media_files.probe(rig, path)["streams"][1] == {"codec_name": "aac", "channels": 6}


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_h265_with_a_new_size(rig, cast, name):
    source, _ = cast(h265.OFFERED, dialect=h265.DIALECT)
    path = rig.folder / name
    recorder = record(rig, source, path)
    frames = clips.as_h265(clips.frames(10, (320, 192))) + clips.as_h265(clips.frames(10, (480, 360), first=10))
    send_briskly(source, Muxer("bounded", video_type=h265.STREAM_TYPE).timetable(frames))
    source.trigger("TEARDOWN")
    assert recorder.wait() == 0, recorder.log
    assert media_files.kinds(rig, path)[1] == "hevc" and media_files.numbers(rig, path) == list(range(20))


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
@pytest.mark.parametrize("victim", ["mirasinkctl", "muxer", "mirasinkd"])
def test_a_file_that_is_cut_off_by_a_kill_plays_up_to_there(rig, cast, name, victim):
    source, sink = cast()
    path = rig.folder / name
    recorder = record(rig, source, path)
    send_briskly(source, with_tone())
    # Matroska grows frame by frame, and the sound makes up for a few of them. MP4 grows by whole seconds.
    written = 91 if name == "a.mp4" else 96
    wait_for(lambda: path.stat().st_size > sum(map(len, heavy_frames()[:written])), "most of it to be written")
    [muxer] = recorder.children()
    os.kill({"mirasinkctl": recorder.pid, "muxer": muxer, "mirasinkd": sink.pid}[victim], signal.SIGKILL)
    wait_for(lambda: not is_running(muxer), "the muxer's end")
    assert recorder.wait() != 0 and (victim == "mirasinkctl" or "MB is missing" in recorder.log)
    numbers = media_files.numbers(rig, path, is_clean=False)
    assert len(numbers) >= 89 and numbers == list(range(len(numbers)))


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
def test_a_file_on_a_full_disk_plays_up_to_there(rig, cast, name):
    source, _ = cast()
    disk = rig.folder / "disk"
    disk.mkdir()
    asked = source.poll()
    recorder = rig.start("unshare", "--mount", "sh", "-c", f"""mount -t tmpfs -o size=1m disk {disk} || exit 9
                         {installed('mirasinkctl')} record {disk / name}; status=$?; cp {disk / name} {rig.folder}
                         exit $status""")
    wait_for(lambda: source.poll() > asked, "an IDR to be asked for")
    send_briskly(source, with_tone())
    source.trigger("TEARDOWN")
    assert recorder.wait() == 1 and re.search("No space left on device, so all after .* is missing", recorder.log)
    numbers = media_files.numbers(rig, rig.folder / name, is_clean=False)
    assert len(numbers) > 40 and numbers[:-1] == list(range(len(numbers) - 1))


def test_an_armed_recording_has_the_next_cast_from_its_first_picture(rig):
    rig.start_bus()
    sink = rig.start_sink("--bus=session")
    sink.wait_for_log("is ready")
    path = rig.folder / "a.mp4"
    refusal = rig.ctl("record", path, check=False)
    assert refusal["error"] == "org.mirasink.Error.NoSession" and "--wait" in refusal["message"] and not path.exists()
    recorder = rig.start(installed("mirasinkctl"), "--json", "record", "--wait", path)
    sink.wait_for_log("is armed")

    source = Source()
    rig.cleanups.append(source.close)
    rig.connect(source)
    source.accept()
    source.connection.close()
    rig.wait_for_idle()
    rig.connect(source)
    send_at_once(source.negotiate().rtp, Muxer("bounded").timetable(clips.frames(10)))
    source.trigger("TEARDOWN")
    assert recorder.wait() == 0 and json.loads(recorder.log) == {"file": str(path), "bytes": path.stat().st_size}
    assert media_files.numbers(rig, path) == list(range(10))


def test_an_armed_recording_counts_its_seconds_from_the_first_picture(rig, cast):
    source, _ = cast()
    path = rig.folder / "a.ts"
    recorder = record(rig, source, "--wait", path, "1")
    time.sleep(1.2)
    send_briskly(source, Muxer("bounded").timetable(clips.frames(10)))
    assert recorder.wait() == 0 and media_files.numbers(rig, path) == list(range(10))
    assert "no IDR came" in rig.ctl("record", path, "1", check=False)["message"]


def test_the_bus_method_record_gives_a_plain_stream(rig, cast):
    source, _ = cast()
    path, asked = rig.folder / "a.ts", source.poll()
    reader = rig.start("/usr/bin/python3", "-c", f"""import dbus
stream = dbus.SessionBus().get_object("org.mirasink", "/org/mirasink").Record(dbus_interface="org.mirasink.Sink1")
open("{path}", "wb").write(open(stream.take(), "rb").read())""")
    wait_for(lambda: source.poll() > asked, "an IDR to be asked for")
    send_briskly(source, Muxer("bounded").timetable(clips.frames(10)))
    source.trigger("TEARDOWN")
    assert reader.wait() == 0 and media_files.numbers(rig, path) == list(range(10))


def test_a_snapshot_is_what_its_name_says_and_files_are_private(rig, cast):
    source, _ = cast()
    old = rig.folder / "old.ts"
    old.write_text("of another day")
    old.chmod(0o644)
    recorder = record(rig, source, old, umask=0)
    send_briskly(source, Muxer("bounded").timetable(clips.plain((40, 200, 60), (1280, 720), "bt709", False)))
    rig.wait_for_frames(3)
    for name, kind in [("b.jpg", "JPEG"), ("b.JPEG", "JPEG"), ("b.png", "PNG"), ("b", "PNG")]:
        rig.run(installed("mirasinkctl"), "snapshot", rig.folder / name, umask=0)
        with Image.open(rig.folder / name) as image:
            assert image.format == kind and image.getpixel((640, 360))[:3] == pytest.approx((40, 200, 60), abs=5)
        assert stat.S_IMODE((rig.folder / name).stat().st_mode) == 0o600
    assert recorder.stop() == 0 and stat.S_IMODE(old.stat().st_mode) == 0o600

    for command, name in [("snapshot", "c.gif"), ("snapshot", "c.mp4"), ("record", "c.webm"), ("record", "c.jpg")]:
        result = rig.run(installed("mirasinkctl"), command, rig.folder / name, check=False)
        assert result.returncode == 2 and f"cannot be a {name[1:]} file" in result.stderr
        assert not (rig.folder / name).exists()
