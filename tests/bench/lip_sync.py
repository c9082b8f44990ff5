"""How much later than its picture a beep leaves the sound server."""
import concurrent.futures
import time

import numpy as np

from harness import clips, edid, radio
from harness.transport import Muxer
from .stage import SIZE, Ear, stage, start_source_and_sink, watching

RATE = 30
WARM_UP_SECONDS, SETTLING_SECONDS = 12, 1
ROUNDS = 3
CHANGES = [("trim", 5), ("trim", 100), ("trim", -100), ("EDID", 60), ("EDID", -60)]


def change(rig, cast, what, ms):
    """The cast goes on meanwhile, since a hold-up would look like jitter."""
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        steps = [pool.submit(rig.ctl, "lipsync", "trim", str(ms if what == "trim" else 0)),
                 pool.submit(rig.screen.set_output_property, "EDID",
                             edid.with_latencies(100, 100 + (ms if what == "EDID" else 0)))]
        cast.run(SETTLING_SECONDS)
    for step in steps:
        step.result()


def observe(rig, cast, ear, seconds):
    """The picture's delay, and the sound's lag behind it."""
    began = time.monotonic()
    with watching(rig.screen) as appeared:
        cast.run(seconds)
    flashes = [(when, appeared[number]) for when, number in cast.pictures
               if number % RATE == 0 and began < when < time.monotonic() - 0.6 and number in appeared]
    return 1000 * np.median([(shown - sent, min((onset - shown for onset in ear.onsets), key=abs))
                             for sent, shown in flashes], axis=0)


def measure(mode, changes, seconds):
    """All in one cast. The sound's delay adapts by itself, so each change is set against the times around it."""
    beeps = clips.tone(1)
    beeps[2400:] = 0
    frames = clips.frames(20 * RATE, SIZE, RATE, key_every=RATE, kilobits=8000)
    with stage() as rig:
        rig.start_bus()
        ear = Ear(rig, rig.speakers)
        cast = radio.Broadcast(start_source_and_sink(rig, **{"latency.mode": mode}), Muxer("open", "lpcm"),
                               radio.in_groups(frames, RATE), RATE,
                               (0.01, [payload for _, payload in clips.encode_sound("lpcm", beeps)]))
        change(rig, cast, "trim", 0)
        cast.run(WARM_UP_SECONDS)
        plain, moves = [observe(rig, cast, ear, seconds)], []
        for each in changes * ROUNDS:
            change(rig, cast, *each)
            _, lag = observe(rig, cast, ear, seconds)
            change(rig, cast, "trim", 0)
            plain.append(observe(rig, cast, ear, seconds))
            moves.append((plain[-2][1] + plain[-1][1]) / 2 - lag)
    return *np.median(plain, axis=0), np.median(np.reshape(moves, (ROUNDS, len(changes))), axis=0)


def report(options):
    print("| Latency mode | Picture's delay, ms | Sound after picture, ms | "
          + " | ".join(f"{what} {ms:+d}" for what, ms in CHANGES) + " |")
    print("|---|--:|--:|" + "--:|" * len(CHANGES))
    for mode in ("low", "normal", "high"):
        delay, lag, moves = measure(mode, [] if mode == "high" else CHANGES, min(options.seconds // 4, 15))
        cells = [f"{each:+.1f}" for each in moves] or [""] * len(CHANGES)
        print(f"| {mode} | {delay:.0f} | {lag:+.0f} | {' | '.join(cells)} |", flush=True)
