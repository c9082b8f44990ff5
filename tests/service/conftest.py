import os
import subprocess

import pytest

from harness import machine as machines
from harness.phone import Phone
from harness.processes import wait_for


@pytest.fixture
def network():
    assert os.path.isdir("/run/systemd/system") and "GUEST_SHARED" in os.environ, "run these with scripts/test package"


@pytest.fixture
def machine(rig):
    """The installed service, on the real system bus."""
    del rig.env["DBUS_SYSTEM_BUS_ADDRESS"]
    machine = machines.Machine(rig, with_bus=False)
    machine.wait_for(wifi="ready")
    yield machine
    print(subprocess.run(["journalctl", "-n", "60", "-o", "cat", "-u", "mirasink*", "-u",
          "wpa_supplicant"], capture_output=True, text=True, errors="replace").stdout)


@pytest.fixture
def phone(machine, rig):
    machines.add_radio()
    return Phone(rig, wait_for(lambda: next((name for name in os.listdir("/sys/class/net")
                                             if name.startswith("wlan") and name != "wlan0"), None), "the radio"))
