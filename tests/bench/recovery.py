"""How long the screen is without a picture when the player is killed."""
import os
import signal
import statistics
import time

from harness.processes import installed, wait_for

from .stage import stage

RUNS = 5


def measure():
    with stage() as rig:
        rig.start(installed("mirasink-source")).wait_for_log("waiting")
        sink = rig.start_sink("--connect=127.0.0.1", settings={"video.sink": None, "audio.sink": None})
        wait_for(lambda: (rig.screen.number() or 0) > 30, "the picture")
        killed = time.monotonic()
        os.kill(sink.children()[0], signal.SIGKILL)
        wait_for(lambda: rig.screen.number() is None, "the window to go", interval=0.001)
        wait_for(rig.screen.number, "the picture to come back", interval=0.001)
        outage = time.monotonic() - killed
        assert sink.stop() == 0 and sink.log.count("playing") == 1, sink.log
        return outage


def report(options):
    outages = [measure() for _ in range(RUNS)]
    print(f"From SIGKILL of the player to the next picture, at 1080p30: median "
          f"{statistics.median(outages):.2f} s, worst of {RUNS} {max(outages):.2f} s.")
