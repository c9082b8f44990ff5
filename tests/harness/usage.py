"""What processes have used, as the kernel counts it."""
import os
import re
import time
from pathlib import Path

from .processes import read_of_process, wait_for


def processor_seconds(pids):
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def status(pids, field):
    return sum(int(re.search(rf"^{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text(), re.M)[1]) for pid in pids)


def mebibytes(pids, field="VmRSS"):
    return status(pids, field) / 1024


def descriptors(pids):
    """Counted while each process sleeps in its event loop. The sink is idle before the player has closed a session's
    sockets, and opens others for a moment, but neither holds them at rest."""
    def rests():
        return all(re.search("ep_poll|epoll", read_of_process(pid, "wchan")) for pid in pids)

    def count():
        switches = status(pids, "voluntary_ctxt_switches")
        found = rests() and sum(len(os.listdir(f"/proc/{pid}/fd")) for pid in pids)
        return rests() and switches == status(pids, "voluntary_ctxt_switches") and found
    return wait_for(count, "the processes to rest")


def family(process):
    return [process.pid, *process.children()]


def wait_until_read(port):
    """Until the UDP socket on that port is empty."""
    def waiting_bytes():
        lines = Path("/proc/thread-self/net/udp").read_text().splitlines()
        return next(int(line.split()[4][9:], 16) for line in lines if line.split()[1].endswith(f":{port:04X}"))
    wait_for(lambda: waiting_bytes() == 0, "the socket to be read", interval=0.0005)
