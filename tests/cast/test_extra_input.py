"""Third devices' input, and speech. The bytes are read as docs/extra-input.md has them."""
import json
import struct
import wave

import numpy as np
import pytest

from harness import clips, group, radio, uibc
from harness.outputs import SoundServer, XScreen
from harness.processes import installed, wait_for
from harness.transport import Muxer, send

FORWARDING, VOICE = "mirasink_uibc_forwarding", "mirasink_uibc_voice"
BOTH = {"input.forward": "true", "input.voice": "true", "input.microphone": "audiotestsrc is-live=true freq=1000"}


def dialect(*m4):
    plain = uibc.dialect(uibc.selection(generic=uibc.GENERIC), *m4)
    return {**plain, "m3": plain["m3"] + [FORWARDING, VOICE]}


def forwarded(channel):
    category, body = channel.read_body()
    device, size, flags, inner_category, inner_size, kind, length = struct.unpack_from(">HHBBHBH", body)
    assert (category, flags, inner_category) == (14, 0, 0) and size == inner_size == len(body) - 4
    return device, uibc.read_generic(kind, body[11:11 + length])


def show_picture(rig, source):
    send(source.rtp, Muxer("bounded").timetable(clips.frames(3, (320, 192), key_every=1)))
    rig.wait_for_frames(3)


