"""What an idle sink costs the machine's own Wi-Fi. It runs in the emulated guest, so only the ratios mean anything."""
import time

import numpy as np

from harness.machine import PI_RADIOS

from .guest import run_in_guest, start_machine

RUNS = 5
# wpa_supplicant joins without scanning if its last scan is under 5 s old, which would hide the cost.
SCAN_AGE = 6


def timed(action, *words):
    began = time.monotonic()
    action(*words)
    return time.monotonic() - began


def time_both(machine):
    machine.nmcli("device", "wifi", "list", "--rescan", "yes")
    time.sleep(SCAN_AGE)
    joining = timed(machine.nmcli, "connection", "up", "home")
    machine.nmcli("connection", "down", "home")
    time.sleep(SCAN_AGE)
    return joining, timed(machine.nmcli, "device", "wifi", "list", "--rescan", "yes")


def report(options):
    if run_in_guest("joining"):
        return
    rig, machine = start_machine(**PI_RADIOS)
    machine.start_home_network()
    machine.start_network_manager()
    machine.add_home_profile("connection.autoconnect", "no")
    stopped, idle = [], []
    for _ in range(RUNS):
        stopped.append(time_both(machine))
        machine.start_sink()
        idle.append(time_both(machine))
        machine.sink.stop()
    rig.close()
    print("| Step | Sink stopped, s | Sink idle, s | Ratio of medians | Ratio of the slowest |\n|---|--:|--:|--:|--:|")
    for step, without, beside in zip(["Joining", "Listing networks"], np.transpose(stopped), np.transpose(idle)):
        print(f"| {step} | {np.median(without):.2f} | {np.median(beside):.2f} | "
              f"{np.median(beside) / np.median(without):.2f} | {beside.max() / without.max():.2f} |")
