"""What processes have used, as the kernel counts it."""
import os
import re
import time
from pathlib import Path


def processor_seconds(pids):
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def status(pids, field):
    return sum(int(re.search(rf"^{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text(), re.M)[1]) for pid in pids)


def mebibytes(pids, field="VmRSS"):
    return status(pids, field) / 1024


def descriptors(pids):
    return sum(len(os.listdir(f"/proc/{pid}/fd")) for pid in pids)


def family(process):
    return [process.pid, *process.children()]
