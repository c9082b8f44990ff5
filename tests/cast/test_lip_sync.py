"""The delay between picture and sound. The benchmark measures it at the outputs."""
import os
import pty

import pytest

from harness import clips, edid, radio, uibc
from harness.outputs import XScreen
from harness.processes import installed, wait_for
from harness.transport import Muxer


def wait_for_state(rig, **wanted):
    def reached():
        state = rig.ctl("lipsync")
        return {name: state[name] for name in wanted} == wanted and state
    return wait_for(reached, lambda: f"{wanted} in {rig.ctl('lipsync')}", interval=0.1)


@pytest.mark.parametrize("trim, figure", [(250, "video_delay_us"), (-250, "audio_delay_us")])
def test_the_early_stream_is_held_back(rig, cast, pictures, trim, figure):
    source, sink = cast({"video.sink": pictures.sink})
    assert rig.ctl("lipsync")["delay_ms"] == 0
    assert rig.ctl("lipsync", "trim", str(trim))["delay_ms"] == trim
    live = radio.Broadcast(source, Muxer(audio="lpcm"), radio.in_groups(clips.frames(30), 30), 30,
                           (0.01, [payload for _, payload in clips.encode_sound("lpcm", clips.tone(1))]))
    wait_for(lambda: live.run(0.25) or rig.statistics().get(figure, 0) >= 250000, rig.statistics, interval=0)
    rig.wait_for_frames(len(live.pictures))
    assert None not in pictures.wait_for(0)


def test_edid_is_followed_and_hidden_and_each_output_keeps_its_trim(rig, cast):
    screen = XScreen(rig, (640, 360))
    screen.set_output_property("EDID", edid.with_latencies(40, 100))
    settings = {"video.sink": "auto", "lipsync.trim-ms": "10", "lipsync.latencies": "*:SAM0003=auto/0"}
    source, sink = cast(settings, env=screen.env, dialect={"m3": ["wfd_client_rtp_ports", "wfd_display_edid"]})
    offered = bytes.fromhex(source.offer["wfd_display_edid"][5:])
    assert offered[141:143] == b"\0\0" and sum(offered[128:]) % 256 == 0
    state = wait_for_state(rig, output="screen:SAM0F99", automatic_ms=60, delay_ms=70)
    assert state["video"] == {"ms": 40, "origin": "edid", "equation": 5}
    assert "40 ms, from the screen's EDID (equation 5)" in rig.run(installed("mirasinkctl"), "lipsync").stdout
    rig.ctl("lipsync", "trim", "-25")

    screen.set_output_property("EDID", edid.with_latencies(80, 80, product=3))
    wait_for_state(rig, output="screen:SAM0003", automatic_ms=-80, trim_ms=10)
    assert rig.statistics()["player_restarts"] == 0
    assert "Busy" in rig.ctl("lipsync", "calibrate", check=False)["error"]
    assert rig.run(installed("mirasinkctl"), "lipsync", "trim", "251", check=False).returncode == 2
    source.trigger("TEARDOWN")
    assert sink.wait() == 0

    screen.set_output_property("EDID", edid.with_latencies(40, 100))
    rig.start_sink("--bus=session", settings=settings, env=screen.env).wait_for_log("is ready")
    wait_for_state(rig, delay_ms=35, trim_is_stored=True)
    assert rig.ctl("lipsync", "trim", "reset")["delay_ms"] == 70


def test_the_automatic_part_is_capped_while_input_is_in_use(rig, cast):
    channel = uibc.BackChannel(rig)
    cast({"lipsync.latencies": "*=20/150", "lipsync.trim-ms": "5", "input.always-offer": "touch"},
         dialect=uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    channel.accept()
    wait_for_state(rig, automatic_ms=130, uncorrected_ms=90, delay_ms=45)
    rig.ctl("input", "off")
    wait_for_state(rig, uncorrected_ms=0, delay_ms=135)


def test_calibration_flashes_and_beeps_while_the_arrows_move_the_trim(rig, recording):
    screen = XScreen(rig, (640, 360))
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"video.sink": "auto", "audio.sink": recording.sink},
                          env=screen.env)
    sink.wait_for_log("is ready")
    keyboard, terminal = pty.openpty()
    rig.cleanups += [lambda: os.close(keyboard), lambda: os.close(terminal)]
    tool = rig.start(installed("mirasinkctl"), "lipsync", "calibrate", stdin=terminal)
    wait_for(lambda: screen.pixels[::16, ::16].min() == 255, "a flash", interval=0.005)
    wait_for(lambda: clips.strongest_tone(recording.samples()[-24000:]) == 1000, "a beep")
    os.write(keyboard, b"\x1b[C\x1b[C\x1b[D\x1b[C")
    wait_for_state(rig, trim_ms=10, calibrating=True)
    rig.env.update(screen.env)
    rig.run("xdotool", "mousemove", "9", "9", "key", "Left")
    wait_for_state(rig, trim_ms=5)
    os.write(keyboard, b"\n")
    assert tool.wait() == 0 and "the picture by 5 ms" in tool.log and not rig.ctl("lipsync")["calibrating"]
