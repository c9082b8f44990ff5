"""For the parts that need simulated radios."""
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import machine as machines
from harness.rig import Rig


def run_in_guest(part):
    """Runs that part of the benchmark in a guest and returns True, unless this is the guest already."""
    if "GUEST_SHARED" in os.environ:
        return False
    tests = Path(__file__).parents[1]
    subprocess.run([tests / "lab/boot-guest", "env", "-C", tests, sys.executable, "-m", "bench", part], check=True)
    return True


def start_machine(**radios):
    machines.start_udev()
    machines.load_radios(**radios)
    rig = Rig(tempfile.mkdtemp())
    machine = machines.Machine(rig)
    machine.start_supplicant()
    return rig, machine
