import os
import subprocess

import pytest

from harness import machine as machines
from harness.phone import Phone


@pytest.fixture(scope="session", autouse=True)
def guest():
    assert "GUEST_SHARED" in os.environ, "these tests load modules; run them with scripts/test lab"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    subprocess.run(["mount", "-t", "debugfs", "debug", "/sys/kernel/debug"], check=True)
    machines.start_udev()


@pytest.fixture
def network():
    """The guest is a network of its own already."""


@pytest.fixture
def radios():
    """The options of mac80211_hwsim. A test may override them."""
    return {}


@pytest.fixture
def pi_driver():
    return True


@pytest.fixture
def machine(radios, pi_driver, rig):
    # cfg80211 would remember the 5 GHz channels on which an earlier test's radios heard beacons, and allow them.
    subprocess.run(["modprobe", "-r", "mac80211_hwsim", "cfg80211"], check=True)
    machines.load_radios(**radios)
    machine = machines.Machine(rig)
    machine.start_supplicant(pi_driver)
    return machine


@pytest.fixture
def phone(machine, rig):
    return Phone(rig, "wlan1")
