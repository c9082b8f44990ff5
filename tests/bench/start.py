"""How long the first picture takes, and what the daemon costs while it waits for one."""
import socket
import time

import numpy as np

from harness import clips, usage
from harness.processes import installed
from harness.rtsp import Source
from harness.transport import Muxer, send
from .players import start_stock
from .scenes import PHONE
from .stage import BOTTOM, send_whole, stage, start_idle_sink, watching

RUNS = 5
# From its answer to PLAY until a source has encoded a picture.
ENCODER_START = 0.05
WATCHDOG_SECONDS = 30


def first(appeared):
    return min(when for number, when in appeared.items() if number is not None)


def ours(table):
    """From the stream's first packet, and from the TCP connection."""
    with stage() as rig:
        start_idle_sink(rig)
        source = Source()
        rig.cleanups.append(source.close)
        with watching(rig.screen, BOTTOM) as appeared:
            rig.start(installed("mirasinkctl"), "connect", source.host)
            source.negotiate()
            time.sleep(ENCODER_START)
            sent = send_whole(source.rtp, table)
        return first(appeared) - sent[0], first(appeared) - source.connected_at - ENCODER_START


def stock(table):
    with stage() as rig:
        connection = start_stock(rig, PHONE.size)
        time.sleep(1)
        with watching(rig.screen, BOTTOM) as appeared:
            sent = send(connection, table)
        return first(appeared) - sent[0]


def idleness():
    """Under a watchdog as systemd sets it up."""
    with stage() as rig, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(rig.folder / "notify"))
        sink = start_idle_sink(rig, env={"NOTIFY_SOCKET": manager.getsockname(),
                                         "WATCHDOG_USEC": str(WATCHDOG_SECONDS * 10 ** 6)})
        manager.setblocking(False)

        def signs_of_life():
            count = 0
            try:
                while True:
                    count += manager.recv(1000) == b"WATCHDOG=1"
            except BlockingIOError:
                return count
        signs_of_life()
        before = usage.status([sink.pid], "voluntary_ctxt_switches")
        time.sleep(2 * WATCHDOG_SECONDS)
        return (usage.mebibytes([sink.pid], "VmHWM"), usage.status([sink.pid], "voluntary_ctxt_switches") - before,
                signs_of_life())


def report(options):
    frames = PHONE.frames(30)
    table = Muxer("open", "aac").timetable(frames, 30, clips.encode_sound("aac", clips.tone(1)))
    whole = [(number / 30, number, [frame]) for number, frame in enumerate(frames)]
    from_packet, from_connection = 1000 * np.median([ours(table) for _ in range(RUNS)], axis=0)
    baseline = 1000 * np.median([stock(whole) for _ in range(RUNS)])
    print("| Player | Counted from | First picture, ms |")
    print("|---|---|--:|")
    print(f"| stock | its first frame | {baseline:.0f} |")
    print(f"| mirasink | its first packet | {from_packet:.0f} ({from_packet / baseline:.2f}) |")
    print(f"| mirasink | the TCP connection, less the source's wait | {from_connection:.0f} |", flush=True)
    if not options.quick:
        print("\nThe idle daemon: %.1f MiB at most; in a minute it woke %d times and fed its watchdog %d times."
              % idleness())
