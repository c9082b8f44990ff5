"""How much later than its picture a beep leaves the sound server."""
import time

import numpy as np

from harness import clips, edid, radio
from harness.transport import Muxer
from .stage import SIZE, Ear, stage, start_source_and_sink, watching

RATE = 30
SETTLING_SECONDS = 3
CHANGES = [("trim", 5), ("trim", 100), ("trim", -100), ("EDID", 60), ("EDID", -60)]


def change(rig, what, ms):
    rig.ctl("lipsync", "trim", str(ms if what == "trim" else 0))
    rig.screen.set_output_property("EDID", edid.with_latencies(100, 100 + (ms if what == "EDID" else 0)))


def measure(mode, changes, seconds):
    """The picture's delay and the sound's lag behind it: as they are, and after each change, all in one cast."""
    beeps = clips.tone(1)
    beeps[2400:] = 0
    frames = clips.frames(20 * RATE, SIZE, RATE, key_every=RATE, kilobits=8000)
    with stage() as rig:
        rig.start_bus()
        ear = Ear(rig, rig.speakers)
        cast = radio.Broadcast(start_source_and_sink(rig, **{"latency.mode": mode}), Muxer("open", "lpcm"),
                               radio.in_groups(frames, RATE), RATE,
                               (0.01, [payload for _, payload in clips.encode_sound("lpcm", beeps)]))
        for each in [("trim", 0), *changes]:
            change(rig, *each)
            cast.run(SETTLING_SECONDS)
            began = time.monotonic()
            with watching(rig.screen) as appeared:
                cast.run(min(seconds, 15))
            flashes = [(when, appeared[number]) for when, number in cast.pictures
                       if number % RATE == 0 and began < when < time.monotonic() - 0.6 and number in appeared]
            yield 1000 * np.median([(shown - sent, min((onset - shown for onset in ear.onsets), key=abs))
                                    for sent, shown in flashes], axis=0)


def report(options):
    print("| Latency mode | Picture's delay, ms | Sound after picture, ms | "
          + " | ".join(f"{what} {ms:+d}" for what, ms in CHANGES) + " |")
    print("|---|--:|--:|" + "--:|" * len(CHANGES))
    for mode in ("low", "normal", "high"):
        (delay, lag), *changed = measure(mode, [] if mode == "high" else CHANGES, options.seconds // 2)
        moves = [f"{lag - each:+.1f}" for _, each in changed] or [""] * len(CHANGES)
        print(f"| {mode} | {delay:.0f} | {lag:+.0f} | {' | '.join(moves)} |", flush=True)
