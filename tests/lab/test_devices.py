"""Android and Windows pair once, and then come back with no one asked, in every set-up."""
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.devices import Android, Windows
from harness.machine import PI_RADIOS
from harness.processes import stopped, wait_for


@pytest.fixture
def radios(kind):
    return {"count": 4, **(PI_RADIOS if kind in ("nm-on-a-network", "nm-alone") else {})}


def set_up(machine, kind, **settings):
    if kind in ("nm-on-a-network", "nm-on-the-only-channel"):
        machine.start_home_network("wlan3")
        machine.join_home_with_network_manager()
    elif kind == "nm-alone":
        machine.start_network_manager()
    status = machine.start_sink(wifi_group="negotiated" if kind == "negotiated" else "autonomous", **settings)
    assert status["wifi_manager"] == ("NetworkManager" if kind.startswith("nm") else "wpa_supplicant")


def cast(machine, device):
    machine.play(device)
    status = machine.status()
    assert status["session"]["name"] == type(device).__name__
    if device.role == "client" and status["wifi_frequency"] > 5000:
        assert machine.group_width() == status["wifi_width"] == 80
    machine.end(device)


def come_back(machine, device):
    def consents():
        return machine.sink.log.count("may pair") + machine.sink.log.count("asks to cast")
    before = consents()
    assert device.tap(), device.steps
    assert device.steps in (["invitation 0"], ["join with the key"])
    cast(machine, device)
    assert consents() == before


def slow(*kinds):
    return [pytest.param(kind, marks=pytest.mark.slow) for kind in kinds]


@pytest.mark.parametrize("kind", ["nm-on-a-network", "nm-alone", "autonomous",
                                  *slow("nm-on-the-only-channel", "negotiated")])
def test_pair_once_and_cast_again(rig, machine, kind):
    devices = [Android(rig, "wlan1"), Windows(rig, "wlan2")]
    set_up(machine, kind)
    for device in devices:
        assert device.tap(machine.read_pin), device.steps
        assert kind != "nm-alone" or device.role == "GO" or int(device.details["freq"]) > 5000
        cast(machine, device)
    for _ in range(3):
        machine.restart_sink()
        for device in devices:
            come_back(machine, device)

    for device in devices:
        shared = kind == "autonomous" and machine.group_ssid(other_than=None)
        rig.ctl("forget", device.address)
        if shared and isinstance(device, Android):
            # A tap in the moment before the group has its new name would still try the old key.
            machine.group_ssid(other_than=shared)
        machine.wait_for(wifi="ready")
        if not device.tap(machine.read_pin):
            # Its PIN was empty, which must neither show a PIN nor cost the phone its 30 s.
            assert device.steps[:2] == ["invitation 8", "negotiation"] and "status=10" in device.steps[2]
            assert machine.status()["stage"] == "none"
            assert device.tap(machine.read_pin), device.steps
        assert "provision discovery" in device.steps
        machine.play(device)
        machine.end(device)
    assert not kind.startswith("nm-on") or machine.access_point.log.count("AP-STA-") == 1


@pytest.mark.parametrize("kind", ["autonomous"])
def test_forgetting_one_phone_costs_the_other_nothing(rig, machine, kind):
    gone, kept = Android(rig, "wlan1"), Android(rig, "wlan2")
    set_up(machine, kind)
    for phone in (gone, kept):
        assert phone.tap(machine.read_pin), phone.steps
        cast(machine, phone)
    keys = {phone: phone.details["psk"] for phone in (gone, kept)}
    assert keys[gone] != keys[kept] and gone.details["ssid"] == kept.details["ssid"]
    rig.ctl("forget", gone.address)
    machine.wait_for(wifi="ready")
    come_back(machine, kept)

    # Its key fails. The next tap learns that the key is void, and the one after that pairs.
    assert not gone.tap() and gone.steps[0] == "join with the key"
    machine.wait_for(wifi="ready", wifi_frequency=0)
    assert not gone.tap() and gone.steps[0] == "invitation 8"
    assert list(machine.devices()) == [kept.address]
    assert gone.tap(machine.read_pin), gone.steps
    cast(machine, gone)
    rig.ctl("block", gone.address)
    machine.restart_sink()
    come_back(machine, kept)

    # Nor does the forgotten key work at the other's address.
    mismatches = machine.supplicant.log.count("POSSIBLE-PSK-MISMATCH")
    kept.ok(f"{kept.on_device}SET_NETWORK {kept.stored_groups()[-1]} psk {keys[gone]}")
    assert not kept.tap() and kept.steps[0] == "join with the key"
    assert machine.supplicant.log.count("POSSIBLE-PSK-MISMATCH") > mismatches


