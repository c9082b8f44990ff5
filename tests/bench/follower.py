"""A follower with default settings behind a bad radio, against its leader's screen."""
import time
import zlib

from harness import banner, clips, group, radio
from harness.outputs import SoundServer, XScreen
from harness.transport import Muxer
from .stage import TOP, Ear, in_background, number_on, stage

SIZE, RATE = (1280, 720), 30
SETTLING_SECONDS = 5
DEFAULTS = {"video.sink": None, "audio.sink": None}


def watch(screens, finished):
    """For each screen, every picture's number with a checksum of what was seen."""
    seen = [set() for _ in screens]
    while not finished():
        for screen, pictures in zip(screens, seen):
            pictures.add((number_on(screen, TOP), zlib.crc32(banner.beside(screen.pixels[::8, ::8, 1]).tobytes())))
        time.sleep(0.004)
    return seen


def measure(jitter, loss, seconds):
    length = SETTLING_SECONDS + seconds
    # With one key frame, any damage would stay.
    frames = clips.frames((length + 2) * RATE, SIZE, RATE, key_every=(length + 2) * RATE, kilobits=5000)
    sound = [payload for _, payload in clips.encode_sound("aac", clips.tone(length + 2))]
    with stage(SIZE) as rig:
        screen, speakers = XScreen(rig, SIZE), SoundServer(group.neighbour(rig, "speakers"))
        with in_background(lambda finished: group.carry({group.WIRE_PORT: 0}, finished, jitter=jitter, loss=loss)):
            group.start_leader(rig, DEFAULTS)
            group.start_follower(rig, "follower", DEFAULTS, f"127.0.0.1:{group.WIRE_PORT}",
                                 env={**screen.env, **speakers.env})
            group.wait_for_members(rig, "follower")
            time.sleep(1)
            ear = Ear(rig, speakers)
            cast = radio.Broadcast(group.connect_source(rig), Muxer("open", "aac"), [list(enumerate(frames))], RATE,
                                   (1024 / 48000, sound))
            with in_background(watch, [rig.screen, screen]) as seen:
                cast.run(length + 1)
            gaps = [when for when in ear.gaps if SETTLING_SECONDS < when - cast.began < length]
            # Silence from the start would have no gaps either.
            assert any(length - 1 < when - cast.began for when in ear.onsets), "the follower is silent"
            state = rig.ctl("group")
    right = {number for number, _ in seen[0] & seen[1]} & set(range(length * RATE))
    [member] = state["members"]
    return (100 * len(right) / (length * RATE), len(gaps), len(cast.requests), member["packets_resent"],
            member["margin_us"] / 1000, state["common_delay_us"] / 1000)


def report(options):
    print("| The follower's link | Pictures right, % | Gaps in the sound | IDR requests | Packets resent | Margin, ms "
          "| Common delay, ms |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, jitter, loss in [("Clean", 0, 0), ("40 ms of jitter, 1% loss", 0.04, 0.01)]:
        print("| %s | %.1f | %d | %d | %d | %.0f | %.0f |" % (name, *measure(jitter, loss, 5 if options.quick else 55)),
              flush=True)
