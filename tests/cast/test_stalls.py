"""A sound server or a display that stands still is named, and holds up nothing else."""
import pytest

from harness import clips, usage
from harness.desktops import Desktop
from harness.outputs import SoundServer, XScreen
from harness.processes import stopped, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send

pytestmark = pytest.mark.full

NO_ANSWER = "sound: the sound server or the sound card does not answer"
NOT_TAKEN = "has stopped taking pictures"


def wait_for_problem(rig, text):
    wait_for(lambda: text in rig.ctl("status")["problem"] if text else not rig.ctl("status")["problem"],
             lambda: f"{text!r} in {rig.ctl('status')['problem']!r}", interval=0.2)


def with_tone(muxer, first, start):
    return muxer.timetable(clips.frames(30, first=first), 30, clips.encode_sound("lpcm", clips.tone(1)), start)


def hear_the_tone(source, muxer, heard):
    starts = iter(range(100, 1000))
    wait_for(lambda: send(source.rtp, with_tone(muxer, 0, next(starts))) and
             clips.strongest_tone(heard.samples()[-24000:-12000]) == 1000, "the tone")


@pytest.mark.parametrize("mode", ["auto", "high"])
def test_a_sound_server_that_is_stopped_before_the_cast(rig, cast, pictures, mode):
    server = SoundServer(rig)
    heard, muxer = server.record(), Muxer("bounded", "lpcm")
    with stopped(server.process):
        source, _ = cast({"video.sink": pictures.sink, "audio.sink": None, "latency.mode": mode}, env=server.env)
        assert "AAC" in source.offer["wfd_audio_codecs"]
        assert pictures.play(source.rtp, with_tone(muxer, 0, 0)) == list(range(30))
        wait_for_problem(rig, NO_ANSWER)
    hear_the_tone(source, muxer, heard)
    wait_for_problem(rig, "")
    assert rig.statistics()["player_restarts"] == 0


def test_a_sound_server_that_stops_in_mid_cast_holds_up_no_cast_and_no_exit(rig, pictures):
    server = SoundServer(rig)
    heard, muxer = server.record(), Muxer("bounded", "lpcm")
    rig.start_bus()
    sink = rig.start_sink("--bus=session", env=server.env, settings={"video.sink": pictures.sink, "audio.sink": None})
    sink.wait_for_log("is ready")
    source = Source()
    rig.cleanups.append(source.close)
    rig.connect(source)
    hear_the_tone(source.negotiate(), muxer, heard)
    with stopped(server.process):
        wait_for_problem(rig, NO_ANSWER)
        assert pictures.play(source.rtp, with_tone(muxer, 100, 2000))[-1] == 129
        source.trigger("TEARDOWN")
        rig.wait_for_idle()
        assert "does not answer" in rig.ctl("outputs", check=False)["message"]
        assert "does not answer" in rig.doctor("--tone", env=server.env)["tone"][1]

        source.rtp.close()
        rig.connect(source)
        source.negotiate()
        wait_for(lambda: "packets" in rig.statistics(), "the player to start")
        assert pictures.play(source.rtp, with_tone(Muxer("bounded", "lpcm"), 200, 0))[-1] == 229
        source.trigger("TEARDOWN")
        assert sink.stop() == 0
    assert "stopped answering" not in sink.log


@pytest.mark.parametrize("name", ["weston", "x11"])
def test_a_display_that_stands_still_is_named_and_takes_no_memory(rig, cast, name):
    desktop = Desktop(rig, name) if name == "weston" else None
    screen = desktop.screen if desktop else XScreen(rig, (1024, 768))
    server = next(each for each in reversed(rig.processes) if name in each.log_path.name) if desktop else screen.process
    source, sink = cast({"video.sink": "auto"}, env={**(desktop or screen).env, "ASAN_OPTIONS": "quarantine_size_mb=4"})
    muxer, frames = Muxer("bounded"), clips.frames(120, (1024, 768), key_every=30)
    screen.play(source.rtp, muxer.timetable(frames[:10]))
    before = usage.mebibytes(usage.family(sink))
    with stopped(server):
        send(source.rtp, muxer.timetable(frames[10:], start=1))
        wait_for_problem(rig, NOT_TAKEN)
        assert usage.mebibytes(usage.family(sink)) < before + 40
    wait_for(lambda: screen.number() == 119, "the newest picture")
    wait_for_problem(rig, "")
    assert rig.statistics()["player_restarts"] == 0


def test_a_display_that_stands_still_as_a_cast_begins_is_noticed(rig):
    screen = XScreen(rig, (640, 360))
    rig.start_bus()
    rig.start_sink("--bus=session", env=screen.env, settings={"video.sink": "auto"}).wait_for_log("is ready")
    source = Source()
    rig.cleanups.append(source.close)
    with stopped(screen.process):
        rig.connect(source)
        source.negotiate()
        wait_for_problem(rig, "check that the compositor or the X server is running")
    wait_for(lambda: "packets" in rig.statistics(), "the player to start")
    screen.play(source.rtp, Muxer("bounded").timetable(clips.frames(3, key_every=1)))
    wait_for_problem(rig, "")
