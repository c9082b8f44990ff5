"""How much later than its picture a beep leaves the sound server."""
import time

import numpy as np

from harness import clips
from harness.transport import Muxer, send
from .stage import SIZE, Ear, stage, start_mirasink, watching

RATE = 30
WARM_UP_SECONDS = 3


def measure(mode, seconds):
    length = seconds + WARM_UP_SECONDS
    beeps = clips.tone(length)
    beeps[np.arange(len(beeps)) % 48000 >= 2400] = 0
    beeps[:WARM_UP_SECONDS * 48000] = 0
    frames = clips.frames(length * RATE, SIZE, RATE, key_every=RATE, kilobits=8000)
    timetable = Muxer("open", "lpcm").timetable(frames, RATE, clips.encode_sound("lpcm", beeps))
    with stage() as rig:
        ear = Ear(rig, rig.speakers)
        connection = start_mirasink(rig, **{"latency.mode": mode})
        with watching(rig.screen) as appeared:
            sent = send(connection, timetable)
            time.sleep(1)
    flashes = [number for number in range(WARM_UP_SECONDS * RATE, len(frames), RATE) if number in appeared]
    offsets = [min((onset - appeared[number] for onset in ear.onsets), key=abs) for number in flashes]
    return [1000 * np.median(each) for each in ([appeared[n] - sent[n] for n in flashes], offsets)]


def report(options):
    print("| Latency mode | Picture's delay, ms | Sound after picture, ms |")
    print("|---|--:|--:|")
    for mode in ("low", "normal", "high"):
        print("| %s | %.0f | %+.0f |" % (mode, *measure(mode, options.seconds)), flush=True)
