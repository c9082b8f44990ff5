"""Faults are named, and pass without anyone's help."""
import os
import signal

from harness import machine as machines
from harness.phone import Phone
from harness.processes import is_running, stopped, wait_for


def cast_again(machine, phone):
    phone.leave()
    machine.wait_for(state="idle", wifi="ready")
    phone.find()
    phone.rejoin()
    return machine.play(phone)


def test_recovers_from_each_fault(rig, machine, phone):
    machine.start_sink()
    machine.pair(phone)
    machine.play(phone)

    phone.set_in_range(False)
    assert "RTSP: the connection broke" in machine.wait_for(state="idle")["last_error"]
    phone.set_in_range(True)
    cast_again(machine, phone)

    machine.supplicant.popen.kill()
    status = machine.wait_for(wifi="no-supplicant", state="idle")
    assert "wpa_supplicant" in status["problem"] and "wpa_supplicant" in status["last_error"]
    machine.start_supplicant()
    cast_again(machine, phone)

    left_behind, children = machine.group_interfaces(), machine.sink.children()
    index = open(f"/sys/class/net/{left_behind[0]}/ifindex").read()
    machine.sink.popen.send_signal(signal.SIGKILL)
    wait_for(lambda: not any(is_running(pid) for pid in children), "its children to follow it")
    assert machine.group_interfaces() == left_behind
    machine.start_sink()
    [group] = machine.group_interfaces()
    assert open(f"/sys/class/net/{group}/ifindex").read() != index
    cast_again(machine, phone)

    [switch] = [name[6:] for name in os.listdir("/sys/class/net/wlan0/phy80211") if name.startswith("rfkill")]
    rig.run("rfkill", "block", switch)
    assert "rfkill unblock" in machine.wait_for(wifi="blocked", state="idle")["problem"]
    rig.run("rfkill", "unblock", switch)
    cast_again(machine, phone)
    machine.end(phone)
    assert machine.footprint()[::3] == (1, 1)


def test_adapters_come_and_go(rig, machine):
    machines.unload_radios()
    assert "no Wi-Fi adapter" in machine.start_sink(wait="no-adapter", wifi_interface="auto")["problem"]
    machines.add_radio(p2p=False)
    assert "does not support Wi-Fi Direct" in machine.wait_for(wifi="no-p2p")["problem"]

    for _ in range(2):
        machines.load_radios(1)
        machine.wait_for(wifi="ready", wifi_adapter="wlan0")
        with stopped(machine.sink):
            machines.add_radio()
            phone = Phone(rig, "wlan1")
        rig.ctl("pair")
        phone.find()
        phone.connect()
        machine.play(phone)
        machines.unload_radios()
        machine.wait_for(wifi="no-adapter", state="idle")
        phone.process.stop()


def test_listening_comes_back_after_the_driver_has_refused_a_period(rig, machine, phone):
    machine.start_sink(wifi_group="negotiated")
    for count in (1, 2):
        (rig.folder / "refuse-listening").touch()
        machine.supplicant.wait_for_log("the driver refuses to listen", count)
        phone.find()


def test_another_supplicant_is_left_alone(rig, machine):
    machine.start_home_network()
    (rig.folder / "home.conf").write_text('network={\nssid="home"\npsk="home-secret"\n}\n')
    private = rig.start("wpa_supplicant", "-i", "wlan0", "-c", rig.folder / "home.conf")
    private.wait_for_log("CTRL-EVENT-CONNECTED")
    assert "not on D-Bus" in machine.start_sink(wait="adapter-busy")["problem"]
    assert "DISCONNECTED" not in private.log
    private.stop()
    machine.wait_for(wifi="ready")


def test_twenty_cycles_leave_nothing_behind(rig, machine, phone):
    machine.start_sink(pairing_mode="open")
    phone.find()
    phone.connect()
    machine.play(phone)
    machine.end(phone)

    def with_dnsmasq():
        """The sink starts dnsmasq afresh after each cast."""
        footprint = machine.footprint()
        return footprint[1] == ["dnsmasq\n", "mirasink-player\n"] and footprint
    before = wait_for(with_dnsmasq, machine.footprint)
    assert before[::3] == (1, 1)
    for _ in range(20):
        phone.find()
        phone.rejoin()
        machine.play(phone)
        machine.end(phone)
    assert wait_for(with_dnsmasq, machine.footprint) == before


def test_settings_change_while_wpa_supplicant_does_not_answer(rig, machine, phone):
    machine.sink = rig.start_sink("--bus=system", settings={"wifi.enabled": "", "wifi.interface": "wlan0"})
    machine.sink.wait_for_log("is ready (display")
    machine.wait_for(wifi="ready")
    rules = machine.footprint()[3]
    with stopped(machine.supplicant):
        rig.ctl("set", "sink.name", "Kitchen")
        machine.wait_for(wifi="starting")
        rig.ctl("set", "wifi.enabled", "false")
        machine.wait_for(wifi="off")
        # A daemon that had waited for an answer, and given up, would have let the group route by now.
        assert machine.group_interfaces() and machine.footprint()[3] == rules > 0
    wait_for(lambda: not machine.group_interfaces() and not machine.footprint()[3], "the group to be gone")
    rig.ctl("set", "wifi.enabled", "true")
    machine.wait_for(wifi="ready")
    phone.find("Kitchen")
