import os
import subprocess

import pytest

from harness import machine as machines
from harness.phone import Phone
from harness.processes import wait_for


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.failed:
        journal = subprocess.run(["journalctl", "-n", "80", "-o", "short-monotonic", "-u", "mirasink*", "-u",
                                  "wpa_supplicant"], capture_output=True, text=True, errors="replace")
        report.sections.append(("the journal", journal.stdout))


@pytest.fixture
def network():
    assert os.path.isdir("/run/systemd/system") and "GUEST_SHARED" in os.environ, "run these with scripts/test package"


@pytest.fixture
def machine(rig):
    """The installed service, on the real system bus."""
    del rig.env["DBUS_SYSTEM_BUS_ADDRESS"]
    machine = machines.Machine(rig, with_bus=False)
    machine.wait_for(wifi="ready")
    return machine


@pytest.fixture
def phone(machine, rig):
    machines.add_radio()
    return Phone(rig, wait_for(lambda: next((name for name in os.listdir("/sys/class/net")
                                             if name.startswith("wlan") and name != "wlan0"), None), "the radio"))
