"""From a picture's first byte sent until it is on the screen, for us, the floor and the peers."""
import time

import numpy as np

from harness import clips, usage
from harness.transport import Muxer, send
from .players import PLAYERS
from .stage import SIZE, stage, watching

WARM_UP_SECONDS = 2
CASES = [(rate, packing) for packing in ("open", "bounded", "marked") for rate in (30, 60)]


def measure(player, rate, packing, seconds):
    """The delays in milliseconds, the share of pictures that appeared, processor seconds and peak memory."""
    length = seconds + WARM_UP_SECONDS
    frames = clips.frames(length * rate, SIZE, rate, key_every=rate, kilobits=8000)
    if player == "floor":
        timetable = [(number / rate, number, [frame]) for number, frame in enumerate(frames)]
    else:
        timetable = Muxer(packing, "aac").timetable(frames, rate, clips.encode_sound("aac", clips.tone(length)))

    with stage() as rig:
        connection = PLAYERS[player](rig)
        time.sleep(1)
        pids = usage.family(rig.player)
        with watching(rig.screen) as appeared:
            before = usage.processor_seconds(pids)
            sent = send(connection, timetable)
            costs = usage.processor_seconds(pids) - before, usage.mebibytes(pids, "VmHWM")
            time.sleep(1.2 if player == "stock GStreamer" else 0.2)
    counted = range(WARM_UP_SECONDS * rate, len(frames))
    delays = [1000 * (appeared[number] - sent[number]) for number in counted if number in appeared]
    return delays or [float("nan")], len(delays) / len(counted), *costs


def plot(delays, path):
    from matplotlib.figure import Figure
    figure = Figure((9, 3.6), layout="constrained")
    for axes, (rate, players) in zip(figure.subplots(1, len(delays), sharey=True, squeeze=False)[0], delays.items()):
        for player, each in players.items():
            axes.plot(sorted(each), np.linspace(0, 100, len(each)), label=player, linewidth=1 + (player == "mirasink"))
        axes.set(xscale="log", xlim=(1, 1500), xlabel="Delay, ms", title=f"1080p{rate}, open frames")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Pictures shown within it, %")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path)


def report(options):
    print("| Stream | Player | Median, ms | 95th percentile, ms | Pictures shown | Processor, % | Peak memory, MiB |")
    print("|---|---|--:|--:|--:|--:|--:|")
    curves = {}
    for rate, packing in CASES[:1] if options.quick else CASES:
        floor = None
        for player in list(PLAYERS)[:None if packing == "open" and not options.quick else 3]:
            delays, share, seconds, memory = measure(player, rate, packing, options.seconds)
            figures = (*np.percentile(delays, [50, 95]), 100 * seconds / (options.seconds + WARM_UP_SECONDS), memory)
            cells = [f"{each:.1f}" + (f" ({each / floor[index]:.2f})" if floor else "")
                     for index, each in enumerate(figures)]
            floor = floor or figures
            print(f"| 1080p{rate} {packing} | {player} | {cells[0]} | {cells[1]} | {share:.1%} | {cells[2]} "
                  f"| {cells[3]} |", flush=True)
            if packing == "open":
                curves.setdefault(rate, {})[player] = delays
    if options.plot:
        plot(curves, options.plot)
