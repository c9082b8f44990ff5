"""An idle sink keeps out of the way of the machine's own Wi-Fi, and can be found meanwhile."""
import time

import pytest

from harness.machine import PI_RADIOS
from harness.processes import wait_for


@pytest.mark.parametrize("radios", [PI_RADIOS])
def test_under_network_manager(rig, machine, phone):
    machine.start_home_network()
    machine.start_network_manager()
    machine.start_sink()
    assert "home" in machine.nmcli("-t", "-f", "SSID", "device", "wifi", "list", "--rescan", "yes").split()

    # With scan results over 5 s old, wpa_supplicant has to scan in order to join.
    machine.add_home_profile("connection.autoconnect", "no")
    time.sleep(6)
    # NetworkManager 1.60 does this whenever its P2P device starts or connects.
    machine.ask_supplicant("set-property", "Interface.P2PDevice", "P2PDeviceConfig", "a{sv}", 1,
                           "DeviceName", "s", "host")
    machine.nmcli("connection", "up", "home")
    assert machine.reaches_home()
    phone.find("Lounge")

    machine.nmcli("connection", "modify", "home", "connection.autoconnect", "yes")
    for gone_for_good in (False, True):
        machine.access_point.stop()
        wait_for(lambda: machine.station_frequency() is None, "the network to be lost")
        phone.find()
        if gone_for_good:
            wait_for(lambda: machine.station_state() == "disconnected", "NetworkManager to give up", interval=1)
        machine.start_access_point(channel=11 if gone_for_good else 1)
        wait_for(machine.reaches_home, "the machine to return by itself", interval=1)

    # As at boot, with the sink there first.
    machine.sink.stop()
    machine.network_manager.stop()
    machine.supplicant.stop()
    machine.start_supplicant()
    assert machine.start_sink()["wifi_manager"] == "wpa_supplicant"
    machine.start_network_manager()
    wait_for(lambda: machine.station_frequency() == 2462, "the machine to join", interval=1)
    machine.wait_for(wifi="ready", wifi_manager="NetworkManager")
    phone.find()


def test_autonomous_group_gives_up_the_only_channel(rig, machine, phone):
    machine.start_home_network()
    first = machine.start_sink()["wifi_frequency"]
    assert first != 2437
    added = machine.ask_supplicant("call", "Interface", "AddNetwork", "a{sv}", 2, "ssid", "s", "home",
                                   "psk", "s", "home-secret")
    machine.ask_supplicant("call", "Interface", "SelectNetwork", "o", added.split('"')[1])
    wait_for(lambda: machine.station_frequency() == 2437, "the machine to join", interval=1)
    machine.wait_for(wifi_frequency=2437)

    machine.access_point.stop()
    machine.wait_for(wifi_frequency=0, wifi="ready")
    phone.find()
    assert not phone.sink_is_owner
    machine.start_access_point(channel=11)
    wait_for(lambda: machine.station_frequency() == 2462, "the machine to return by itself", interval=1)
    machine.wait_for(wifi_frequency=2462)
