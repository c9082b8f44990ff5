import argparse
import os
import re
from pathlib import Path

from . import (again, concealment, delay, endurance, faults, follower, group, hardware, holding, input, joining,
               lip_sync, listening, receiving, recording, recovery, start)

USUAL = {"delay": delay.report, "peers": delay.report_peers,
         "receiving": receiving.report, "start": start.report, "recovery": recovery.report,
         "lip-sync": lip_sync.report, "input": input.report, "faults": faults.report, "group": group.report,
         "follower": follower.report,
         "hardware": hardware.report, "overload": delay.report_overload, "holding": holding.report,
         "concealment": concealment.report}
LONG = {"again": again.report, "joining": joining.report, "listening": listening.report,
        "sessions": endurance.report_sessions, "drift": endurance.report_drift, "recording": recording.report}
PARTS = {**USUAL, **LONG}


def main():
    parser = argparse.ArgumentParser("scripts/bench", description="Run it with nothing else running.")
    parser.add_argument("parts", nargs="*", metavar="PART",
                        help=f"{', '.join(USUAL)}; and only if named, {', '.join(LONG)}")
    parser.add_argument("--seconds", type=int, default=12, help="of stream for each figure")
    parser.add_argument("--quick", action="store_true", help="only a few cases of each part")
    parser.add_argument("--plot", metavar="FILE", type=Path, help="draw the delays there")
    options = parser.parse_args()
    if not set(options.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")

    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{processor[1] if processor else os.uname().machine}, {os.cpu_count()} cores")
    for part in options.parts or USUAL:
        print(flush=True)
        PARTS[part](options)


main()
