"""How long the first picture takes, and what the daemon costs while it waits for one."""
import socket
import time

import numpy as np

from harness import clips, usage
from harness.processes import installed
from harness.rtsp import Source
from harness.transport import Muxer, send
from .players import PLAYERS
from .stage import SIZE, stage, start_idle_sink, watching

RUNS = 5
WATCHDOG_SECONDS = 30


def first_two(appeared, since):
    return sorted(when - since for number, when in appeared.items() if number is not None)[:2]


def ours(table):
    with stage() as rig:
        start_idle_sink(rig)
        source = Source()
        rig.cleanups.append(source.close)
        with watching(rig.screen) as appeared:
            rig.start(installed("mirasinkctl"), "connect", source.host)
            source.negotiate()
            send(source.rtp, table)
        return first_two(appeared, source.connected_at)


def other(player, table):
    with stage() as rig:
        connection = PLAYERS[player](rig)
        time.sleep(1)
        with watching(rig.screen) as appeared:
            sent = send(connection, table)
        return first_two(appeared, sent[0])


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
    frames = clips.frames(45, SIZE, key_every=30, kilobits=8000)
    table = Muxer("open", "aac").timetable(frames, 30, clips.encode_sound("aac", clips.tone(1.5)))
    whole = [(number / 30, number, [frame]) for number, frame in enumerate(frames)]
    print("| Player | Counted from | First picture, ms | Second picture, ms |")
    print("|---|---|--:|--:|")
    for row, measure in [("mirasink | the TCP connection", lambda: ours(table)),
                         ("floor | its first frame", lambda: other("floor", whole)),
                         ("stock GStreamer | its first packet", lambda: other("stock GStreamer", table))]:
        print("| %s | %.0f | %.0f |" % (row, *1000 * np.median([measure() for _ in range(RUNS)], axis=0)), flush=True)
    if not options.quick:
        print("\nThe idle daemon: %.1f MiB at most; in a minute it woke %d times and fed its watchdog %d times."
              % idleness())
