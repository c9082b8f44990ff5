"""What each member of a group plays and sends, and what the leader offers for them all."""
import itertools

import numpy as np
import pytest

from harness import clips, group, radio, uibc
from harness.group import WIRE_PORT, broadcast, connect_source, in_thread, play_until, start_follower, start_leader
from harness.lan import Laptop, start_avahi
from harness.machine import start_system_bus
from harness.outputs import NO_SCREEN, Recording, SoundServer, XScreen
from harness.processes import installed, wait_for
from harness.transport import Muxer, send
from harness.windows import WINDOWS, Cursor, find_flag, flag

# In the order of ffmpeg's 5.1.
TONES = {"left": 400, "right": 700, "centre": 1100, "lfe": 60, "rear-left": 1700, "rear-right": 2300}
STEREO = "audioconvert ! audio/x-raw,channels=2 ! fakesink sync=true"


def start_speaker(rig, channel, **settings):
    heard = Recording(rig.folder / f"{channel}.raw")
    follower = start_follower(rig, channel, {"audio.sink": heard.sink, "group.plays": "sound",
                                             "group.channels": channel, **settings})
    follower.heard = heard
    return follower


def levels(recording, tones):
    """The amplitude of each tone in the last 0.2 s, as a share of that of clips.tone."""
    samples = recording.samples()[-9600:, 0]
    if len(samples) < 9600:
        return [0] * len(tones)
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(9600))) / 2400 / 12000
    return [spectrum[hertz // 5] for hertz in tones]


def wait_until_playing(*followers):
    for each in followers:
        wait_for(lambda: each.ctl("group")["state"] == "playing", "the follower to play")


@pytest.mark.parametrize("codec, settings", [
    ("aac", {"audio.sink": STEREO}), pytest.param("ac3", {"group.plays": "picture"}, marks=pytest.mark.full)])
def test_five_speakers_play_their_own_channels_of_5_1(rig, codec, settings):
    start_leader(rig, settings)
    speakers = {name: start_speaker(rig, name) for name in TONES if name != "lfe"}
    group.wait_for_members(rig, *speakers)
    source = connect_source(rig)
    assert source.offer["wfd_audio_codecs"] == "LPCM 00000003 00, AAC 00000007 00, AC3 00000007 00"
    wait_until_playing(*speakers.values())
    sound = np.stack([clips.tone(1, hertz)[:, 0] for hertz in TONES.values()], axis=1)
    send(source.rtp, Muxer("bounded", codec).timetable([], sound=clips.encode_sound(codec, sound)[:-4]))
    for name, speaker in speakers.items():
        wait_for(lambda: len(speaker.heard.samples()) > 36000, name)
        heard = dict(zip(TONES, levels(speaker.heard, TONES.values())))
        assert 0.8 < heard.pop(name) < 1.2 and max(heard.values()) < 0.001, (name, heard)
    assert not any(each["missing_channels"] for each in rig.ctl("group")["members"])


@pytest.mark.full
def test_a_rear_or_centre_speaker_plays_its_part_of_stereo(rig, recording):
    start_leader(rig, {"audio.sink": recording.sink, "group.channels": "centre"})
    rear = start_speaker(rig, "rear-right")
    group.wait_for_members(rig, "rear-right")
    play_until(broadcast(connect_source(rig)), lambda: (
        levels(rear.heard, [500, 2000]) + levels(recording, [500, 2000]) == pytest.approx([0, 0.71, 0.5, 0.5], abs=0.02)
        and rig.ctl("group")["members"][0]["missing_channels"] and rear.ctl("group")["missing_channels"]), "the sound")
    said = "the sound has no {}, so that is made from its left and right"
    on_leader, on_rear = [each.run(installed("mirasinkctl"), "group").stdout for each in (rig, rear)]
    assert said.format("centre") in on_leader and said.format("rear-right") in on_leader
    assert said.format("rear-right") in on_rear


@pytest.mark.full
def test_the_offer_is_what_every_member_can_play(rig):
    start_leader(rig, {"video.sink": "auto", "audio.sink": STEREO}, env=XScreen(rig, (1280, 720)).env)
    follower = start_follower(rig, "wall", {"video.sink": "auto", "audio.sink": STEREO},
                              env=XScreen(rig, (1920, 1080)).env)

    def offer_after(member, key, value):
        member.ctl("set", key, value)
        # A change of its offset makes the follower join again, with all that it has been told.
        follower.ctl("set", "group.offset-ms", offset := next(offsets))
        wait_for(lambda: [each["offset_us"] for each in rig.ctl("group")["members"]] == [1000 * offset], "its report")
        source = connect_source(rig, WINDOWS)
        source.close()
        rig.wait_for_idle()
        return source.offer

    def has_1080p30(offer):
        return bool(int(offer["wfd_video_formats"].split()[4], 16) & 1 << 7)
    offsets = itertools.count(1)
    offer = offer_after(follower, "audio.codecs", "aac")
    assert offer["wfd_audio_codecs"] == "AAC 00000001 00" and has_1080p30(offer) and offer["microsoft_cursor"] != "none"
    assert offer_after(follower, "group.channels", "side-left")["wfd_audio_codecs"] == "AAC 0000000F 00"
    assert offer_after(follower, "audio.max-channels", "6")["wfd_audio_codecs"] == "AAC 00000007 00"
    assert offer_after(rig, "group.channels", "left")["wfd_audio_codecs"] == "AAC 00000001 00"
    assert offer_after(rig, "group.channels", "centre")["wfd_audio_codecs"] == "AAC 00000007 00"
    assert offer_after(rig, "audio.max-channels", "2")["wfd_audio_codecs"] == "AAC 00000001 00"
    assert offer_after(rig, "audio.codecs", "none")["wfd_audio_codecs"] == "none"
    assert not has_1080p30(offer_after(follower, "video.max-mode", "720p30"))
    assert "," not in offer_after(follower, "video.max-profile", "baseline")["wfd_video_formats"]
    assert offer_after(follower, "video.max-bitrate", "4000")["microsoft_max_bitrate"] == "4000000"
    assert offer_after(follower, "video.cursor", "false")["microsoft_cursor"] == "none"
    assert offer_after(follower, "group.plays", "sound")["microsoft_cursor"] != "none"


@pytest.mark.full
def test_a_speaker_whose_output_comes_late_gets_sound_from_a_leader_without_any(rig):
    start_leader(rig, {"audio.sink": None})
    server = {"PULSE_SERVER": f"unix:{rig.folder}/late"}
    speaker = start_follower(rig, "speaker", {"audio.sink": None}, env=server)
    group.wait_for_members(rig, "speaker")

    def offered():
        source = connect_source(rig)
        source.close()
        rig.wait_for_idle()
        return source.offer["wfd_audio_codecs"]
    assert "sound" in speaker.ctl("status")["problem"] and offered() == "none"
    (rig.folder / "late").symlink_to(SoundServer(rig).env["PULSE_SERVER"].removeprefix("unix:"))
    wait_for(lambda: "AAC" in offered(), "sound to be offered", interval=0.5)


def test_a_followers_input_is_off_when_it_says_so(rig, cast):
    channel, display = uibc.BackChannel(rig), XScreen(rig, (640, 360))
    source, _ = cast({**group.LEADER, **NO_SCREEN, "group.input": "true"},
                     dialect=uibc.dialect(uibc.selection(generic="Keyboard")))
    channel.accept()
    live, follower = broadcast(source), start_follower(rig, "kiosk", {"video.sink": "auto"}, env=display.env)
    rig.env.update(display.env)
    group.turn_to(follower, live, display)

    def wait_for_capture(is_on):
        play_until(live, lambda: follower.ctl("status")["input"]["captured"] == is_on ==
                   ("Mouse" in rig.ctl("status")["input"]["offered"]), f"capture to be {is_on}")
    for off, on in [("input off", "input on"), ("set input.enabled false", "unset input.enabled")]:
        wait_for_capture(True)
        rig.run("xdotool", "keydown", "a")
        channel.expect(("key-down", "a"))
        follower.ctl(*off.split())
        channel.expect(("key-up", "a"))
        wait_for_capture(False)
        rig.run("xdotool", "keyup", "a", "type", "secret")
        live.run(0.3)
        assert follower.ctl("group")["state"] == "playing"
        follower.ctl(*on.split())
    wait_for_capture(True)
    rig.run("xdotool", "key", "z")
    channel.expect(*uibc.typed("z"))
    follower.ctl("set", "input.always-offer", "gamepad")
    play_until(live, lambda: "Joystick" in rig.ctl("status")["input"]["offered"], "the follower's wish")


@pytest.mark.full
def test_audio_codecs_none_silences_a_member_at_once(rig, cast, recording, pictures):
    source, _ = cast({**group.LEADER, "audio.sink": recording.sink})
    heard, live = Recording(rig.folder / "heard"), broadcast(source)
    follower = start_follower(rig, "screen", {"audio.sink": heard.sink, "video.sink": pictures.sink})
    play_until(live, lambda: clips.strongest_tone(heard.samples()[-9600:]) == 500, "its sound")
    follower.ctl("set", "audio.codecs", "none")
    play_until(live, lambda: [each["plays"] for each in rig.ctl("group")["members"]] == ["picture"], "its return")
    count, length = pictures.count(), len(heard.samples())
    rig.ctl("set", "audio.codecs", "none")
    play_until(live, lambda: pictures.count() > count + 5 and not recording.samples()[-9600:].any(), "silence")
    assert len(heard.samples()) == length


@pytest.mark.full
def test_windows_pointer_shows_on_every_screen(rig, cast):
    screens = [XScreen(rig, (640, 360)), XScreen(rig, (1280, 720))]
    source, _ = cast({**group.LEADER, "video.sink": "auto"}, env=screens[0].env, dialect=WINDOWS)
    cursor, grey = Cursor(rig, source), clips.grey((640, 360))
    live = radio.Broadcast(source, Muxer("bounded"), radio.in_groups(grey, len(grey)), 15)
    cursor.send(*cursor.shape(1, 100, 50, flag()))

    def wait_for_flag(left, top):
        play_until(live, lambda: all(find_flag(each.pixels) == pytest.approx(
            tuple(scale * np.array([left, top, left + 20, top + 12])), abs=1) for each, scale in zip(screens, (1, 2))),
            "the pointer")
    with in_thread(lambda finished: group.carry({WIRE_PORT: 0}, finished, loss=0.1)):
        start_follower(rig, "wall", {"video.sink": "auto"}, f"127.0.0.1:{WIRE_PORT}", env=screens[1].env)
        wait_for_flag(100, 50)
        cursor.send(cursor.position(300, 200))
        wait_for_flag(300, 200)
        cursor.send(*cursor.shape(2, 0, 0, b""))
        play_until(live, lambda: not any(find_flag(each.pixels) for each in screens), "the pointer to be hidden")


@pytest.mark.full
def test_a_follower_on_a_bad_link_gets_a_margin_and_asks_again(rig, pictures):
    start_leader(rig)
    with in_thread(lambda finished: group.carry({WIRE_PORT: 0}, finished, jitter=0.04, loss=0.05)):
        start_follower(rig, "radio", {"video.sink": pictures.sink, "group.plays": "picture"}, f"127.0.0.1:{WIRE_PORT}")
        group.wait_for_members(rig, "radio")
        start_follower(rig, "cable", {"group.plays": "sound"})
        group.wait_for_members(rig, "radio", "cable")
        source = connect_source(rig)
        wait_for(lambda: rig.ctl("group")["members"][0]["delay_us"], "its clock")
        live = broadcast(source)
        play_until(live, lambda: rig.ctl("group")["members"][0]["packets_resent"] >= 5 and pictures.count() > 20,
                   "pieces to be sent again")
        state = rig.ctl("group")
    far, near = state["members"]
    assert far["packets_lost"] == 0 and None not in pictures.numbers()
    assert state["common_delay_us"] > far["jitter_us"] > 20000 and far["margin_us"] > 2 * far["jitter_us"]
    assert near["margin_us"] >= 20000 and near["packets_lost"] == 0


@pytest.mark.full
def test_a_follower_finds_the_leader_that_has_its_key(rig):
    laptop = Laptop(rig)
    env = start_system_bus(rig)
    start_avahi(rig, "kitchen")
    follower = start_follower(rig, "speaker", leader=None, env=env)
    wait_for(lambda: "no leader is listed" in follower.ctl("group")["problem"], "the first search")
    laptop.start_avahi()
    with laptop.inside():
        ours, theirs = group.neighbour(rig, "lounge"), group.neighbour(rig, "next-door")
        start_leader(theirs, {"group.key": "another long secret", "group.port": "19011", "sink.name": "Room"},
                     env=laptop.env)
        start_leader(ours, {"sink.name": "Room"}, env=laptop.env)
    assert "192.0.2.1" in group.wait_for_members(ours, "speaker")["speaker"]["address"]
    wait_for(lambda: (follower.ctl("group")["state"], follower.ctl("group")["problem"]) == ("waiting", ""), "the link")
    assert theirs.ctl("group")["members"] == []
