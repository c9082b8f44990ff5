"""A group is as wide as it can be, and says why if that is less. test_devices.py has NetworkManager's groups."""
import pytest

from harness.devices import Android
from harness.phone import driver_faults


@pytest.fixture
def radios():
    return {"country": "DE"}


@pytest.fixture
def android(machine, rig):
    phone = Android(rig, "wlan1")
    phone.scans_everywhere = True
    return phone


def cast(machine, android, first_step):
    """Returns the width by iw, the width by the sink, and the code of what limits it."""
    assert android.tap(machine.read_pin) and android.steps[0] == first_step, android.steps
    machine.play(android)
    status = machine.status()
    return machine.group_width(), status["wifi_width"], status["wifi_width_limit"].get("code")


def test_every_kind_of_group_is_80_mhz_wide(rig, machine, android):
    # Channel 149 is empty, but allowed an eighth of the power.
    machine.start_home_network(channel=36)
    assert machine.start_sink()["wifi_frequency"] == 5220
    assert cast(machine, android, "provision discovery") == (80, 80, None) and android.steps[1] == "join"
    result, finding, _ = rig.doctor()["width"]
    assert result == "ok" and finding.startswith("the group is 80 MHz wide, and the link has ")
    machine.end(android)

    rig.ctl("set", "wifi.channel", "11")
    assert machine.wait_for(wifi_frequency=2462)["wifi_width_limit"]["code"] == "narrow-setting"
    rig.ctl("set", "wifi.channel", "153")
    rig.ctl("set", "wifi.group", "negotiated")
    rig.ctl("forget", android.address)
    android.ok(f"{android.on_device}REMOVE_NETWORK all")
    machine.wait_for(wifi="ready", wifi_frequency=0)
    android.scans_everywhere = False
    assert cast(machine, android, "provision discovery") == (80, 80, None) and android.steps[1] == "negotiation"
    assert android.details["freq"] == "5765"
    machine.end(android)
    assert cast(machine, android, "invitation 0") == (80, 80, None)


@pytest.mark.parametrize("fault, code", [("NARROW_RADIO", "narrow-adapter"), ("REFUSE_WIDE", "width-refused")])
def test_a_narrow_radio_still_casts(rig, machine, android, fault, code):
    machine.supplicant.stop()
    machine.start_supplicant(**{fault: "1"})
    machine.start_sink(env={**driver_faults(), fault: "1"})
    assert cast(machine, android, "provision discovery") == (20, 20, code)
    result, finding, remedy = rig.doctor()["width"]
    assert result == "warning" and finding.startswith("the group is 20 MHz wide") and remedy