@pytest.mark.parametrize("radios, pi_driver", [({"support_p2p_device": 0, "country": "CN"}, False)])
def test_adapter_without_a_p2p_device_under_network_manager(rig, machine):
    """By default NetworkManager makes up an address for its scans, and drops it to join a network."""
    android = Android(rig, "wlan1")
    machine.start_home_network()
    rig.run("udevadm", "settle")
    machine.start_network_manager()
    machine.start_sink()
    assert android.tap(machine.read_pin), android.steps
    cast(machine, android)
    machine.add_home_profile()
    wait_for(machine.reaches_home, "the home network", interval=1)
    come_back(machine, android)

    for each in (machine.sink, machine.network_manager, machine.supplicant):
        each.stop()
    machine.start_supplicant()
    machine.start_network_manager()
    wait_for(machine.reaches_home, "the home network", interval=1)
    machine.start_sink()
    come_back(machine, android)

    # A profile's own address cannot be helped, and is named.
    machine.nmcli("connection", "modify", "home", "wifi.cloned-mac-address", "random")
    machine.nmcli("connection", "up", "home")
    assert "has changed its MAC address" in machine.wait_for(wifi="adapter-busy")["problem"]
    machine.nmcli("connection", "down", "home")
    machine.wait_for(wifi="ready")
    android.find()


@pytest.mark.parametrize("kind", ["nm-alone", *slow("autonomous")])
def test_one_prompt_is_enough(rig, machine, kind):
    devices = [Android(rig, "wlan1"), Windows(rig, "wlan2")]
    set_up(machine, kind, pairing_mode="confirm")
    with ThreadPoolExecutor() as hands:
        for device in devices:
            tapped = hands.submit(device.tap)
            machine.wait_for(stage="asking", address=device.address)
            rig.ctl("accept")
            assert tapped.result(), device.steps
            cast(machine, device)
            come_back(machine, device)


# A phone that has not found its group within 2 s scans all channels, of which this country has few.
@pytest.mark.parametrize("radios", [{"count": 4, **PI_RADIOS, "country": "CN"}])
def test_slow_daemon_loses_no_race(rig, machine):
    android, windows = Android(rig, "wlan1"), Windows(rig, "wlan2")
    set_up(machine, "nm-on-a-network")

    # NetworkManager negotiates by push button while the daemon stands still. The phone must not hear that.
    android.find()
    with stopped(machine.network_manager):
        android.ask("display")
        pin = machine.read_pin()
        machine.sink.popen.send_signal(signal.SIGSTOP)
    android.connect(pin, intent=0)
    machine.supplicant.wait_for_log("kernel reports: Attribute failed policy validation")
    time.sleep(3)
    machine.sink.popen.send_signal(signal.SIGCONT)
    cast(machine, android)
    assert not [event for event in android.events if "GO-NEG-REQUEST" in event or "GO-NEG-FAILURE" in event]
    assert windows.tap(machine.read_pin), windows.steps
    cast(machine, windows)

    # Nor may a group start for an invitation before NetworkManager is ready, since it would remove that group.
    with ThreadPoolExecutor() as hands:
        android.find()
        with stopped(machine.sink):
            tapped = hands.submit(android.tap)
            machine.supplicant.wait_for_log("P2P-INVITATION-ACCEPTED")
            time.sleep(2)
        assert tapped.result(), android.steps
    cast(machine, android)
    assert "but we are not trying to connect" not in machine.network_manager.log


@pytest.mark.parametrize("kind", slow("autonomous"))
def test_groups_outlive_a_change_of_set_up(rig, machine, kind):
    """Android has the autonomous group's key and Windows a group of ours. Both are started on invitation."""
    android, windows = Android(rig, "wlan1"), Windows(rig, "wlan2")
    set_up(machine, kind, **{"wifi.go-intent": 15})
    for device in (android, windows):
        assert device.tap(machine.read_pin) and device.role == "client", device.steps
        cast(machine, device)

    # With no room for a second group, the first tap can only make the autonomous group stand aside.
    assert not windows.tap() and windows.steps[0] == "invitation 5"
    for device in (windows, android):
        come_back(machine, device)
        assert device.steps == ["invitation 0"]


@pytest.mark.parametrize("kind", slow("nm-on-a-network"))
def test_group_that_only_wpa_supplicant_remembers_is_given_up(rig, machine, kind):
    devices = [Android(rig, "wlan1"), Windows(rig, "wlan2")]
    set_up(machine, kind)
    for device in devices:
        assert device.tap(machine.read_pin), device.steps
        cast(machine, device)
    machine.sink.stop()
    (rig.folder / "state/devices").unlink()
    machine.start_sink()

    for count, device in enumerate(devices, 1):
        device.find()
        assert device.invite() == 0
        machine.sink.wait_for_log("did not get back into its group", count)
        device.leave()
        device.find()
        assert device.invite() == 8
