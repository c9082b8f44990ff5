"""From a picture's first byte sent until its last row is on the screen, for us, the baselines and the peers."""
import contextlib
import os
import select
import time
from typing import NamedTuple

import numpy as np

from harness import clips, usage
from harness.transport import Muxer, send
from .players import BASELINES, RECEIVERS
from .scenes import DESKTOP, FAST_PHONE, PHONE, SMALL_PHONE, Stream
from .stage import BOTTOM, in_background, number_on, send_whole, stage, watching

WARM_UP_SECONDS, LONGEST_DELAY = 2, 1.2
SCREENS = {"720p": (1280, 720), "1080p": (1920, 1080), "1440p": (2560, 1440), "4K": (3840, 2160),
           "Weston, 1080p": (1920, 1080)}
CASES = {PHONE: ["1080p", "720p", "1440p", "4K", "Weston, 1080p"], FAST_PHONE: ["1080p", "1440p"],
         SMALL_PHONE: ["720p", "1080p", "4K", "Weston, 1080p"], DESKTOP: ["1080p", "4K"]}
HEAVY = Stream("moving", 1080, 30, 40)
OVERLOAD = 1.15
# In the packing "rarely unstuffed", one frame in so many gives no sign of its end.
RARELY = 15


class Figures(NamedTuple):
    delays: dict  # in milliseconds, for each picture that was counted and appeared
    share: float  # of the pictures that appeared
    processor: float  # per cent of a core
    memory: float  # at its peak, in MiB

    @property
    def median(self):
        return self.percentile(50)

    def percentile(self, rank):
        return np.percentile(list(self.delays.values()) or [np.nan], rank)


