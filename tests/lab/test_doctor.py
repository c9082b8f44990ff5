"""The doctor on faults of the radio, the firewall and the console."""
import os
import shutil

from harness import machine as machines, uinput
from harness.processes import installed


def expect(rig, check, result, cause, fix, **options):
    findings = rig.doctor(**options)
    assert findings[check][0] == result and cause in findings[check][1] and fix in findings[check][2], findings


def test_faults_of_the_radio(rig, machine):
    machine.start_home_network()
    (rig.folder / "home.conf").write_text('network={\nssid="home"\npsk="home-secret"\n}\n')
    private = rig.start("wpa_supplicant", "-i", "wlan0", "-c", rig.folder / "home.conf")
    private.wait_for_log("CTRL-EVENT-CONNECTED")
    expect(rig, "manager", "failure", "not on D-Bus holds wlan0", "run it with -u")
    private.stop()
    machine.access_point.stop()

    machines.load_radios(1)
    rig.run("rfkill", "block", "wifi")
    expect(rig, "rfkill", "failure", "wlan0 is switched off", "rfkill unblock wifi")
    rig.run("rfkill", "unblock", "wifi")
    expect(rig, "country", "warning", "none is set", "iw reg set")
    machines.unload_radios()
    machines.add_radio(p2p=False)
    expect(rig, "p2p", "failure", "does not support Wi-Fi Direct", "use another adapter")


def test_a_firewall_until_its_fix_is_applied(rig):
    rig.cleanups.append(lambda: rig.run("nft", "flush", "ruleset"))
    rig.run("nft", "add table inet f; add chain inet f input { type filter hook input priority 0; policy drop; }")
    result, cause, fix = rig.doctor()["firewall"]
    assert (result, "nftables drops" in cause) == ("failure", True)
    rig.run("nft", "add rule inet f input " + fix.split("chain: ")[1])
    assert rig.doctor()["firewall"][0] == "ok"
    (rig.folder / "tcp.conf").write_text("[rtp]\ntcp = true\n")
    with_tcp = f"--config={rig.folder}/tcp.conf"
    result, cause, fix = rig.doctor(with_tcp)["firewall"]
    assert (result, "only over UDP" in cause) == ("failure", True)
    rig.run("nft", "add rule inet f input " + fix.split("chain: ")[1])
    assert rig.doctor(with_tcp)["firewall"][0] == "ok"
    rig.run("nft", "flush", "ruleset")

    shutil.copy(os.environ["MIRASINK_PREFIX"] + "/etc/ufw/applications.d/mirasink", "/etc/ufw/applications.d")
    rig.cleanups.append(lambda: rig.run("ufw", "disable"))
    rig.run("ufw", "--force", "enable")
    result, cause, fix = rig.doctor()["firewall"]
    assert (result, fix) == ("failure", "run: sudo ufw allow in on p2p-+ to any app mirasink")
    rig.run(*fix.split()[2:])
    assert rig.doctor()["firewall"][:2] == ("ok", "ufw lets the stream in")
    assert rig.doctor(with_tcp)["firewall"][2] == "run: sudo ufw allow in on p2p-+ to any proto tcp port 19000"
    assert all("-i p2p-+" in line for line in rig.run("iptables", "-S", "ufw-user-input").stdout.splitlines()[1:])


def test_a_user_who_may_not_open_the_console(rig, console):
    rig.run("modprobe", "-a", "uinput", "evdev")
    uinput.Keyboard(rig)
    rig.folder.chmod(0o755)
    programs = shutil.copytree(os.path.dirname(installed("mirasinkctl")), rig.folder / "bin")
    text = rig.run(programs / "mirasinkctl", "doctor", user=65534, group=65534, extra_groups=[], check=False).stdout
    assert "fix: add this user to the group video" in text and "fix: add the player's user to the group input" in text
