"""The service is killed, or started afresh. These share a boot with test_service.py, and run first,
since that removes the package."""
import re
from pathlib import Path

import pytest

from harness.machine import WPA
from harness.processes import read_of_process, wait_for
from harness.rtsp import Source


def show(rig, unit, name):
    return rig.run("systemctl", "show", "--value", "-p", name, unit).stdout.strip()


@pytest.fixture
def staying_down(rig, machine):
    drop_in = Path("/run/systemd/system/mirasink.service.d/stay-down.conf")
    drop_in.parent.mkdir(exist_ok=True)
    drop_in.write_text("[Service]\nRestart=no\n")
    rig.run("systemctl", "daemon-reload")
    yield
    drop_in.unlink()
    drop_in.parent.rmdir()
    rig.run("systemctl", "daemon-reload")


def test_a_unit_comes_back_though_the_daemon_stays_down(rig, staying_down):
    manual = (Path(__file__).parents[2] / "docs/app-start.md").read_text()
    Path("/etc/polkit-1/rules.d/50-kiosk.rules").write_text(re.search("```js\n(.*?)```", manual, re.S)[1])
    Path("/run/systemd/system/kiosk.service").write_text("[Service]\nExecStart=/bin/sleep infinity\n")
    for words in (["start", "kiosk"], ["restart", "polkit"]):
        rig.run("systemctl", *words)

    def state():
        return rig.run("ps", "-o", "state=", "-p", show(rig, "kiosk", "MainPID"), check=False).stdout.strip()
    rig.ctl("set", "handover.units", "kiosk.service")
    for mode, away, victims in [("stop", "", "main"), ("pause", "T", "all")]:
        rig.ctl("set", "handover.mode", mode)
        wait_for(lambda: rig.ctl("status")["player"] == "console", "the player")
        source = Source()
        rig.run("busctl", "call", "org.mirasink", "/org/mirasink", "org.mirasink.Sink1", "Connect", "s", source.host)
        source.negotiate()
        wait_for(lambda: state() == away, "the unit to give way")
        assert show(rig, "mirasink", "StatusText") == "Cast: playing"
        rig.run("systemctl", "kill", "--signal=KILL", f"--kill-whom={victims}", "mirasink")
        wait_for(lambda: state() == "S", "the unit to come back")
        wait_for(lambda: show(rig, "mirasink", "ActiveState") == "failed", "the daemon to stay down")
        source.close()
        rig.run("systemctl", "start", "mirasink")
    rig.ctl("unset", "handover.units")
    rig.ctl("unset", "handover.mode")


def ask_supplicant(rig, verb, *words, path="/fi/w1/wpa_supplicant1", interface=WPA):
    return rig.run("busctl", verb, WPA, path, interface, *words).stdout.strip()


def test_nothing_stays_on_the_adapter(rig, machine, staying_down):
    assert machine.group_interfaces() and ask_supplicant(rig, "get-property", "WFDIEs") != "ay 0"
    rig.run("systemctl", "kill", "--signal=KILL", "--kill-whom=main", "mirasink")
    wait_for(lambda: show(rig, "mirasink", "ActiveState") == "failed", "the daemon to stay down")
    assert ask_supplicant(rig, "get-property", "WFDIEs", "Interfaces").split() == ["ay", "0", "ao", "0"]
    assert not machine.group_interfaces() and "prohibit" not in rig.run("ip", "rule").stdout
    rig.run("systemctl", "start", "mirasink")


def test_wpa_supplicant_from_before_the_installation_is_never_made_to_listen(rig, machine):
    """It is restarted, unless it keeps the machine on a network."""
    def install_over_a_running_one():
        rig.run("systemctl", "stop", "mirasink")
        mask = Path("/run/systemd/system/wpa_supplicant.service.d/mirasink.conf")
        mask.parent.mkdir()
        mask.write_text("[Service]\n")
        rig.run("sh", "-ec", f"systemctl daemon-reload; systemctl restart wpa_supplicant; rm -r {mask.parent};"
                "systemctl daemon-reload")
        return show(rig, "wpa_supplicant", "MainPID")

    def is_guarded():
        return "DBUS_FATAL_WARNINGS=0" in read_of_process(show(rig, "wpa_supplicant", "MainPID"), "environ")

    old = install_over_a_running_one()
    path = ask_supplicant(rig, "call", "CreateInterface", "a{sv}", 2, "Ifname", "s", "lo", "Driver", "s", "wired")
    cable = {"path": path.split('"')[1], "interface": WPA + ".Interface"}
    network = ask_supplicant(rig, "call", "AddNetwork", "a{sv}", 1, "key_mgmt", "s", "NONE", **cable)
    ask_supplicant(rig, "call", "SelectNetwork", "o", network.split('"')[1], **cable)
    wait_for(lambda: "completed" in ask_supplicant(rig, "get-property", "State", **cable), "its network")
    rig.run("systemctl", "start", "mirasink")
    assert "systemctl restart wpa_supplicant" in machine.wait_for(wifi="no-supplicant")["problem"]
    assert show(rig, "wpa_supplicant", "MainPID") == old and not is_guarded()
    assert ask_supplicant(rig, "get-property", "WFDIEs") == "ay 0" and not machine.group_interfaces()

    ask_supplicant(rig, "call", "RemoveInterface", "o", cable["path"])
    rig.run("systemctl", "restart", "mirasink")
    machine.wait_for(wifi="ready")
    assert is_guarded()


def test_the_services_user_gets_a_wide_channel(rig, machine):
    rig.run("iw", "reg", "set", "DE")
    rig.run("systemctl", "restart", "mirasink")
    assert machine.wait_for(wifi="ready")["wifi_width"] == machine.group_width() == 80
    rig.run("iw", "reg", "set", "00")
    rig.run("systemctl", "restart", "mirasink")
    machine.wait_for(wifi="ready", wifi_width=20)


def test_the_daemon_has_a_memory_limit_with_room_for_a_recording(rig):
    del rig.env["DBUS_SYSTEM_BUS_ADDRESS"]
    rig.ctl("status")
    group = Path("/sys/fs/cgroup" + show(rig, "mirasink", "ControlGroup"))
    limit, used = (int((group / name).read_text()) for name in ("memory.max", "memory.current"))
    assert used + (64 << 20) < limit <= 256 << 20