def read_rows(pipe, width, finished):
    seen = []
    while not finished():
        if select.select([pipe], [], [], 0.05)[0]:
            rows, now = os.read(pipe.fileno(), 3 * width), time.monotonic()
            seen.append((clips.read_cells(rows[width // clips.CELLS // 2:width:width // clips.CELLS]), now))
    return seen


@contextlib.contextmanager
def reading(pipe, width):
    """Like watching, for the decoder that has no screen."""
    appeared = {}
    with in_background(read_rows, pipe, width) as seen:
        yield appeared
    appeared.update(seen)


def pack(frames, rate, packing):
    muxer = Muxer(packing, "aac")
    if packing == "rarely unstuffed":
        mux = muxer.video

        def mux_one_way_or_the_other(frame, seconds):
            muxer.packing = "open" if (round(seconds * rate) + 1) % RARELY else "unstuffed"
            return mux(frame, seconds)
        muxer.video = mux_one_way_or_the_other
    return muxer.timetable(frames, rate, clips.encode_sound("aac", clips.tone(len(frames) / rate)))


class Trial:
    """One player on a screen of its own, which is given its stream piece by piece."""

    def __init__(self, stack, player, stream, screen, seconds, packing="open", rate=None, with_bus=False):
        frames, self.rate = stream.frames((seconds + WARM_UP_SECONDS) * stream.rate), rate or stream.rate
        self.rig = rig = stack.enter_context(stage(SCREENS[screen], with_weston="Weston" in screen))
        if with_bus:
            rig.start_bus()
        if player in BASELINES:
            self.timetable = [(number / self.rate, number, [frame]) for number, frame in enumerate(frames)]
            self.connection, self.send = BASELINES[player](rig, stream.size), send
        else:
            self.timetable = pack(frames, self.rate, packing)
            self.connection, self.send = RECEIVERS[player](rig), send_whole
        time.sleep(1)
        self.pids, self.width, self.count = usage.family(rig.player), stream.size[0], len(frames)
        self.sent, self.appeared, self.work = {}, {}, 0

    def play(self, start=0, end=np.inf):
        piece = [(seconds - start, *rest) for seconds, *rest in self.timetable if start <= round(seconds, 6) < end]
        output = self.rig.player.popen.stdout
        with reading(output, self.width) if output else watching(self.rig.screen, BOTTOM) as appeared:
            before = usage.processor_seconds(self.pids)
            self.sent.update(self.send(self.connection, piece))
            last, deadline = max(number for number in self.sent if number is not None), time.monotonic() + LONGEST_DELAY
            time.sleep(0.05)
            while not output and number_on(self.rig.screen) != last and time.monotonic() < deadline:
                time.sleep(0.02)
            time.sleep(0.005)
            self.work += usage.processor_seconds(self.pids) - before
        self.appeared = {**appeared, **self.appeared}

    def figures(self):
        counted = range(round(WARM_UP_SECONDS * self.rate), self.count)
        delays = {each: 1000 * (self.appeared[each] - self.sent[each]) for each in counted if each in self.appeared}
        return Figures(delays, len(delays) / len(counted), 100 * self.work * self.rate / self.count,
                       usage.mebibytes(self.pids, "VmHWM"))


def measure(*arguments, **options):
    with contextlib.ExitStack() as stack:
        trial = Trial(stack, *arguments, **options)
        trial.play()
        return trial.figures()


def compare(players, stream, screen, seconds):
    """They take turns, a second at a time, since a shared machine's speed changes within a minute."""
    with contextlib.ExitStack() as stack:
        trials = [Trial(stack, player, stream, screen, seconds) for player in players]
        for second in range(seconds + WARM_UP_SECONDS):
            for trial in trials:
                trial.play(second, second + 1)
        return [trial.figures() for trial in trials]


def report(options):
    print("| Stream | Screen | Decoding alone, ms | Stock, ms | mirasink, ms | To decoding alone | To stock "
          "| 95th percentile, to stock | Shown | Processor, to stock | Peak memory, to stock |")
    print("|---|---|" + "--:|" * 9)
    for stream, screens in list(CASES.items())[:1 if options.quick else None]:
        for screen in screens[:1 if options.quick else None]:
            alone, stock, ours = compare([*BASELINES, "mirasink"], stream, screen, options.seconds // 2)
            print(f"| {stream} | {screen} | {alone.median:.1f} | {stock.median:.1f} | {ours.median:.1f} "
                  f"| {ours.median / alone.median:.2f} | {ours.median / stock.median:.2f} "
                  f"| {ours.percentile(95) / stock.percentile(95):.2f} | {ours.share:.1%} "
                  f"| {ours.processor / stock.processor:.2f} | {ours.memory / stock.memory:.2f} |", flush=True)


def plot(players, path):
    from matplotlib.figure import Figure
    figure = Figure((8, 3.6), layout="constrained")
    axes = figure.subplots()
    for player, figures in players.items():
        delays = sorted(figures.delays.values())
        axes.plot(delays, np.linspace(0, 100, len(delays)), label=player, linewidth=1 + (player == "mirasink"))
    axes.set(xscale="log", xlim=(2, 1500), xlabel="Delay, ms", ylabel="Pictures shown within it, %",
             title=f"{PHONE}, open frames, on a 1080p screen")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path)


def report_peers(options):
    print("| Frames | Player | Median, ms | 95th percentile, ms | Shown | Processor, % | Peak memory, MiB |")
    print("|---|---|--:|--:|--:|--:|--:|")
    cases = [("whole", player) for player in BASELINES] + [("open", player) for player in RECEIVERS] + [
        ("bounded", "mirasink"), ("bounded", "best peer"), ("marked", "mirasink"), ("unstuffed", "mirasink")]
    curves = {}
    for packing, player in cases[:4 if options.quick else None]:
        figures = measure(player, PHONE, "1080p", options.seconds // 2, packing)
        curves.setdefault(player, figures)
        print(f"| {packing} | {player} | {figures.median:.1f} | {figures.percentile(95):.1f} | {figures.share:.1%} "
              f"| {figures.processor:.1f} | {figures.memory:.1f} |", flush=True)
    delays = measure("mirasink", PHONE, "1080p", options.seconds // 2, "rarely unstuffed").delays
    rare = [delay for number, delay in delays.items() if (number + 1) % RARELY == 0]
    print(f"An open frame that has no stuffing by chance: median {np.median(rare):.1f} ms, worst {max(rare):.1f} ms.")
    if options.plot:
        plot(curves, options.plot)


def report_overload(options):
    """Pictures come faster than one core decodes them."""
    seconds = options.seconds
    alone = measure("decoding alone", HEAVY, "720p", seconds)
    rate = OVERLOAD * HEAVY.rate * 100 / alone.processor
    ours = measure("mirasink", HEAVY, "1080p", seconds, rate=rate)
    print(f"One core decodes {rate / OVERLOAD:.0f} pictures a second. Of {rate:.0f}, {ours.share:.0%} are shown, with "
          f"a median delay of {ours.median:.0f} ms and a 95th percentile of {ours.percentile(95):.0f} ms.")
