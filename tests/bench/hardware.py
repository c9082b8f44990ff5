"""The delay on stand-ins for a Raspberry Pi's decoder and screen, and the offer under a processor quota."""
import contextlib
import os
import tempfile
import time
from pathlib import Path

import numpy as np

from harness import clips, h264
from harness.card import Card
from harness.hardware import fake_decoders
from harness.processes import enter_new_network, installed, wait_for
from harness.rig import Rig
from harness.rtsp import Source
from harness.transport import Muxer, send
from .stage import in_background, start_source_and_sink

REFRESH = 1 / 60
BURST = 0.14
# A source's clock is never quite the screen's. At this speed each second has every phase between the two.
SPEED = 59 / 60
MODES = {"720p30": 5, "720p60": 6, "1080p30": 7, "1080p60": 8}


@contextlib.contextmanager
def bare_rig():
    enter_new_network()
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(folder)
        try:
            yield rig
        finally:
            rig.close()


def measure_burst(profile, rate, speed):
    """The decoder, and the median delays in refreshes over the 2 s before a burst and the 2 s from 2 s after it."""
    frames = h264.as_profile(clips.frames(8 * rate, (1280, 720), rate, profile="high", x264="slices=1"), profile)
    timetable = [(3 + BURST if 3 <= seconds < 3 + BURST else seconds, number, datagrams)
                 for seconds, number, datagrams in Muxer("bounded").timetable(frames, rate)]
    with bare_rig() as rig:
        card = Card(rig, "vc4", ["1920x1080p60"])
        rig.start_bus()
        rig.env.update({**card.env, **fake_decoders(v4l2h264dec="pi")})
        source = start_source_and_sink(rig, **{"audio.sink": "fakesink"})
        time.sleep(1)
        # This process is the graphics card, and must not be kept from its refreshes.
        with in_background(lambda finished: list(send(source.rtp, timetable, speed).items())) as sent:
            time.sleep(8.5)
        decoder = rig.ctl("status")["session"]["decoder"]
    sent, shown = dict(sent), {number: moment for moment, number in card.flips}
    periods = [range(rate, 3 * rate), range(round((5 + BURST) * rate), round((7 + BURST) * rate))]
    delays = [[(shown[number] - sent[number]) / REFRESH for number in each if number in shown] for each in periods]
    return decoder, *map(np.median, delays), sum(map(len, delays)) / sum(map(len, periods))


def measure_overload():
    """The delays in milliseconds, for a decoder that manages 40 of 60 pictures a second and gets two IDRs in each."""
    timetable = Muxer("bounded").timetable(clips.frames(360, (320, 180), 60, key_every=30), 60)
    with bare_rig() as rig:
        card = Card(rig, "vc4", ["640x360p60"])
        rig.start_bus()
        rig.env.update({**card.env, **fake_decoders(v4l2h264dec="slow-pi")})
        source = start_source_and_sink(rig, **{"audio.sink": "fakesink"})
        time.sleep(1)
        with in_background(lambda finished: list(send(source.rtp, timetable).items())) as sent:
            time.sleep(7)
    sent, shown = dict(sent), {number: moment for moment, number in reversed(card.flips)}
    return [1000 * (shown[number] - sent[number]) for number in sent if number is not None and number in shown]


@contextlib.contextmanager
def quota(percent):
    """Yields the words that run a command in a control group with that share of one core."""
    is_version_1 = Path("/sys/fs/cgroup/cpu/cpu.cfs_quota_us").exists()
    group = Path("/sys/fs/cgroup", "cpu" * is_version_1, f"mirasink-bench-{os.getpid()}")
    group.mkdir()
    try:
        (group / ("cpu.cfs_quota_us" if is_version_1 else "cpu.max")).write_text(str(1000 * percent))
        yield ["sh", "-c", f'echo $$ >{group}/cgroup.procs && exec "$@"', "-"]
    finally:
        wait_for(lambda: not (group / "cgroup.procs").read_text(), "the control group to be empty")
        group.rmdir()


def ask_for_offer(rig, wrapper):
    """The measured speed, the seconds until the sink was ready, and which of MODES it offers."""
    began = time.monotonic()
    sink = rig.start_sink("--bus=session", wrapper=wrapper)
    sink.wait_for_log("is ready")
    ready = time.monotonic() - began
    speed = wait_for(lambda: rig.ctl("status")["video_path"]["speed"], "the decoder's speed", interval=0.5)
    source = Source()
    rig.start(installed("mirasinkctl"), "connect", source.host)
    source.greet()
    modes = int(source.ask()["wfd_video_formats"].split()[4], 16)
    source.close()
    sink.stop()
    return speed, ready, [name for name, bit in MODES.items() if modes >> bit & 1]


def report(options):
    print("| Profile | Pictures a second | Decoder | Before the burst, refreshes | 2 s after it | Pictures shown |")
    print("|---|--:|---|--:|--:|--:|")
    cases = [(profile, 60, 1) for profile in h264.HIGH_PROFILES] + [("high", 60, SPEED), ("high", 30, SPEED)]
    for profile, rate, speed in cases[:1] if options.quick else cases:
        decoder, before, after, share = measure_burst(profile, rate, speed)
        print(f"| {profile} | {rate * speed:g} | {decoder} | {before:.2f} | {after:.2f} | {share:.0%} |", flush=True)
    delays = measure_overload()
    print(f"\nAn overloaded decoder: median {np.median(delays):.0f} ms, worst {max(delays):.0f} ms.")

    print("\n| Processor | Pictures a second at 1080p | Ready after, s | Offered |")
    print("|---|--:|--:|---|")
    with bare_rig() as rig:
        rig.start_bus()
        rig.speed_cache.unlink()
        for name, percent in [("All of it, first start", 0), ("All of it, remembered", 0), ("25% of a core", 25)]:
            with quota(percent) if percent else contextlib.nullcontext([]) as wrapper:
                speed, ready, modes = ask_for_offer(rig, wrapper)
            print(f"| {name} | {speed} | {ready:.2f} | {', '.join(modes)} |", flush=True)
