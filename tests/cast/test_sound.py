"""Sound: exact where it can be, smooth where it cannot, and with the picture."""
import os
import signal

import numpy as np
import pytest

from harness import clips, radio, usage
from harness.outputs import SoundServer
from harness.processes import wait_for
from harness.transport import Muxer, send


def sound_only(codec, samples, muxer=None, start=0):
    muxer = muxer or Muxer(audio=codec)
    return muxer.timetable([], sound=clips.encode_sound(codec, samples), start=start)


def play_until_heard(source, codec, heard):
    sound = clips.encode_sound(codec, clips.tone(2))
    live = radio.Broadcast(source, Muxer(audio=codec), radio.in_groups(clips.frames(30), 30), 30,
                           (sound[1][0], [payload for _, payload in sound]))
    wait_for(lambda: live.run(0.25) or clips.strongest_tone(heard.samples()[-24000:]) == 1000, "the tone", interval=0)
    return live


def wait_for_exactly(recording, samples):
    wait_for(lambda: samples.tobytes() in recording.samples().tobytes(), "every bit of the sound")


def test_lpcm_reaches_a_file_bit_for_bit(cast, recording):
    source, sink = cast({"audio.sink": recording.sink})
    send(source.rtp, sound_only("lpcm", clips.noise(1)))
    wait_for_exactly(recording, clips.noise(1))
    assert len(recording.samples()) == 48000


def test_small_aac_frames_after_a_large_one_are_not_held_back(cast, recording):
    source, sink = cast({"audio.sink": recording.sink})
    frames = clips.encode_sound("aac", np.concatenate([clips.noise(1)[:4800], np.zeros((14400, 2), np.int16)]))[1:]
    assert len(frames[0][1]) > 10 * len(frames[-1][1])
    send(source.rtp, Muxer(audio="aac").timetable([], sound=frames))
    wait_for(lambda: len(recording.samples()) == 1024 * len(frames), "every frame")


def test_lpcm_passes_the_adaptive_buffer_bit_for_bit(cast, recording):
    source, sink = cast({"audio.sink": recording.sink + " sync=true", "latency.mode": "high"})
    send(source.rtp, sound_only("lpcm", clips.noise(2)))
    wait_for_exactly(recording, clips.noise(2))


@pytest.mark.parametrize("codec", ["aac", "ac3", "lpcm"])
@pytest.mark.full
def test_tone_reaches_a_sound_server(rig, cast, codec):
    server = SoundServer(rig)
    heard = server.record()
    source, sink = cast({"audio.sink": "auto"}, env=server.env)
    play_until_heard(source, codec, heard)


@pytest.mark.full
def test_an_output_that_keeps_running_dry_gets_a_larger_buffer(rig, cast):
    server = SoundServer(rig)
    heard = server.record()
    source, sink = cast({"audio.sink": "auto"}, env=server.env)
    live = play_until_heard(source, "lpcm", heard)

    def hold_the_player_up():
        os.kill(player, signal.SIGSTOP)
        live.run(0.1)
        os.kill(player, signal.SIGCONT)
        live.run(0.3)
        return "its buffer grows to 40 ms" in sink.log
    player = usage.family(sink)[1]
    wait_for(hold_the_player_up, "a larger buffer", interval=0)
    wait_for(lambda: live.run(0.6) or clips.strongest_tone(heard.samples()[-24000:]) == 1000, "the tone", interval=0)


@pytest.mark.parametrize("speed", [0.996, 1.004])
@pytest.mark.full
def test_drifting_source_is_followed_without_clicks(rig, cast, recording, speed):
    source, sink = cast({"audio.sink": recording.sink + " sync=true", "latency.mode": "high"})
    send(source.rtp, sound_only("lpcm", clips.tone(8, 200)), speed)
    wave = recording.samples()[:, 0].astype(float)
    wave = wave[np.flatnonzero(wave)[0] + 480:]
    # A sine of 200 Hz and height 12000 bends by at most 8.2 from one sample to the next.
    assert np.abs(np.diff(wave, 2)).max() < 14
    rises = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))[-200:]
    pitch = 199 * 48000 / (rises[-1] - rises[0]) / 200
    assert 0.3 < (pitch - 1) / (speed - 1) < 1.3
    assert rig.statistics()["audio_gaps"] == 0


def test_codec_changes_in_mid_stream(cast, recording):
    source, sink = cast({"audio.sink": recording.sink})
    sequence = 0
    for index, (codec, hertz) in enumerate([("aac", 500), ("lpcm", 1000), ("ac3", 2000)]):
        muxer = Muxer(audio=codec, sequence=sequence)
        send(source.rtp, sound_only(codec, clips.tone(0.8, hertz), muxer, start=index))
        recording.wait_for_tone(hertz)
        sequence = muxer.sequence


def test_volume_and_mute(rig, cast, recording):
    source, sink = cast({"audio.sink": recording.sink})
    muxer = Muxer(audio="lpcm")
    for index, (command, height) in enumerate([(["volume", "50"], 1500), (["mute"], 0),
                                               (["mute", "off"], 1500), (["volume", "+50"], 12000)]):
        rig.ctl(*command)
        send(source.rtp, sound_only("lpcm", clips.tone(0.3), muxer, start=index * 0.3))
        wait_for(lambda: len(recording.samples()) == (index + 1) * 14400, "the sound")
        assert recording.samples()[-4800:].max() == pytest.approx(height, abs=2)


@pytest.mark.full
def test_picture_outlives_the_sound_server_and_sound_returns(rig, cast, pictures):
    server = SoundServer(rig)
    source, sink = cast({"audio.sink": "auto", "video.sink": pictures.sink}, env=server.env)
    server.process.stop()
    sink.wait_for_log("warning: sound: ")
    server.start()
    heard = server.record()
    live = play_until_heard(source, "aac", heard)
    wait_for(lambda: pictures.numbers()[-1:] == [live.pictures[-1][1]], "the last picture")
    assert pictures.numbers()[0] == 0 and rig.statistics()["player_restarts"] == 0

    wait_for(lambda: rig.ctl("status")["problem"] == "", "the problem to pass")
    server.process.stop()
    wait_for(lambda: rig.ctl("status")["problem"].startswith("sound: "), "the second failure")
