"""From a tap on a phone to decoded pictures, with the system's wpa_supplicant."""
import re
import select
import socket

import pytest

from harness.machine import HOME
from harness.phone import Phone, inside
from harness.processes import wait_for


def advertised(phone):
    return phone.find()["wfd_subelems"]


def assert_ports_are_closed(rig, phone):
    sink = phone.source.peer[0]
    with socket.create_server(("", 2222)) as service, socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("", 2222))
        with inside(phone.namespace), socket.socket() as stream, socket.socket(type=socket.SOCK_DGRAM) as datagram:
            for size in (1, 4000):
                datagram.sendto(bytes(size), (sink, 2222))
            stream.settimeout(2)
            assert stream.connect_ex((sink, 2222)) != 0
        phone.run("ping", "-c1", "-w20", sink)
        assert not select.select([service, listener], [], [], 0)[0]
        socket.create_connection((sink, 2222)).close()


def test_autonomous_group(rig, machine):
    phone = Phone(rig, "wlan1", port=8554)
    status = machine.start_sink()
    assert (status["wifi_adapter"], status["wifi_manager"]) == ("wlan0", "wpa_supplicant")

    # Listed as an available primary sink with UIBC, and as a television that shows a PIN.
    peer = phone.find()
    assert re.search("506f9a0a00000600111c4400c8.*506f9a0a0700020009", phone.probe_response())
    assert peer["pri_dev_type"] == "7-0050F204-1"
    assert phone.sink_is_owner and int(peer["config_methods"], 16) & 0x188 == 0x008

    # By PIN, and then DHCP that offers no way out.
    rig.run("iw", "dev", "wlan0", "set", "power_save", "on")
    machine.pair(phone, "display")
    machine.play(phone)
    assert phone.role == "client" and "router" not in phone.lease and "dns" not in phone.lease
    session = machine.status()["session"]
    assert (session["name"], session["address"]) == ("Test phone", f"{phone.ip}:8554")
    assert session["signal"] < 0 < session["link_rate"]
    wait_for(lambda: "Test phone" in [each["name"] for each in rig.ctl("peers")["peers"]], "the list of peers")
    assert (session["kind"], session["kind_basis"]) == ("android", "device-type")
    assert "off" in rig.run("iw", "dev", "wlan0", "get", "power_save").stdout
    assert_ports_are_closed(rig, phone)

    # A renewal is answered, even by a dnsmasq that has been replaced and remembers nothing.
    [dnsmasq] = machine.helpers("dnsmasq")
    assert "Uid:\t65534" in open(f"/proc/{dnsmasq}/status").read()
    client = phone.start("udhcpc", "-f", "-i", phone.group, "-s", "/bin/true", "-r", phone.ip)
    client.wait_for_log("lease of")
    rig.run("kill", "-KILL", dnsmasq)
    wait_for(lambda: ":67 " in rig.run("ss", "-lun").stdout and machine.helpers("dnsmasq") != [dnsmasq], "dnsmasq")
    rig.run("kill", "-USR1", client.pid)
    client.wait_for_log(f"lease of {phone.ip}", 2)
    assert "sending renew" in client.log and "lease lost" not in client.log
    client.stop()
    machine.end(phone)
    assert "on" in rig.run("iw", "dev", "wlan0", "get", "power_save").stdout

    # By push button and a prompt. An address in the handshake would make NetworkManager 1.42 drop the link.
    other = Phone(rig, "wlan2", "Other", eapol=True)
    machine.pair(other)
    machine.play(other)
    assert machine.status()["session"]["address"] == other.ip + ":7236" and "ip_addr" not in other.details

    # A paired device is refused while another casts, and discovery says so.
    assert advertised(phone).startswith("00000600011c44")
    phone.rejoin()
    phone.event("P2P-GROUP-REMOVED")
    machine.sink.wait_for_log("is turned away: another source is casting")
    assert machine.status()["session"]["name"] == "Other"
    machine.end(other)
    assert advertised(phone).startswith("00000600111c44")

    # A device that insists on negotiating gets a group of its own, and the shared one returns.
    machine.pair(other, intent=15)
    machine.play(other)
    assert other.role == "GO"
    machine.end(other)
    assert advertised(phone) and phone.sink_is_owner


@pytest.mark.parametrize("radios", [{"support_p2p_device": 1}, {"support_p2p_device": 0}], ids=["device", "no-device"])
def test_negotiated_groups(rig, machine, phone, radios):
    machine.start_sink(wifi_group="negotiated")
    assert advertised(phone) == "00000600111c4400c8" "0700020009" and not phone.sink_is_owner
    cases = [("pbc", 0), ("display", 15), ("display", 0), ("pbc", 15)]
    for method, intent in cases if radios["support_p2p_device"] else cases[:2]:
        machine.pair(phone, method, intent)
        machine.play(phone)
        assert phone.role == ("GO" if intent else "client")
        assert "default" not in rig.run("ip", "route").stdout
        machine.end(phone)
        if method == "display":
            phone.find()
            assert phone.invite() == 0
            machine.play(phone)
            machine.end(phone)
    wait_for(lambda: machine.footprint()[::3] == (0, 0), "the interface and its rule to go")

    # Once forgotten, the phone hears that the group is unknown, which makes it pair again.
    rig.ctl("forget", "Test phone")
    phone.find()
    assert phone.invite() == 8


