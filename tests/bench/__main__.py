import argparse
import os
import re
from pathlib import Path

from . import delay, input, lip_sync, recovery

PARTS = {"delay": delay, "recovery": recovery, "lip-sync": lip_sync, "input": input}


def main():
    parser = argparse.ArgumentParser("scripts/bench", description="Run it with nothing else running.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    parser.add_argument("--seconds", type=int, default=12, help="of stream for each figure")
    parser.add_argument("--quick", action="store_true", help="only 1080p30 with open PES")
    options = parser.parse_args()
    if not set(options.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")

    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{processor[1] if processor else os.uname().machine}, {os.cpu_count()} cores")
    for part in options.parts or PARTS:
        print(flush=True)
        PARTS[part].report(options)


main()
