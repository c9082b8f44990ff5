"""What an idle sink's listening costs the machine's own packets, and how soon a phone lists it. It runs in the
emulated guest."""
import re
import time

import numpy as np

from harness import machine as machines
from harness.phone import Phone

from .guest import run_in_guest, start_machine

PINGS, SEARCHES, LATE_MS = 600, 11, 60


def ping(rig):
    """In milliseconds. A lost one takes for ever."""
    text = rig.run("ping", "-n", "-c", PINGS, "-i", 0.037, f"{machines.HOME}.1", check=False).stdout
    times = [float(each) for each in re.findall(r"time=([\d.]+)", text)]
    return np.array(times + [np.inf] * (PINGS - len(times)))


def search(phone):
    time.sleep(np.random.uniform(0, 1))
    began = time.monotonic()
    phone.find(everywhere=True)
    return time.monotonic() - began


def report(options):
    if run_in_guest("listening"):
        return
    # A simulated radio with two channels would listen without leaving the network's.
    rig, machine = start_machine(country="DE")
    phone = Phone(rig, "wlan1")
    machine.start_home_network(channel=36)
    machine.join_home_with_network_manager()
    stopped = ping(rig)
    machine.start_sink()
    idle = ping(rig)
    searches = [search(phone) for _ in range(SEARCHES)]
    rig.close()
    print(f"| Sink | Pings over {LATE_MS} ms late or lost | Median, ms | Longest, ms |\n|---|--:|--:|--:|")
    for name, times in [("Stopped", stopped), ("Idle", idle)]:
        late = (times > np.median(stopped) + LATE_MS).mean()
        print(f"| {name} | {late:.1%} | {np.median(times):.1f} | {times.max():.0f} |")
    print(f"\nA phone lists it after {np.median(searches):.1f} s at the median, and {max(searches):.1f} s at most.")
