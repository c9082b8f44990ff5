"""An idle sink keeps out of the way of the machine's own Wi-Fi, and can be found meanwhile."""
import time

import pytest

from harness.machine import HOME, PI_RADIOS, WPA
from harness.phone import inside
from harness.processes import installed, wait_for
from harness.rtsp import Source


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


def wfd_subelements(rig):
    return rig.run("busctl", "get-property", WPA, "/fi/w1/wpa_supplicant1", WPA, "WFDIEs").stdout.split()[2:]


def assert_keeps_still(rig):
    wait_for(lambda: "off" in rig.run("iw", "dev", "wlan0", "get", "power_save").stdout, "power saving to be off")
    # A period that had been asked for may still come.
    time.sleep(1)
    events = rig.start("stdbuf", "-oL", "iw", "event")
    time.sleep(3)
    assert "remain on freq" not in events.log
    return events


def test_no_listening_during_a_cast_over_the_adapter_or_from_the_machine(rig, machine, phone):
    machine.start_home_network()
    machine.join_home_with_network_manager()
    rig.run("iw", "dev", "wlan0", "set", "power_save", "on")
    machine.start_sink()
    with inside("home"):
        source = Source(host=f"{HOME}.1")
        rig.cleanups.append(source.close)
    rig.start(installed("mirasinkctl"), "connect", source.host)
    with inside("home"):
        source.negotiate()
    events = assert_keeps_still(rig)
    source.trigger("TEARDOWN")
    events.wait_for_log("remain on freq")
    assert "on" in rig.run("iw", "dev", "wlan0", "get", "power_save").stdout

    # As GNOME Network Displays has NetworkManager do, with a source's subelements.
    as_sink, as_source = wfd_subelements(rig), [0, 0, 6, 0, 0x90, 0x1C, 0x44, 0, 0xC8]
    phone.find()
    phone.ok(f"P2P_CONNECT {phone.sink} pbc auth go_intent=0")
    phone.ok("P2P_LISTEN")
    device = rig.run("nmcli", "-g", "GENERAL.DBUS-PATH", "device", "show", "p2p-dev-wlan0").stdout.strip()
    manager = ["busctl", "call", "org.freedesktop.NetworkManager", "/org/freedesktop/NetworkManager",
               "org.freedesktop.NetworkManager"]
    rig.run(*manager, "AddAndActivateConnection", "a{sa{sv}}oo", 4, "connection", 2, "id", "s", "screen", "type", "s",
            "wifi-p2p", "wifi-p2p", 2, "peer", "s", phone.address, "wfd-ies", "ay", len(as_source), *as_source,
            "ipv4", 1, "method", "s", "disabled", "ipv6", 1, "method", "s", "disabled", device, "/")
    phone.wait_for_group()
    assert "another program is using Wi-Fi Direct" in machine.wait_for(wifi="adapter-busy")["problem"]
    assert_keeps_still(rig)
    assert wfd_subelements(rig) == list(map(str, as_source)) and machine.group_interfaces()
    machine.nmcli("connection", "delete", "screen")
    phone.leave()
    machine.wait_for(wifi="ready")
    wait_for(lambda: wfd_subelements(rig) == as_sink, "the sink's subelements")
    phone.find()


def start_iwd(rig):
    (rig.folder / "iwd").mkdir(exist_ok=True)
    (rig.folder / "iwd/home.psk").write_text("[Security]\nPassphrase=home-secret\n")
    return rig.start("/usr/libexec/iwd", env={"STATE_DIRECTORY": str(rig.folder / "iwd")})


def start_private_supplicant(rig):
    (rig.folder / "home.conf").write_text('network={\nssid="home"\npsk="home-secret"\n}\n')
    return rig.start("wpa_supplicant", "-i", "wlan0", "-c", rig.folder / "home.conf")


@pytest.mark.parametrize("radios", [{"count": 2, "country": "CN", "support_p2p_device": 0}])
@pytest.mark.parametrize("start, cause", [(start_iwd, "iwd manages wlan0"), (start_private_supplicant, "not on D-Bus")])
def test_another_supplicant_keeps_its_adapter_whoever_starts_first(rig, machine, start, cause):
    def keeps_its_network(joins):
        assert cause in machine.wait_for(wifi="adapter-busy")["problem"]
        machine.access_point.wait_for_log("AP-STA-CONNECTED", joins)
        time.sleep(4)
        assert machine.station_frequency() == 2462 and machine.access_point.log.count("AP-STA-CONNECTED") == joins
        assert cause in machine.status()["problem"] and not machine.group_interfaces()

    # While it has no network yet, only its hold on the interface shows that it is there.
    machine.start_home_network("wlan1")
    machine.access_point.stop()
    other = start(rig)
    wait_for(lambda: "UP" in rig.run("ip", "link", "show", "wlan0", check=False).stdout, "it to take the adapter")
    machine.start_sink(wait="adapter-busy")
    machine.start_access_point(channel=11)
    keeps_its_network(1)

    other.stop()
    if start is start_iwd:
        # It removes the interface as it leaves.
        rig.run("iw", "phy", "phy0", "interface", "add", "wlan0", "type", "managed", check=False)
    machine.wait_for(wifi="ready")
    # Neither a tool's scan nor one by the system's wpa_supplicant is a reason to let go.
    rig.run("iw", "dev", "wlan0", "scan", "trigger", "freq", 2412)
    time.sleep(1)
    machine.start_short_scan()
    time.sleep(3)
    assert machine.status()["wifi"] == "ready"
    start(rig)
    keeps_its_network(2)