def has_badge(pixels):
    corner = pixels[:pixels.shape[0] // 4, pixels.shape[1] * 3 // 4:]
    return (np.abs(corner - (230, 25, 25)).max(axis=2) < 12).sum() > 60


def test_neither_is_offered_by_default_or_sent_unless_selected(rig, cast):
    channel = uibc.BackChannel(rig)
    source, _ = cast({"input.always-offer": "touch"}, dialect=dialect(f"{FORWARDING}: enable", f"{VOICE}: L16/16000"))
    assert (source.offer[FORWARDING], source.offer[VOICE]) == ("none", "none")
    channel.accept()
    for change in ([], [f"{FORWARDING}: none", f"{VOICE}: none"]):
        if change:
            source.set(*change)
            rig.ctl("set", "input.forward", "true")
            rig.ctl("set", "input.voice", "true")
        assert "a source that selects it" in rig.ctl("talk", "1", check=False)["message"]
        rig.ctl("tap", "1", "2")
        channel.expect(("down", (0, 1, 2)), ("up", (0, 1, 2)))


def test_forwarded_events_carry_an_identifier_that_was_announced(rig, cast):
    channel, display = uibc.BackChannel(rig), XScreen(rig, (640, 360))
    source, _ = cast({**BOTH, "group.role": "leader", "group.key": group.KEY, "group.input": "true",
                      "input.always-offer": "keyboard, mouse, touch, gestures, remote"},
                     dialect=dialect(f"{FORWARDING}: enable"))
    assert source.offer[FORWARDING] == "1=bus"
    channel.accept()
    rig.ctl("tap", "1", "2")
    assert [forwarded(channel), forwarded(channel)] == [(1, ("down", (0, 1, 2))), (1, ("up", (0, 1, 2)))]

    follower = group.start_follower(rig, "hall", {"sink.name": "Hall, left", "video.sink": "auto"}, env=display.env)
    announcement = source.expect("SET_PARAMETER")
    assert announcement.params == {FORWARDING: "1=bus, 2=Hall%2C%20left"}
    source.reply(announcement)
    live = radio.Broadcast(source, Muxer(), radio.in_groups(clips.frames(60, (320, 192), 15), 60), 15)
    group.turn_to(follower, live, display)
    wait_for(lambda: live.run(0.25) or follower.ctl("input")["input"]["captured"] and
             display.number((20, 0, 600, 360)) is not None, "the follower to take input", interval=0)
    rig.env.update(display.env)
    rig.run("xdotool", "mousemove", "320", "90", "mousedown", "1")
    assert forwarded(channel) == (2, ("down", pytest.approx((0, 640, 180), abs=2)))

    # What was held when the connection broke is released on the next.
    channel.connection.close()
    channel.accept()
    assert [(device, kind) for device, (kind, _) in (forwarded(channel), forwarded(channel))] == [(1, "up"), (2, "up")]
    source.set(f"{FORWARDING}: none")
    rig.ctl("tap", "1", "2")
    assert channel.read() == ("down", (0, 1, 2))


@pytest.mark.full
def test_the_key_makes_the_microphone_live_and_the_picture_says_so(rig, cast):
    channel, display, server = uibc.BackChannel(rig), XScreen(rig, (640, 360)), SoundServer(rig)
    rig.env.update(display.env)
    source, _ = cast({"input.voice": "true", "input.voice-key": "f9", "video.sink": "auto"}, env=server.env,
                     dialect=dialect(f"{VOICE}: PCMU/8000"))
    assert source.offer[VOICE] == "L16/16000, PCMU/8000"
    channel.accept()
    show_picture(rig, source)
    uibc.wait_for_input(rig, captured=True, voice="PCMU/8000")
    assert not has_badge(display.pixels)

    rig.run("xdotool", "keydown", "F9")
    times = []
    for _ in range(10):
        category, body = channel.read_body()
        size, version, kind, _, time = struct.unpack_from(">HBBHI", body)
        assert (category, version, kind & 0x7F, channel.stamp) == (15, 0x80, 0, time & 0xFFFF) and size <= 12 + 160
        times.append((time, size - 12))
    assert all(before + samples == after for (before, samples), (after, _) in zip(times, times[1:]))
    wait_for(lambda: has_badge(display.pixels), "the microphone's sign")

    rig.run("xdotool", "keyup", "F9", "key", "a")
    while channel.read_body()[0] == 15:
        pass
    assert channel.read() == ("key-up", "a")
    wait_for(lambda: not has_badge(display.pixels), "the sign to go")
    assert not rig.run("pactl", "-s", server.env["PULSE_SERVER"], "list", "short", "source-outputs").stdout


def test_a_missing_microphone_is_named(rig, cast):
    channel = uibc.BackChannel(rig)
    source, sink = cast({**BOTH, "input.microphone": "alsasrc device=none"}, dialect=dialect(f"{VOICE}: L16/16000"))
    channel.accept()
    show_picture(rig, source)
    rig.ctl("talk", "60")
    sink.wait_for_log("check input.microphone")
    assert uibc.wait_for_input(rig, talking=False)["state"] == "active" and not has_badge(rig.snapshot())


def test_our_source_saves_speech_intact_and_names_the_device(rig):
    spoken = np.random.default_rng(1).integers(-20000, 20000, 16000).astype("<i2").tobytes()
    (rig.folder / "spoken").write_bytes(spoken)
    rig.start_bus()
    source = rig.start(installed("mirasink-source"), "--mode=640x360p30", "--frames=5", "--json", "--forwarded",
                       f"--voice={rig.folder}/heard.wav")
    rig.start_sink("--bus=session", "--connect=127.0.0.1", settings={
        **BOTH, "input.microphone": f"filesrc location={rig.folder}/spoken ! rawaudioparse sample-rate=16000 "
        "num-channels=1 ! clocksync"}).wait_for_log("playing")
    rig.wait_for_figure("frames_shown")
    uibc.wait_for_input(rig, voice="L16/16000")
    rig.ctl("talk", "3")
    uibc.wait_for_input(rig, talking=False)
    rig.ctl("key", "a")
    assert source.stop() == 0
    with wave.open(str(rig.folder / "heard.wav")) as heard:
        assert heard.getframerate() == 16000 and heard.readframes(99999) == spoken
    reports = [json.loads(line) for line in source.log.splitlines() if '"pressed"' in line]
    assert [(each["device"], each["device_name"], each["pressed"]) for each in reports] == [
        (1, "bus", [4]), (1, "bus", [])]
