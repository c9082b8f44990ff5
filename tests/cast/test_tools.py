"""mirasinkctl's live commands, and what the manual and the shell say about it."""
import json
import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest

from harness import clips
from harness.processes import installed, wait_for
from harness.transport import Muxer, send

DOCS = Path(__file__).parents[2] / "docs"
SHARE = Path(os.environ["MIRASINK_PREFIX"]) / "share"


@pytest.fixture
def casting(rig):
    rig.start_bus()
    rig.start_sink("--bus=session").wait_for_log("is ready")
    rig.start(installed("mirasink-source"), "--mode=640x360p30").wait_for_log("waiting")
    rig.ctl("connect", "127.0.0.1")
    rig.wait_for_figure("frames_shown", 5)


@pytest.mark.parametrize("packing", ["bounded", "unstuffed"])
def test_a_recording_opens_with_an_idr_and_plays_cleanly(rig, cast, packing):
    source, sink = cast()
    frames = clips.frames(45, (320, 180), key_every=20)
    timetable = Muxer(packing, "aac").timetable(frames, 30, clips.encode_sound("aac", clips.tone(1.4)))
    middle = next(index for index, (_, number, _) in enumerate(timetable) if number == 10)
    send(source.rtp, timetable[:middle])
    asked, path = source.poll(), rig.folder / "copy.ts"
    recorder = rig.start(installed("mirasinkctl"), "--json", "record", path)
    wait_for(lambda: source.poll() > asked, "an IDR to be asked for")
    assert rig.ctl("record", rig.folder / "second.ts", check=False)["error"] == "org.mirasink.Error.Busy"

    rest = timetable[middle:]
    datagrams = next(each for _, number, each in rest if number == 20)
    datagrams[:2] = datagrams[1::-1]
    send(source.rtp, [(seconds - rest[0][0], *others) for seconds, *others in rest])
    rig.wait_for_frames(45)
    source.trigger("TEARDOWN")
    assert recorder.wait() == 0 and json.loads(recorder.log) == {"file": str(path), "bytes": path.stat().st_size}

    def decoded(*options):
        result = rig.run(*clips.FFMPEG, "-i", path, *options, "-", text=False)
        assert result.stderr == b""
        return result.stdout
    pictures = np.frombuffer(decoded("-vsync", "0", "-f", "rawvideo", "-pix_fmt", "gray"), np.uint8)
    assert [clips.read_number(each) for each in pictures.reshape(-1, 180, 320)] == list(range(20, 45))
    assert clips.strongest_tone(np.frombuffer(decoded("-f", "s16le"), "<i2").reshape(-1, 2)) == 1000


def test_a_recording_ends_by_time_by_signal_or_with_its_cause(rig, casting):
    assert rig.ctl("record", rig.folder / "a.ts", "2")["bytes"] % 188 == 0
    assert "No space left" in rig.ctl("record", "/dev/full", check=False)["message"]
    path = rig.folder / "b.ts"
    recorder = rig.start(installed("mirasinkctl"), "record", path)
    wait_for(lambda: path.exists() and path.stat().st_size, "the recording")
    recorder.popen.send_signal(signal.SIGINT)
    assert recorder.wait() == 0 and rig.ctl("status")["session"]["state"] == "playing"


def test_monitor_follows_a_cast_to_its_end(rig, casting):
    plain, lines = rig.start(installed("mirasinkctl"), "monitor"), rig.start(
        installed("mirasinkctl"), "--json", "monitor")
    plain.wait_for_log("playing", 2)
    assert re.search(r"playing +\d+ fps +[\d.]+ Mbit/s  loss 0.00%  delay [\d.]+ ms \(queue [\d.]+, decode [\d.]+, "
                     r"convert [\d.]+\)  sound \d+ ms\n", plain.log)
    rig.ctl("disconnect")
    plain.wait_for_log("idle, Wi-Fi off")
    lines.wait_for_log('"session": null')
    figures = json.loads(lines.log.splitlines()[0])["session"]["statistics"]
    parts = [figures[f"{part}_delay_us"] for part in ("queue", "decode", "convert")]
    assert min(parts) > 0 and sum(parts) == figures["video_delay_us"]
    assert plain.stop() == 0
    rig.processes[1].stop()
    assert lines.wait() == 3


def test_the_examples_about_the_bus_work(rig, casting):
    rig.env["DBUS_SYSTEM_BUS_ADDRESS"] = rig.env["DBUS_SESSION_BUS_ADDRESS"]
    examples = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", (DOCS / "dbus.md").read_text()))
    rig.ctl("input", "off")
    assert "pictures" in rig.run("/usr/bin/python3", "-c", examples["python"]).stdout
    assert '"frames-shown"' in rig.run("sh", "-ec", examples["sh"]).stdout
    status = rig.ctl("status")
    assert (status["volume"], status["name"], status["state"]) == (0.5, "Meeting room", "idle")


def test_completion(rig, casting):
    def complete(*words):
        script = (f". {SHARE}/bash-completion/completions/mirasinkctl; COMP_WORDS=(\"$@\"); COMP_CWORD=$(($# - 1));"
                  "_mirasinkctl; echo \"${COMPREPLY[*]}\"")
        return rig.run("bash", "-c", script, "-", installed("mirasinkctl"), *words).stdout.split()
    rig.ctl("block", "02:00:5e:10:00:01")
    assert complete("re") == ["reload", "resume", "record", "refuse"]
    assert complete("--bus", "session", "set", "video.f") == ["video.fullscreen", "video.fit"]
    assert complete("set", "group.key", "") == complete("set", "group.key", "-") == ["-"]
    assert complete("forget", "") == ["02:00:5e:10:00:01", "all"]
    assert complete("doctor", "--r") == ["--report"] and complete("record", "") == []


@pytest.mark.parametrize("program", ["mirasinkd", "mirasinkctl", "mirasink-player", "mirasink-source",
                                     "mirasink-doctor"])
@pytest.mark.full
def test_the_manual_page_has_every_flag_and_command(rig, program):
    rig.env.update(MANWIDTH="100", LC_ALL="C.UTF-8")
    page = rig.run("man", "--warnings", "-M", SHARE / "man", program)
    words = set(re.findall(r"(?m)^  (--[a-z-]+|[a-z]+)\b", rig.run(installed(program), "--help").stdout))
    assert page.stderr == "" and {word for word in words - {program, "--version"} if word not in page.stdout} == set()
