"""The processor time of receiving and demultiplexing alone, and what is lost on the way in."""
import os
import random
import time
from pathlib import Path

from harness import clips, usage
from harness.transport import Muxer, send
from .players import PORT, RTP, gstreamer
from .stage import SIZE, stage

RATE = 60
SECONDS = 5
# net.core.rmem_max of Debian 12, and what a daemon with CAP_NET_ADMIN gets.
SMALL_BUFFER, LARGE_BUFFER = 212992, 4 << 20
CASES = [(10, LARGE_BUFFER), (25, LARGE_BUFFER), (50, LARGE_BUFFER), (100, LARGE_BUFFER), (100, SMALL_BUFFER)]
END = "fakesink sync=false async=false"


def timetable(megabits):
    """Real frames, whose last slice is lengthened. Nothing here decodes them."""
    size = megabits * 10 ** 6 // 8 // RATE
    filler = random.Random(1).randbytes(size).replace(b"\0", b"\1")
    frames = clips.frames(SECONDS * RATE, SIZE, RATE, key_every=RATE, kilobits=2000)
    return Muxer("open").timetable([frame + filler[len(frame):] for frame in frames], RATE)


def measure(description, table):
    with stage() as rig:
        rig.env["GST_PLUGIN_PATH"] = os.environ["MIRASINK_PREFIX"] + "/lib/gstreamer-1.0"
        connection = gstreamer(description)(rig)
        pids = [rig.player.pid]
        send(connection, table[:RATE])
        before = usage.processor_seconds(pids)
        send(connection, [(seconds - 1, *rest) for seconds, *rest in table[RATE:]])
        time.sleep(0.2)
        [socket] = [line for line in Path("/proc/thread-self/net/udp").read_text().splitlines()
                    if f":{PORT:04X}" in line.split()[1]]
        return (usage.processor_seconds(pids) - before) / (SECONDS - 1), int(socket.split()[-1])


def report(options):
    print("| Mbit/s | Socket buffer, KiB | Ours, % of a core | Stock, % | To stock | Lost, ours | Lost, stock |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for megabits, buffer in CASES[-2:] if options.quick else CASES:
        table = timetable(megabits)
        ours, our_loss = measure(f"wfdreceiver port={PORT} buffer-size={buffer} name=r r.video ! {END}", table)
        stock, stock_loss = measure(f"{RTP} buffer-size={buffer} ! rtpjitterbuffer ! rtpmp2tdepay ! tsdemux ! "
                                    f"h264parse ! {END}", table)
        print(f"| {megabits} | {buffer // 1024} | {100 * ours:.2f} | {100 * stock:.2f} | {ours / stock:.2f} "
              f"| {our_loss} | {stock_loss} |", flush=True)
