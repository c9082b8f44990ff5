"""The long runs: a source whose clock is off, and one session after another."""
import concurrent.futures
import contextlib
import multiprocessing
import os
import threading
import time

import numpy as np

from harness import clips, radio, sessions, usage
from harness.transport import Muxer
from .stage import Ear, in_background, stage, start_idle_sink, start_source_and_sink

SIZE, RATE = (320, 192), 30
SESSIONS, WARM_UP_SESSIONS = 1000, 100
STALL_SECONDS = 0.01


def watch(screen, finished):
    appeared, before = [], None
    while not finished():
        if screen.pixels[SIZE[1] // 24, :, 1].tobytes() != before:
            before = screen.pixels[SIZE[1] // 24, :, 1].tobytes()
            appeared += [time.monotonic()] * (screen.number() == 0)
        time.sleep(0.002)
    return appeared


def note_stalls(core, finished):
    """When and for how long a core was taken from this whole machine, as by the host of a virtual one."""
    os.sched_setaffinity(0, [core])
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    stalls, before = [], time.monotonic()
    while not finished():
        time.sleep(0.002)
        now = time.monotonic()
        stalls += [(now, now - before)] * (now - before > STALL_SECONDS)
        before = now
    return stalls


def drift(ppm, minutes):
    """For the second minute and the last: the delays of picture and sound, and memory. Then the gaps' times."""
    sound = clips.tone(1) // 6
    sound[:2400] *= 6
    with stage(SIZE) as rig:
        ear = Ear(rig, rig.speakers)
        cast = radio.Broadcast(start_source_and_sink(rig), Muxer("open", "lpcm"),
                               radio.in_groups(clips.frames(RATE, SIZE, kilobits=500), RATE), RATE,
                               (0.01, [payload for _, payload in clips.encode_sound("lpcm", sound)]))
        pids, memory = usage.family(rig.player), []
        with in_background(watch, rig.screen) as appeared:
            threading.Timer(120, lambda: memory.append(usage.mebibytes(pids))).start()
            cast.run(60 * minutes, speed=1 + ppm / 1e6)
            memory.append(usage.mebibytes(pids))
            gaps = [when for when in ear.gaps if when > cast.began + 5]
    sent = [when for when, _ in cast.key_frames]
    delays = [[1000 * np.median([min(abs(each - when) for each in times) for when in minute])
               for minute in (sent[60:120], sent[-61:-1])] for times in (appeared, ear.onsets)]
    return (ppm, *delays[0], *delays[1], *memory), gaps


def report_drift(options):
    print("| Source's clock | Picture's delay, ms | Sound's delay, ms | Memory, MiB | Gaps in the sound "
          "| Of those, at a stall of the machine |")
    print("|---|--:|--:|--:|--:|--:|")
    with contextlib.ExitStack() as stack:
        witnesses = [stack.enter_context(in_background(note_stalls, core)) for core in os.sched_getaffinity(0)]
        with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            results = list(pool.map(drift, (200, -200), [3 if options.quick else 30] * 2))
    stalls = sorted(sum(witnesses, []))
    for row, gaps in results:
        stalled = sum(any(-0.1 < when - stall < 0.3 for stall, _ in stalls) for when in gaps)
        print("| %+d ppm | %.1f, then %.1f | %.0f, then %.0f | %.1f, then %.1f | %d | %d |" % (
            *row, len(gaps), stalled))
    longest = 1000 * max((length for _, length in stalls), default=0)
    print(f"A core stood still {len(stalls)} times for over {1000 * STALL_SECONDS:.0f} ms, at most for {longest:.0f}.")


def report_sessions(options):
    print("| After session | Descriptors | Threads | Daemon, MiB | Player, MiB |")
    print("|--:|--:|--:|--:|--:|")
    with stage((640, 360)) as rig:
        sink = start_idle_sink(rig)
        pids = usage.family(sink)
        for number in range(1, 1 + (2 * WARM_UP_SESSIONS if options.quick else SESSIONS)):
            sessions.play_one(rig, number)
            if number in (WARM_UP_SESSIONS, 2 * WARM_UP_SESSIONS, SESSIONS // 2, SESSIONS):
                time.sleep(1)
                print(f"| {number} | {usage.descriptors(pids)} | {usage.status(pids, 'Threads')} "
                      f"| {usage.mebibytes(pids[:1]):.1f} | {usage.mebibytes(pids[1:]):.1f} |", flush=True)
        assert usage.family(sink) == pids
        print(f"Pictures were shown in {sink.log.count('pictures shown') - sink.log.count(': 0 pictures')} sessions.")