def test_second_device_takes_over_if_so_configured(rig, machine, phone):
    other = Phone(rig, "wlan2", "Other")
    machine.start_sink(pairing_takeover="true", pairing_mode="confirm")
    machine.pair(phone)
    machine.play(phone)
    assert advertised(other).startswith("00000600111c44")
    other.ask("pbc")
    machine.sink.wait_for_log("only a paired device may take over")

    rig.ctl("pair")
    other.ask("pbc")
    other.connect()
    phone.source.reply(phone.source.expect("TEARDOWN"))
    machine.play(other)
    phone.leave()
    phone.rejoin()
    other.source.reply(other.source.expect("TEARDOWN"))
    machine.play(phone)
    assert machine.status()["session"]["name"] == "Test phone"


def assert_no_route_home(rig, machine, phone):
    """Even with forwarding on, and with both ends pointing their routes at the sink."""
    sink = re.search(r"inet ([\d.]+)", rig.run("ip", "address", "show", machine.group_interfaces()[0]).stdout)[1]
    phone.run("ip", "route", "add", f"{HOME}.0/24", "via", sink)
    rig.run("ip", "-n", "home", "route", "replace", "default", "via", f"{HOME}.2")
    rig.run("sysctl", "net.ipv4.ip_forward=1")
    assert phone.run("ping", "-c2", "-w4", f"{HOME}.1", check=False).returncode != 0
    rig.run("ip", "rule", "add", "priority", "1", "lookup", "main")
    assert phone.run("ping", "-c1", "-w20", f"{HOME}.1", check=False).returncode == 0
    rig.run("ip", "rule", "delete", "priority", "1")
    rig.run("sysctl", "net.ipv4.ip_forward=0")


@pytest.mark.parametrize("radios, pi_driver", [({"count": 4}, False)])
def test_under_network_manager(rig, machine, phone):
    """On an adapter that is deaf while it scans, as many in laptops are."""
    machine.start_home_network()
    machine.join_home_with_network_manager()
    routes = rig.run("ip", "route").stdout
    assert machine.start_sink()["wifi_manager"] == "NetworkManager"

    # With one channel the sink insists on being the GO, until a device has shown that it insists too.
    machine.pair(phone, intent=15)
    assert "status=9" in phone.event("P2P-GO-NEG-FAILURE")
    machine.wait_for(stage="none")
    phone.leave()
    machine.pair(phone, intent=15)
    machine.play(phone)
    assert phone.role == "GO" and phone.details["freq"] == "2437"
    assert_no_route_home(rig, machine, phone)
    assert_ports_are_closed(rig, phone)
    machine.end(phone)

    # If that device starts its group out of reach, its next tap must be able to pair again.
    phone.find()
    assert phone.invite(preferred_frequency=2412) == 0
    machine.sink.wait_for_log("is not on our network's channel")
    phone.leave()
    phone.find()
    assert phone.invite() == 8

    phone = Phone(rig, "wlan3", "Other")
    for method, intent in [("pbc", 0), ("display", 14)]:
        machine.pair(phone, method, intent, while_scanning=intent == 0)
        machine.play(phone)
        assert phone.role == "client" and phone.details["freq"] == "2437"
        assert "mirasink:wifi-p2p" in machine.nmcli("-t", "-f", "NAME,TYPE", "connection", "show", "--active")
        assert machine.reaches_home() and not phone.ip.startswith(HOME)
        assert open("/proc/sys/net/ipv4/ip_forward").read() == "0\n"
        if method == "pbc":
            assert_no_route_home(rig, machine, phone)
        machine.end(phone)

        if method == "display":
            phone.find()
            assert phone.invite() == 0
            machine.play(phone)
            machine.end(phone)

    wait_for(lambda: machine.footprint()[::3] == (0, 0), "the interface and its rule to go")
    assert rig.run("ip", "route").stdout == routes and "mirasink" not in machine.nmcli("connection")
    assert machine.reaches_home() and machine.access_point.log.count("AP-STA-") == 1

    machine.network_manager.popen.kill()
    assert "NetworkManager" in machine.wait_for(wifi="no-network-manager")["problem"]
    machine.start_network_manager()
    machine.wait_for(wifi="ready", wifi_manager="NetworkManager")
    # It scans again and again, and the killed one has left its network in wpa_supplicant.
    machine.nmcli("connection", "delete", "home", check=False)
    machine.pair(phone, intent=0)
    machine.play(phone)
