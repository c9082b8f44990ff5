"""For the parts that need simulated radios."""
import os
import subprocess
import sys
from pathlib import Path


def run_in_guest(part):
    """Runs that part of the benchmark in a guest and returns True, unless this is the guest already."""
    if "GUEST_SHARED" in os.environ:
        return False
    tests = Path(__file__).parents[1]
    subprocess.run([tests / "lab/boot-guest", "env", "-C", tests, sys.executable, "-m", "bench", part], check=True)
    return True
