"""What the latency modes hold of an even stream, and how well they hide a stream that stops and catches up."""
import numpy as np

from harness import clips, radio
from harness.transport import Muxer
from .scenes import SMALL_PHONE
from .stage import BOTTOM, stage, start_source_and_sink, watching

SETTLING_SECONDS = 5
STREAMS = {"even": radio.clear, "silent for 550 ms of each second": radio.gaps(0.55, 1, holds=True)}


def measure(chooser, mode, fault, seconds):
    """Once it has settled: the median delay, and the longest that a picture stood, in milliseconds."""
    rate, length = SMALL_PHONE.rate, SETTLING_SECONDS + seconds
    groups = radio.in_groups(SMALL_PHONE.frames((length + 2) * rate), rate)
    sound = [payload for _, payload in clips.encode_sound("aac", clips.tone(length + 1))]
    with stage(SMALL_PHONE.size) as rig:
        source = start_source_and_sink(rig, **{"latency.mode": mode if chooser == "the user" else "auto"})
        if chooser == "the source":
            source.set(f"microsoft_latency_management_capability: {mode}")
        cast = radio.Broadcast(source, Muxer("open", "aac"), groups, rate, (1024 / 48000, sound))
        with watching(rig.screen, BOTTOM) as appeared:
            cast.run(1)
            cast.run(length, fault)
    counted = [(when, appeared[number]) for when, number in cast.pictures
               if when > cast.began + 1 + SETTLING_SECONDS and number in appeared]
    return 1000 * np.median([shown - sent for sent, shown in counted]), 1000 * max(np.diff(counted, axis=0)[:, 1])


def report(options):
    print("| Mode | Chosen by | Stream | Median delay, ms | Longest still, ms |")
    print("|---|---|---|--:|--:|")
    cases = [("high", "the source", name) for name in STREAMS] + [
        ("normal", "the source", "even"), ("normal", "the user", "even"), ("high", "the user", "even")]
    for mode, chooser, name in cases[:2 if options.quick else None]:
        delay, still = measure(chooser, mode, STREAMS[name], options.seconds // 2)
        print(f"| {mode} | {chooser} | {name} | {delay:.0f} | {still:.0f} |", flush=True)
