"""What casting again on a live group saves. It runs in the emulated guest, so only the ratios mean anything."""
import tempfile
import time

import numpy as np

from harness import app_start, machine as machines
from harness.phone import Phone, inside
from harness.processes import wait_for
from harness.rig import Rig

from .guest import run_in_guest

RUNS = 3


def time_three_ways(rig, machine, phone):
    """Each ends when the source has answered PLAY."""
    began = time.monotonic()
    app_start.join(phone)
    source = phone.start_cast()
    yield time.monotonic() - began

    source.trigger("TEARDOWN")
    wait_for(lambda: rig.ctl("peers")["waiting"], "the group to be kept", interval=0.3)
    began = time.monotonic()
    app_start.ask(phone, source.peer[0])
    with inside(phone.namespace):
        source.negotiate()
    yield time.monotonic() - began

    source.trigger("TEARDOWN")
    phone.leave()
    wait_for(lambda: not rig.ctl("peers")["waiting"], "the device to have left", interval=0.3)
    began = time.monotonic()
    phone.find()
    phone.rejoin()
    phone.start_cast()
    yield time.monotonic() - began
    phone.source.trigger("TEARDOWN")
    phone.leave()
    machine.wait_for(state="idle", wifi="ready")


def report(options):
    if run_in_guest("again"):
        return
    machines.load_radios()
    rig = Rig(tempfile.mkdtemp())
    machine = machines.Machine(rig)
    machine.start_supplicant()
    phone = Phone(rig, "wlan1")
    machine.start_sink(**app_start.SETTINGS)
    app_start.cooperate(phone)
    pairing, live, stored = np.median([list(time_three_ways(rig, machine, phone)) for _ in range(RUNS)], axis=0)
    rig.close()
    print("| Way | Until PLAY is answered, s | To pairing |\n|---|--:|--:|")
    for way, seconds in [("Finding and pairing", pairing), ("Finding and joining with a stored key", stored),
                         ("A request on the live group", live)]:
        print(f"| {way} | {seconds:.2f} | {seconds / pairing:.2f} |")
